"""Which figures each kind of result has."""

from ibmsim.errors import InputError, suggest
from ibmsim.reporting.figures import (
    abundance,
    catch_fits,
    checks,
    draws,
    matrices,
    output,
    patches,
    rates,
    sensitivity,
    settlement_fits,
    studies,
    surveys,
    survivorship,
    sweeps,
    tagging_fits,
)
from ibmsim.reporting.subject import Draw, Subject

_LIFE = (abundance, survivorship, output, patches)
_MODULES = {
    "run": (*_LIFE, rates),
    "analytic": (draws, *_LIFE, matrices, rates),
    "validate": (checks, *_LIFE),
    "check": (rates, patches),
    "matrix": (matrices,),
    "observe": (surveys,),
    "sweep": (sweeps, draws),
    "threshold": (sweeps,),
    "sensitivity": (sensitivity,),
    "study": (studies,),
    "reproduce": (checks,),
    "fit demography": (output, survivorship, rates),
    "fit parentage": (patches,),
    "fit settlement": (settlement_fits,),
    **{f"fit {kind}": (catch_fits,) for kind in ("decay", "catch-curve", "cohort-table")},
    **{
        f"fit {kind}": (tagging_fits,)
        for kind in ("growth", "survival", "maturity", "nesting", "fecundity", "larval-mortality")
    },
}


def figures_of(subject: Subject) -> dict[str, Draw]:
    """By name, the main one first."""
    return {name: draw for module in _MODULES.get(subject.kind, ()) for name, draw in module.offer(subject)}


def choose(subject: Subject, name: str | None) -> dict[str, Draw]:
    """The one that is named, or all of them."""
    offered = figures_of(subject)
    if not offered:
        raise InputError(
            f"figure: this result of `{subject.kind}` has nothing to draw. Read it with `summary`."
        )
    if name is None:
        return offered
    if name not in offered:
        choice, cure = f"Choose from: {', '.join(offered)}.", suggest(str(name), offered)
        nearest = f"{cure} " * cure.endswith("?")
        raise InputError(f"figure: this result of `{subject.kind}` has no '{name}'. {nearest}{choice}")
    return {name: offered[name]}
