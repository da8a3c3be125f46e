"""The average fish's growth, survival, nesting and fecundity."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmsim.metrics.estimate import wilson
from ibmsim.reporting import marks
from ibmsim.reporting.axes import from_zero, label, say
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import GREY
from ibmsim.reporting.subject import Offers, Subject

_AGE = "Age (days since settlement)"
_CLASSES = 14
_BREEDING = {
    "nesting": ("clutch_chance", "Chance of a clutch (per {occasion})", "The chance of a clutch"),
    "fecundity": ("clutch_eggs", "Fecundity (eggs per clutch)", "The eggs in a clutch"),
}


def offer(subject: Subject) -> Offers:
    scenario = subject.scenario
    stages = scenario.settled_stages
    if any(stage.growth for stage in stages):
        yield "growth", _growth
    if any(stage.mortality for stage in stages):
        yield "survival", _survival
    if breeding := [stage.reproduction for stage in stages if stage.reproduction]:
        if any("probability" in each.model_fields_set for each in breeding):
            yield "nesting", partial(_breeding, "nesting")
        yield "fecundity", partial(_breeding, "fecundity")
    if scenario.larva and scenario.larva.mortality and "larval_rates" in subject.curves:
        yield "larval_mortality", _larval_mortality


def _of_whom(subject: Subject) -> str:
    """The end of a caption."""
    scenario = subject.scenario
    limits = (
        (scenario.traits, ", for the average fish"),
        (len(scenario.season) > 1, ", in the mean season"),
        (scenario.patch_parameters, ", with no patch's own parameters"),
    )
    return "".join(words for applies, words in limits if applies) + "."


def _rates(subject: Subject, ax: Axes, column: str) -> pd.DataFrame:
    rates = subject.curves["rates"]
    if column in rates:
        return rates
    say(ax, "The fish reach no stage that has this rate")
    return rates.assign(**{column: np.nan})


def _along(subject: Subject, rates: pd.DataFrame) -> tuple[str, str]:
    """Length, if the fish grow all along and their rates follow it."""
    scenario = subject.scenario
    parts = [part for stage in scenario.settled_stages for part in (stage.mortality, stage.reproduction)]
    formulas = [getattr(part, key, None) for part in parts for key in ("rate", "probability", "eggs")]
    by_length = any(rate and rate.by == "L" for rate in formulas)
    if by_length and "length" in rates and rates["length"].notna().all() and rates["length"].nunique() > 1:
        return "length", f"Length ({scenario.length_unit})"
    return "age_days", _AGE


def _by_maturity(ax: Axes, rates: pd.DataFrame, x: str, y: str) -> None:
    mature = rates["mature"] == 1 if "mature" in rates else rates[y].notna()
    if (young := ~mature & rates[y].notna()).any():
        joined = rates[y].where(young | young.shift(fill_value=False))
        _curve(ax, rates[x], joined, "Not yet mature", linestyle="--", color=GREY, linewidth=1)
    if mature.any():
        _curve(ax, rates[x], rates[y].where(mature), "Mature" * bool(young.any()))


def _curve(ax: Axes, x: pd.Series, y: pd.Series, name: str, **style: Any) -> None:
    """A fish that grows in steps has only a few lengths, and these are marked."""
    stepped = {"marker": "o", "markersize": 3} if x.nunique() < len(x) / 4 else {}
    marks.theory(ax, x, y, name, **{"linewidth": 1.6, **stepped} | style)


def _growth(subject: Subject, ax: Axes) -> str:
    rates = _rates(subject, ax, "length")
    _by_maturity(ax, rates, "age_days", "length")
    from_zero(ax)
    label(ax, _AGE, f"Length ({subject.scenario.length_unit})")
    return f"Length at age{_of_whom(subject)}"


def _survival(subject: Subject, ax: Axes) -> str:
    rates = _rates(subject, ax, "survival_30_days")
    x, name = _along(subject, rates)
    compared = subject.kind == "run" and "life_table" in subject.tables and _all_alike(subject)
    _curve(ax, rates[x], rates["survival_30_days"], "Analytic" * compared)
    caption = f"Survival without crowding or harvest{_of_whom(subject)}"
    if compared:
        _counted_survival(ax, subject.tables["life_table"], rates, x)
        caption += " Points are the simulated fish in classes, with 95% intervals."
    if ax.get_ylim()[1] > 1:
        ax.set_ylim(None, 1 + 0.02 * (1 - ax.get_ylim()[0]))
    label(ax, name, "Survival (share per 30 days)")
    return caption


def _all_alike(subject: Subject) -> bool:
    """Whether every fish of an age meets the average fish's hazard, and no other."""
    scenario = subject.scenario
    return not (
        scenario.traits
        or scenario.patch_parameters
        or len(scenario.season) > 1
        or any(
            stage.density
            or stage.harvest
            or stage.durations != "fixed"
            or (stage.growth and stage.growth.noise_sd)
            for stage in scenario.settled_stages
        )
    )


def _counted_survival(ax: Axes, life: pd.DataFrame, rates: pd.DataFrame, x: str) -> None:
    # The last row has the fish that outlived their stages or the horizon.
    days, life = np.diff(life["age_days"]), life[:-1]
    if life.empty:
        return
    at, exposure = np.interp(life["age_days"] + days / 2, rates["age_days"], rates[x]), life["alive"] * days
    sums = pd.DataFrame({"days": exposure, "at": at * exposure, "lived": life["daily_survival"] * exposure})
    sums = sums.groupby(np.digitize(at, np.linspace(at.min(), at.max(), _CLASSES + 1)[1:-1])).sum()
    daily = (sums["lived"] / sums["days"]).to_numpy()
    low, high = wilson(daily, sums["days"].to_numpy())
    marks.points(ax, sums["at"] / sums["days"], Values(daily**30, low**30, high**30), "Simulated")


def _breeding(figure: str, subject: Subject, ax: Axes) -> str:
    column, unit, what = _BREEDING[figure]
    rates = _rates(subject, ax, column)
    x, name = _along(subject, rates)
    _by_maturity(ax, rates, x, column)
    from_zero(ax)
    daily = not any(s.reproduction and s.reproduction.interval_days for s in subject.scenario.settled_stages)
    label(ax, name, unit.format(occasion="day" if daily else "occasion"))
    return f"{what}{_of_whom(subject)}"


def _larval_mortality(subject: Subject, ax: Axes) -> str:
    rates, larva = subject.curves["larval_rates"], subject.scenario.larva
    x, name = "age_days", "Age (days since hatching)"
    if larva and "length" in rates and rates["length"].nunique() > 1:
        x, name = "length", f"Larval length ({larva.length_unit})"
    marks.theory(ax, rates[x], rates["daily_hazard"], "", linewidth=1.6)
    ax.update_datalim([[rates[x].min(), 0]])
    from_zero(ax)
    label(ax, name, "Larval mortality (per day)")
    return f"The instantaneous larval mortality{_of_whom(subject)}"
