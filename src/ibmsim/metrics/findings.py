"""A run's main results, in sentences."""

import numpy as np

from ibmsim.metrics.cohort import Cohort
from ibmsim.metrics.estimate import Z_95, Estimate
from ibmsim.metrics.population import Census
from ibmsim.metrics.reduction import Reduction, percent
from ibmsim.results import format_number

_CLEAR_SELECTION = 3.5
"""In standard errors. There are three comparisons for each trait."""


def of_cohort(run: Cohort) -> list[str]:
    reduction, found = run.reduction, []
    if run.output and not run.output.r0.rough:
        within = ", counting only the eggs within the horizon" if run.cut_short else ""
        crowded = " at this density" if run.pool.crowded or run.pool.crowded_settlement else ""
        found.append(
            f"R0 is {reduction.quoted('r0')}, so such a population{crowded} {_would(run.output.r0)}{within}."
        )
        sentence = f"An arriving fish{_sex(run)} leaves {reduction.quoted('lifetime_eggs', ' eggs')}."
        if needed := reduction.value("larval_survival_replacement"):
            target = float(run.scenario.target_r0(run.scenario.values()))
            sentence += f" R0 = {target:g} needs a larval survival of {format_number(needed)}"
            sentence += ", which is impossible." if needed > 1 else "."
        found.append(sentence)
        found += of_patches(reduction)
    elif "lep" in reduction.estimates:
        found.append(f"This run cannot estimate R0: {_how_far(run)}. The warning below says what it needs.")
    else:
        found.append(f"{_how_far(run).capitalize()}.{_peak(run)}")
    return found + _of_selection(reduction)


def of_population(run: Census) -> list[str]:
    pool, reduction, found = run.pool, run.reduction, []
    if len(run.extinct_days) == pool.replicates:
        who = "The population" if pool.replicates == 1 else f"All {pool.replicates:,} replicates"
        when = "on" if pool.replicates == 1 else "the median on"
        found.append(f"{who} died out, {when} day {np.median(run.extinct_days):,.0f}.")
    if pool.days_run < pool.scenario.horizon_days:
        found.append(
            f"The population outgrew its limit of {run.population.max_fish:,} fish on day {pool.days_run:,}."
        )
    if run.trend and run.trend.growth.value:
        change = ("shrank", "neither grew nor shrank, within its error", "grew")[_side(run.trend.growth)]
        outside = ", counting larvae from outside" if pool.scenario.supply else ""
        found.append(
            f"From day {run.trend.first_day:,} to day {run.trend.last_day:,} the population {change}: "
            f"λ is {reduction.quoted('lambda')} per {pool.scenario.lambda_days:g} days{outside}."
        )
    if pool.replicates > 1:
        low, high = reduction.estimates["extinction_risk"].interval()
        found.append(
            f"{len(run.extinct_days):,} of {pool.replicates:,} replicates died out, so the risk within "
            f"{pool.scenario.horizon_days:,} days is between {percent(low or 0)} and {percent(high or 0)}."
        )
    return found or [f"{reduction.quoted('final_abundance')} settled fish were alive at the end."]


def of_patches(reduction: Reduction) -> list[str]:
    table = reduction.tables["patches"]
    if (
        len(table["patch"]) == 1
        or not np.isfinite(persistence := table.get("self_persistence", np.nan)).any()
    ):
        return []
    best, alone = int(np.nanargmax(persistence)), persistence >= 1
    se = format_number(table["self_persistence_se"][best], 2) or "unknown"
    sentence = (
        f"{alone.sum():,} of {len(alone):,} patches persist on their own returning larvae. The highest "
        f"self-persistence is {format_number(persistence[best])} (se {se}), in {table['patch'][best]}."
    )
    if unsure := (np.abs(persistence - 1) < Z_95 * table["self_persistence_se"]).sum():
        sentence += f" This run cannot tell it from 1 in {unsure:,} of the patches."
    if "persistence_with_immigrants" in table:
        sustained = (table["persistence_with_immigrants"] >= 1) & ~alone
        sentence += f" Immigrants sustain {sustained.sum() or 'none'} of those below 1."
    return [sentence]


def _of_selection(reduction: Reduction) -> list[str]:
    table = reduction.tables.get("selection", {"trait": []})
    if not len(table["trait"]):
        return []
    shifts, errors = np.array(table["shift_in_sd"]), np.array(table["shift_in_sd_se"])
    clear = np.abs(shifts) > _CLEAR_SELECTION * errors
    if not clear.any():
        return ["No trait shows clear selection."]
    reduction.shown.append("selection")
    row = int(np.argmax(np.abs(shifts) / np.maximum(errors, 1e-300)))
    return [
        f"Selection is clearest on {table['trait'][row]}: its mean is {format_number(table['mean'][row])} "
        f"(se {format_number(table['mean_se'][row], 2)}) among the {table['among'][row]}, against "
        f"{format_number(table['start_mean'][row])} at the start, a shift of {shifts[row]:+.2f} sd."
    ]


def _side(growth: Estimate) -> int:
    """0, 1 or 2: below 1, not to be told from it, or above."""
    low, high = (growth.value or 0 if end is None else end for end in growth.interval())
    return 0 if high < 1 else 2 if low > 1 else 1


def _would(r0: Estimate) -> str:
    return ("would shrink", "would replace itself, within that error", "would grow")[_side(r0)]


def _sex(run: Cohort) -> str:
    return " of the counted sex" if run.pool.breeder_share < 1 else ""


def _how_far(run: Cohort) -> str:
    pool = run.pool
    settlers, started = pool.total.entered[:, 0].sum(dtype=float), float(sum(pool.fates.values()))
    within = f" in {pool.replicates:,} replicates" if pool.replicates > 1 else ""
    if pool.scenario.start.stage == "settled":
        return f"{format_number(settlers)} settlers were followed{within}"
    kind = {"egg": "eggs", "larva": "larvae", "arrival": "arrivals"}[pool.scenario.start.stage]
    return f"of {format_number(started)} {kind}{within}, {format_number(settlers)} settled"


def _peak(run: Cohort) -> str:
    alive = run.pool.groups["alive"].sum(axis=0) / run.pool.replicates
    if not (run.scenario.supply and alive.any()):
        return ""
    peak, end = format_number(alive.max(), 3), format_number(alive[-1], 3)
    whose = "Mean abundance" if run.pool.replicates > 1 else "Abundance"
    return f" {whose} peaked at {peak} on day {alive.argmax():,}, and ended at {end}."
