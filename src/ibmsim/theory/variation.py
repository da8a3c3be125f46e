"""A few weighted fish that stand for the whole distribution of traits.

They are a shifted lattice rule over the traits' normal scores. The scores are spread out as a logistic
distribution and weighted back to the normal, so the tails, where selection acts, are well covered, and a
smooth integral converges very fast. Sets with different shifts disagree by the error of the rule.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.scenario.formula import Values
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.traits import RAREST, normal_quantile, trait_values
from ibmsim.theory.method import Method

SHIFTS = 4
_CANDIDATES = 128
_SCIPY_PAYS_FROM = 50_000


def trait_nodes(traits: int, nodes: int, shift: int) -> tuple[Floats, Floats]:
    """The shares of fish below each node, a row for each trait, and the nodes' weights."""
    offsets = (
        np.array([((shift + SHIFTS // 2) % SHIFTS + 0.5) / SHIFTS / nodes])
        if traits == 1
        else np.random.default_rng(shift).random(traits)
    )
    uniform = (_lattice(traits, nodes) + offsets[:, None]) % 1
    scores = (0.6 + 1.0 / traits) * np.log(uniform / (1 - uniform))
    weights = np.prod(np.exp(-(scores**2) / 2) / (uniform * (1 - uniform)), axis=0)
    shares = np.vectorize(math.erfc)(-scores / math.sqrt(2)) / 2
    return np.clip(shares, RAREST, 1 - RAREST), weights / weights.sum()


@lru_cache(maxsize=32)
def _lattice(traits: int, nodes: int) -> Floats:
    """Built a trait at a time, each with the step that gives the least worst-case error."""
    steps = np.arange(1, max(2, nodes // 2), 2)
    choices = np.outer(steps[:: -(-len(steps) // _CANDIDATES)], np.arange(nodes)) % nodes / nodes
    penalties = 1 + math.pi**2 * (choices**2 - choices + 1 / 6)
    chosen = [0]
    while len(chosen) < traits:
        chosen.append(int((penalties @ penalties[chosen].prod(axis=0)).argmin()))
    return np.asarray(choices[chosen])


def with_traits(scenario: Scenario, values: Values, shares: Floats, method: Method) -> dict[str, Floats]:
    """The values, and the traits of the fish at these shares, or else of the average fish."""
    if "traits" not in method.ignored:
        return {**values, **trait_values(scenario.traits, shares, values, _normal_quantile)}
    nodes, weights = trait_nodes(1, 64, 0)
    columns = {name: np.asarray(value)[..., None] for name, value in values.items()}
    means = {
        name: trait.quantile(nodes[0], columns, _normal_quantile) @ weights
        for name, trait in scenario.traits.items()
    }
    return {**values, **means}


def _normal_quantile(shares: Floats) -> Floats:
    """Importing SciPy takes longer than most expectations do."""
    if np.size(shares) > _SCIPY_PAYS_FROM:
        return normal_quantile(shares)
    inside, where = np.unique(np.clip(shares, 1e-300, 1 - 1e-16), return_inverse=True)
    return np.array(list(map(NormalDist().inv_cdf, inside.tolist())))[where].reshape(np.shape(shares))
