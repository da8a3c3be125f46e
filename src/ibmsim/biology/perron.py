"""The dominant eigenvalue of a non-negative matrix.

A general eigensolver is slow for a thousand patches, and wrong for a long coast with a current. Noda's
iteration rescales the matrix until its row sums are equal, and that sum is the eigenvalue.
"""

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints

_PRECISION = 1e-13


def reached(links: Array, start: Array) -> Array:
    """Which indices can be reached from those marked in `start`, by links from rows to columns."""
    seen = frontier = start
    while frontier.any():
        frontier = links[frontier].any(axis=0) & ~seen
        seen = seen | frontier
    return seen


def loops(matrix: Floats) -> list[Ints]:
    """The groups of indices that all lead to one another. An irreducible matrix is one group."""
    links, first = matrix > 0, np.arange(len(matrix)) == 0
    if reached(links, first).all() and reached(links.T, first).all():
        return [np.arange(len(matrix))]
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(links, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def dominant(matrix: Floats) -> tuple[float, Floats]:
    """The eigenvalue, and its elasticity to each row. These add up to 1, or to 0 if the eigenvalue is 0."""
    value, weights = 0.0, np.zeros(len(matrix))
    for members in loops(matrix):
        block = matrix[np.ix_(members, members)]
        if block.sum(axis=1).max() > value:
            found, its_weights = _irreducible(block)
            if found > value:
                value, weights = found, np.zeros(len(matrix))
                weights[members] = its_weights
    return value, weights


def _irreducible(matrix: Floats) -> tuple[float, Floats]:
    ones = np.ones(len(matrix))
    if len(matrix) == 1:
        return float(matrix[0, 0]), ones
    unit = float(matrix.sum(axis=1).max())
    matrix, bound, leap, last_drop = matrix / unit, 1.0, 0.0, np.inf
    while True:
        scale = _resolve(matrix, bound * (1 + _PRECISION) - leap, ones)
        if not (scale > 0).all():
            if not leap:
                break
            leap = 0.0  # It passed the eigenvalue.
            continue
        matrix *= scale
        matrix /= scale[:, None]
        drop, bound = bound - matrix.sum(axis=1).max(), float(matrix.sum(axis=1).max())
        if drop <= _PRECISION * bound:
            break
        leap, last_drop = (2 * drop if drop > last_drop / 2 else 0.0), drop
    shift = bound * (1 + 100 * _PRECISION)
    weights = _resolve(matrix.T, shift, ones) * _resolve(matrix, shift, ones)
    return bound * unit, weights / weights.sum()


def _resolve(matrix: Floats, shift: float, vector: Floats) -> Floats:
    """(shift − matrix)⁻¹ vector, with a largest entry of ±1. NaN if it cannot be had."""
    system = -matrix
    system[np.diag_indices_from(system)] += shift
    try:
        solution = np.linalg.solve(system, vector)
    except np.linalg.LinAlgError:
        return vector * np.nan
    with np.errstate(all="ignore"):
        return np.asarray(solution / np.abs(solution).max())
