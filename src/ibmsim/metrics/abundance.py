"""Settled fish alive at dawn, as means over the replicates."""

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.metrics.crowding import damped_sums, feedback_by_cohort
from ibmsim.metrics.estimate import Error, Estimate, quotient
from ibmsim.metrics.life_table import LifeTable
from ibmsim.metrics.pool import Pool
from ibmsim.metrics.reduction import MOST_CELLS, MOST_ROWS, Columns, thinned


def final_abundance(pool: Pool) -> Estimate:
    """One replicate's is a plain count."""
    fish = np.array([end.fish for end in pool.endings], float)
    if len(fish) == 1 or not fish.any():
        return Estimate(float(fish.mean()))
    groups = np.arange(len(fish)) % len(pool.group_sizes)
    return Estimate(float(fish.mean()), Error(np.bincount(groups, fish - fish.mean()) / fish.sum()))


def abundance_tables(pool: Pool, life: LifeTable | None) -> dict[str, Columns]:
    scenario, total = pool.scenario, pool.total
    alive = pool.groups["alive"].sum(axis=0)[: pool.days_run + 1]
    span = min(int(np.flatnonzero(alive).max(initial=0)) + 2, len(alive))
    days = thinned(span)
    columns: Columns = {"day": days}
    if scenario.start_date or (scenario.supply and scenario.supply.dates):
        columns["date"] = scenario.dates(days)
    columns["abundance"] = alive[days] / pool.replicates
    tables = {"abundance": columns}
    by_cohort = _cohort_variances(pool) if total.cohort_abundance.any() else None
    if pool.abundance_by_replicate:
        columns["abundance_se"] = _among_replicates(pool, days)
    elif not scenario.population:
        variances = _start_variances(pool, life, alive) if by_cohort is None else by_cohort.sum(axis=0)
        columns["abundance_se"] = np.sqrt(variances[days]) / pool.replicates
    if total.adults.any():
        columns["adults"] = total.adults[:, days].sum(axis=0) / pool.replicates
    if by_cohort is not None:
        tables["cohorts"] = _cohorts(pool, by_cohort, span)
    if len(scenario.patches) > 1 or len(scenario.settled_stages) > 1:
        tables["abundance_by_patch"] = _by_patch_and_stage(pool, span)
    return tables


def _among_replicates(pool: Pool, days: Ints) -> Floats:
    alive = pool.groups["alive"][:, days]
    parts = (alive - pool.group_sizes[:, None] * alive.sum(axis=0) / pool.replicates) / pool.replicates
    return np.asarray(np.sqrt((parts**2).sum(axis=0) * len(parts) / (len(parts) - 1)))


def _start_variances(pool: Pool, life: LifeTable | None, alive: Floats) -> Floats:
    """Each starting fish is on the reef or not, whatever the others do, unless they crowd."""
    started = float(sum(pool.fates.values()))
    if not (life and (life.feedback.any() or pool.crowded_settlement)):
        return alive * (1 - quotient(alive, started, 0))
    first = int(np.flatnonzero(alive)[0])
    relative = np.zeros(len(alive))
    by_age = life.abundance_variances()[: len(alive) - first]
    relative[first:] = by_age[-1]
    relative[first : first + len(by_age)] = by_age
    return alive**2 * relative


def _cohort_variances(pool: Pool) -> Floats:
    """Of the total over replicates, by settlement day and day."""
    scenario, alive = pool.scenario, np.asarray(pool.total.cohort_abundance, float)
    settlers = np.diagonal(alive)
    exact_supply = scenario.supply and not (scenario.supply.per_day or pool.noisy_supply)
    given = {"arrival": pool.total.arrivals.sum(axis=0)[: len(alive)], "settled": settlers}
    kept = (
        quotient(settlers, given[scenario.start.stage], 0)
        if exact_supply and scenario.start.stage in given
        else 0
    )
    feedback = feedback_by_cohort(pool)
    feedback = np.zeros_like(alive) if feedback is None else feedback
    # Deaths add 1/N(t+1) − 1/N(t) to the variance of the log, and settling adds 1/settlers − 1/given.
    inverse = quotient(1.0, alive, 0)
    added = np.maximum(np.diff(inverse, axis=1, prepend=0), 0)
    added[np.diag_indices(len(alive))] *= 1 - kept
    yesterdays = np.pad(feedback[:, :-1], ((0, 0), (1, 0)))
    return np.asarray(alive**2 * damped_sums(added * np.exp(-yesterdays), 2 * yesterdays))


def _cohorts(pool: Pool, variances: Floats, span: int) -> Columns:
    alive = pool.total.cohort_abundance
    mornings = np.flatnonzero(alive.any(axis=1))
    mornings = mornings[thinned(len(mornings), MOST_ROWS)]
    days = thinned(span, min(MOST_CELLS // len(mornings), MOST_ROWS))
    rows, columns = np.nonzero(days >= mornings[:, None])
    settled, day = mornings[rows], days[columns]
    return {
        "settled_day": settled,
        "day": day,
        "abundance": alive[settled, day] / pool.replicates,
        "abundance_se": np.sqrt(variances[settled, day]) / pool.replicates,
    }


def _by_patch_and_stage(pool: Pool, span: int) -> Columns:
    patches = np.array([patch.name for patch in pool.scenario.patches], object)
    stages = np.array([stage.name for stage in pool.scenario.settled_stages], object)
    days = thinned(span, min(MOST_CELLS // (len(patches) * len(stages)), MOST_ROWS // 4))
    alive = pool.abundance[:, :, days]
    figures = {"abundance": alive}
    if pool.abundance_by_replicate:
        spread = np.maximum(pool.abundance_squares[:, :, days] - alive**2 / pool.replicates, 0)
        figures["abundance_se"] = np.sqrt(spread * pool.replicates / (pool.replicates - 1))
    elif not pool.scenario.population:
        figures["abundance_se"] = np.sqrt(
            alive * np.maximum(1 - quotient(alive, _could_be_there(pool), 0), 0)
        )
    day, patch, stage = (index.ravel() for index in np.indices((len(days), len(patches), len(stages))))
    return {
        "day": days[day],
        "patch": patches[patch],
        "stage": stages[stage],
        **{name: figure[patch, stage, day] / pool.replicates for name, figure in figures.items()},
    }


def _could_be_there(pool: Pool) -> Floats | float:
    """The trials behind a patch's count. A supply's is taken as Poisson, which is an upper limit."""
    if pool.scenario.supply:
        return np.inf
    dealt = {"arrival": pool.total.arrivals, "settled": pool.total.entered[:, 0]}.get(
        pool.scenario.start.stage
    )
    return float(sum(pool.fates.values())) if dealt is None else dealt.sum(axis=1, dtype=float)[:, None, None]
