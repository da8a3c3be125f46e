"""Words and numbers on a figure."""

import textwrap
from collections.abc import Iterable

from ibmsim.scenario.model import Scenario

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MEASURES = {
    "egg_survival": "Egg survival (share)",
    "larval_survival": "Larval survival (share)",
    "settlement_survival": "Settlement survival (share)",
    "larval_survival_replacement": "Larval survival for replacement (share)",
    "lep": "Lifetime output (eggs per settler)",
    "lifetime_eggs": "Lifetime output (eggs per arrival)",
    "r0": "R₀ (per generation)",
    "lambda_c": "Network persistence (per generation)",
    "generation_days": "Generation time (days)",
    "lambda": "λ (per {step})",
    "lambda_matrix": "λ of the matrix (per {step})",
    "lambda_stochastic": "Stochastic λ (per {step})",
    "mean_life_days": "Mean life after settlement (days)",
    "share_without_eggs": "Settlers that never spawn (share)",
    "final_abundance": "Final abundance (fish)",
    "extinction_risk": "Extinction risk (share of replicates)",
    "settlement_loss": "Settlement loss (share)",
    "local_retention": "Local retention (recruits per egg)",
    "log_larval_survival": "ln of larval survival",
}
REPLACED_AT_ONE = ("r0", "lambda_c", "lambda", "lambda_matrix", "lambda_stochastic")


def measure(name: str, scenario: Scenario | None) -> str:
    """A metric with its unit, for an axis."""
    days = scenario.lambda_days if scenario else None
    step = "step" if days is None else "year" if days == 365 else f"{days:g} days"
    return _MEASURES[name].format(step=step) if name in _MEASURES else name


def varied(name: str, scenario: Scenario) -> str:
    """A varied key, for an axis. Those of time name their unit, and a parameter's is not known."""
    section, dot, _ = name.partition(".")
    if not (dot and name.endswith("_length") and section != "parameters"):
        return name
    pelagic = getattr(scenario, section) if section in ("egg", "larva") else None
    return f"{name} ({(pelagic or scenario).length_unit})"


def literal(text: object, width: int = 34, lines: int = 2) -> str:
    """Text that fits, and that Matplotlib will neither read as mathematics nor hide from a legend."""
    plain = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    wrapped = textwrap.wrap(plain, width)
    quantity, bracket, unit = plain.rpartition(" (")
    if len(wrapped) > 1 and bracket and len(unit) < width:
        apart = [*textwrap.wrap(quantity, width), f"({unit}"]
        wrapped = apart if len(apart) <= lines else wrapped
    if len(wrapped) > lines:
        # Long names often differ only at their ends.
        rest, tail = " ".join(wrapped[lines - 1 :]), width // 2 - 1
        wrapped[lines - 1 :] = [f"{rest[: width - tail - 1].rstrip()}…{plain[-tail:].lstrip()}"]
    escaped = "\n".join(wrapped).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def tick(number: float, *, powers: bool = False) -> str:
    """10,000 and 0.001 are written out, and sizes beyond them as powers of ten."""
    if number == 0 or (1e-4 < abs(number) < 1e6 and not powers):
        return f"{number + 0:,.10g}".replace("-", "−")
    mantissa, _, exponent = f"{abs(number):.7e}".partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    factor = "" if mantissa == "1" else f"{mantissa}×"
    return f"{'−' * (number < 0)}{factor}10{str(int(exponent)).translate(_RAISED)}"


def setting(names: Iterable[object], values: Iterable[object]) -> str:
    """Such as "bay, z = 0.3": a number needs its name, and a word does not."""
    return ", ".join(
        value if isinstance(value, str) else f"{name} = {value:.6g}"
        for name, value in zip(names, values, strict=True)
        if isinstance(value, str | int | float) and value == value
    )
