"""Random draws by address: seed, replicate, fish, process and day. Nothing depends on the order of drawing.

The generator is Philox4x32-10 (Salmon et al. 2011).
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.engine import elementary
from ibmsim.engine.jit import inline, kernel
from ibmsim.engine.machine import from_bits

ORDINAL_BITS = 33
MOST_IN_A_COHORT = 2**ORDINAL_BITS
FOUNDERS, TRIAL = 2**17 - 1, 2**17 - 2
"""Cohorts that lie beyond any horizon."""

_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)


class Process(IntEnum):
    """The values are part of every address, so changing one changes every result."""

    TRAIT = 0
    EGG = 1
    LARVA = 2
    PELAGIC_DURATION = 3
    DISPERSAL = 4
    ARRIVAL_HARVEST = 5
    SETTLEMENT = 6
    LIFE = 7
    STAGE_END = 8
    GROWTH = 9
    SPAWNING = 10
    CAUSE_OF_DEATH = 11
    PARENT = 12
    SUPPLY = 13
    YEAR = 14
    FOUNDER_AGE = 15
    EGG_ROUNDING = 16
    COUNTS = 17


def address(patch: Any, cohort: Any, ordinal: Any, *, outsider: Any = False) -> Ints:
    """A fish in 63 bits: 12 for its patch, 17 for its cohort, 1 for coming from outside, and its ordinal."""
    group = (np.asarray(patch, np.int64) << 17 | np.asarray(cohort, np.int64)) << 1 | outsider
    return np.asarray(group << ORDINAL_BITS | np.asarray(ordinal, np.int64))


class Luck(NamedTuple):
    """All the draws of one replicate."""

    seed: int
    replicate: int

    def uniforms(self, addresses: Ints, process: Process, index: int = 0) -> Floats:
        """One draw for each fish."""
        draws = np.empty(len(addresses))
        _fill_uniforms(self, np.ascontiguousarray(addresses), int(process), index, draws)
        return draws

    def thresholds(self, addresses: Ints, process: Process) -> Floats:
        """The summed hazard that each fish can bear."""
        draws = self.uniforms(addresses, process)
        _to_exponential(draws)
        return draws

    def generator(self, process: Process, *place: int) -> np.random.Generator:
        """For counts, which have no fish to address."""
        return np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(self.replicate, process, *place))
        )


@inline
def philox(a: Any, b: Any, c: Any, d: Any, key: Any, other_key: Any) -> Any:
    """Four words from four counters and two keys. Each is 32 bits, held in 64 to suit vector multipliers."""
    for _ in range(10):
        first, second = (a & _LOW) * _MULTIPLIERS[0], (c & _LOW) * _MULTIPLIERS[1]
        a, b, c, d = (second >> _HALF) ^ b ^ key, second, (first >> _HALF) ^ d ^ other_key, first
        key, other_key = key + _KEY_STEPS[0], other_key + _KEY_STEPS[1]
    return a & _LOW, b & _LOW, c & _LOW, d & _LOW


@inline
def _uniform(word: Any) -> float:
    """The middle of one of 2^32 equal parts of 0 to 1."""
    return float(from_bits(0x3FF << 52 | np.int64(word) << 20 | 1 << 19) - 1.0)


@inline
def draw(luck: Luck, fish: int, process: int, index: int) -> tuple[float, float, float, float]:
    """Four uniform draws."""
    who, seed = np.uint64(fish), np.uint64(luck.seed)
    what = np.uint64(luck.replicate << 8 | process)
    a, b, c, d = philox(who, who >> _HALF, what, np.uint64(index), seed, seed >> _HALF)
    return _uniform(a), _uniform(b), _uniform(c), _uniform(d)


@kernel
def _fill_uniforms(luck: Luck, addresses: Ints, process: int, index: int, draws: Floats) -> None:
    """Four neighbours share a block, so a run of consecutive fish costs a quarter as much."""
    count, gaps = len(addresses), 0
    for i in range(count):
        gaps |= addresses[i] - addresses[0] - i
    blocks = count // 4 if count and gaps == 0 and addresses[0] % 4 == 0 else 0
    first = addresses[0] >> 2 if count else 0
    for i in range(blocks):
        draws[4 * i], draws[4 * i + 1], draws[4 * i + 2], draws[4 * i + 3] = draw(
            luck, first + i, process, index
        )
    others, their_draws = addresses[4 * blocks :], draws[4 * blocks :]
    for i in range(len(others)):
        a, b, c, d = draw(luck, others[i] >> 2, process, index)
        their_draws[i] = (d if others[i] & 1 else c) if others[i] & 2 else (b if others[i] & 1 else a)


@kernel
def _to_exponential(draws: Floats) -> None:
    for i in range(len(draws)):
        draws[i] = -elementary.log(draws[i])
