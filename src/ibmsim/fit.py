"""Estimate parameters from field tables: `ibmsim.fit.growth(...)` is `ibmsim fit growth`."""

from ibmsim.lazy import lazy_names

_KINDS = [
    "catch_curve",
    "cohort_table",
    "decay",
    "demography",
    "fecundity",
    "growth",
    "larval_mortality",
    "maturity",
    "nesting",
    "parentage",
    "settlement",
    "survival",
]
__all__ = list(_KINDS)
__getattr__, __dir__ = lazy_names(__name__, {kind: f"ibmsim.fitting.{kind}:fit_{kind}" for kind in _KINDS})
