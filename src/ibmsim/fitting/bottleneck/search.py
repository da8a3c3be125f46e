"""The best fit of each model, from a fixed grid of starts so that no guess enters."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import chdtrc

from ibmsim.biology.arrays import Floats
from ibmsim.fitting.bottleneck.model import ALPHA_P, ALPHA_S, BETA_P, BETA_S, RATES
from ibmsim.fitting.bottleneck.objective import Objective
from ibmsim.fitting.bottleneck.profile import Noise
from ibmsim.fitting.bottleneck.solver import Misfit, Problem, Solution, covariance

COUPLED, SINGLE, NO_BETA_S, NO_BETA_P = "coupled", "single", "coupled, beta_s = 0", "coupled, beta_p = 0"
LEAST_NOISE = 1e-12
"""Exact series are taken to hold six digits, so that a ridge of equal fits shows as a wide interval."""
ENOUGH = 1e-6


@dataclass(frozen=True)
class Fits:
    """Every model's best fit under one objective."""

    objective: Objective
    solutions: dict[str, Solution]
    noise: Noise

    @property
    def best(self) -> Solution:
        return self.solutions[COUPLED]


def fit_models(objective: Objective) -> Fits:
    starts = _grid_starts(objective)
    objective, best, df = _calibrate(objective, objective.problem().best_of(starts, ENOUGH))
    problem = objective.problem()
    starts = [best.point, *starts[:2]]
    simpler = {
        SINGLE: _fit_single(problem, starts),
        NO_BETA_S: _without(problem, BETA_S).best_of(starts, ENOUGH),
        NO_BETA_P: _without(problem, BETA_P).best_of(starts, ENOUGH),
    }
    best = problem.best_of([best.point, *(found.point for found in simpler.values())], ENOUGH)
    for name in (NO_BETA_S, NO_BETA_P):  # A β that buys nothing but rounding error is zero.
        if simpler[name].misfit.deviance <= best.misfit.deviance + 1e-4:
            best = simpler[name]
            break
    noise = _leftover_noise(objective, best) if df is None else Noise(1.0, df)
    return Fits(objective, {COUPLED: best, **simpler}, noise)


def _grid_starts(objective: Objective) -> list[Floats]:
    """The best grid point at each level of each post-settlement rate, the best of all first."""
    problem, start, largest = objective.problem(), objective.start(), objective.survey.arrivals.max()
    grid = np.array(list(product([0.2, 1.0, 2.5], [0.0, 2.0], [0.01, 0.06, 0.25, 1.0], [0.0, 0.1, 1.0])))
    grid[:, [BETA_S, BETA_P]] /= largest
    points = np.clip([np.append(rates, start[len(RATES) :]) for rates in grid], problem.lower, problem.upper)
    with np.errstate(all="ignore"):
        order = np.argsort([problem.misfit(point).deviance for point in points])
    ranks = np.concatenate([np.unique(column, return_index=True)[1] for column in grid[order].T])
    return list(points[order[np.unique(ranks)]])


def _without(problem: Problem, beta: int) -> Problem:
    upper = problem.upper.copy()
    upper[beta] = 0.0
    return replace(problem, upper=upper)


def _fit_single(problem: Problem, starts: list[Floats]) -> Solution:
    """One pair of rates from arrival onwards: the coupled model with its two pairs tied."""
    first, second = [ALPHA_S, BETA_S], [ALPHA_P, BETA_P]

    def tied(point: Floats) -> Floats:
        point = point.copy()
        point[first] = point[second]
        return point

    def misfit(point: Floats) -> Misfit:
        found = problem.misfit(tied(point))
        found.jacobian[:, second] += found.jacobian[:, first]
        return found

    upper = problem.upper.copy()
    upper[first] = 0.0
    found = Problem(misfit, problem.lower, upper).best_of(starts, ENOUGH)
    return Solution(tied(found.point), found.misfit)


def _calibrate(objective: Objective, best: Solution) -> tuple[Objective, Solution, float | None]:
    """Estimate the noise of the series whose effort is unknown, and its degrees of freedom."""
    names = [name for name, counts in objective.series().items() if not (objective.likelihood and counts.raw)]
    if not names:
        return objective, best, None
    for _ in range(12):
        pearson, df = _scatter(objective, best, names)
        noise = float(np.clip(objective.noise * pearson / df, LEAST_NOISE, 1e3))
        settled = abs(noise / objective.noise - 1) < 0.02
        objective = replace(objective, noise=noise)
        best = objective.problem().solve(best.point, ENOUGH)
        if settled:
            break
    return objective, best, df


def _leftover_noise(objective: Objective, best: Solution) -> Noise:
    """Scatter about the fit that the replicates did not foretell, such as days of poor visibility."""
    series = objective.series()
    pearson, df = _scatter(objective, best, list(series))
    replicated = all(counts.patchiness is not None for name, counts in series.items() if name != "ages")
    if replicated and chdtrc(df, pearson) > 0.05:
        return Noise()
    return Noise(max(1.0, pearson / df), df)


def _scatter(objective: Objective, best: Solution, names: list[str]) -> tuple[float, float]:
    """The named series' sum of squared residuals, and the degrees of freedom that the fit left them."""
    problem, parts = objective.problem(), objective.parts(best.point)
    free = problem.interior(best.point)
    free[: len(RATES)] = (problem.lower < problem.upper)[: len(RATES)]
    inverse = covariance(best.misfit.jacobian[:, free])
    pearson = df = 0.0
    for name in names:
        counts, jacobian = objective.series()[name], parts[name].jacobian[:, free]
        left = 1 - ((jacobian @ inverse) * jacobian).sum(axis=1)
        telling = np.ones(len(left), dtype=bool)
        if objective.likelihood:  # Pearson's statistic means nothing where less than one fish is due.
            due = objective.predict(name, counts, best.point)[0] * counts.effort * objective.sampled(counts)
            telling = (due >= 1) | ((counts.count > 0) & (not counts.raw))
        pearson += (parts[name].residuals[telling] ** 2).sum()
        df += left[telling].sum()
    return float(pearson), max(float(df), 1.0)
