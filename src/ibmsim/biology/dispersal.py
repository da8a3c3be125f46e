"""Where larvae land along a coast, under an exponential-power kernel."""

import numpy as np
from numpy.typing import ArrayLike

from ibmsim.biology.arrays import Floats

EARTH_RADIUS_KM = 6378.137
_ALL_WITHIN = 50
"""Beyond this plus 3a, gammainc(a, x) rounds to 1."""


def great_circle_km(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> Floats:
    north, east = np.radians(np.subtract(to_lat, lat)), np.radians(np.subtract(to_lon, lon))
    narrowing = np.cos(np.radians(lat)) * np.cos(np.radians(to_lat))
    haversine = np.sin(north / 2) ** 2 + narrowing * np.sin(east / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def landing_chances(
    edge_km: Floats, other_edge_km: Floats, width_km: Floats, scale: float, shape: float
) -> Floats:
    """The chance of going from patch i (rows) to patch j, from the distances of j's edges to i's centre."""
    from scipy.special import gammainc

    def within(km: Floats) -> Floats:
        reach, share = np.abs(scale * km) ** shape, np.ones(km.shape)
        near = ~(reach > _ALL_WITHIN + 3 / shape)  # Most pairs of a long coast are not, and gammainc is slow.
        share[near] = gammainc(1 / shape, reach[near])
        return np.asarray(np.sign(km) * share / 2)

    chances = np.abs(within(edge_km) - within(other_edge_km))
    np.fill_diagonal(chances, 2 * within(width_km / 2))
    return np.asarray(chances)
