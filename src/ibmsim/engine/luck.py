"""Random draws by address: seed, replicate, fish, process and day. Nothing depends on the order of drawing.

The generator is Philox4x32-10 (Salmon et al. 2011).
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ibmsim.biology.arrays import Floats, Ints
from ibmsim.engine import elementary
from ibmsim.engine.jit import inline, kernel, outlined
from ibmsim.engine.lanes import LANES, Lanes
from ibmsim.engine.machine import from_bits, load, spread, store, where

ORDINAL_BITS = 33
MOST_IN_A_COHORT = 2**ORDINAL_BITS
FOUNDERS, TRIAL = 2**17 - 1, 2**17 - 2
"""Cohorts that lie beyond any horizon."""

_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_TO_MANTISSA, _ONE_PLUS_HALF_A_PART = np.uint64(20), np.uint64(0x3FF << 52 | 1 << 19)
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
    SEX = 18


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
        return self._draws(addresses, process, index, exponential=False)

    def thresholds(self, addresses: Ints, process: Process) -> Floats:
        """The summed hazard that each fish can bear."""
        return self._draws(addresses, process, 0, exponential=True)

    def _draws(self, addresses: Ints, process: Process, index: int, *, exponential: bool) -> Floats:
        draws = np.empty(len(addresses))
        _fill(self, np.ascontiguousarray(addresses), int(process), int(index), exponential, draws)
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
def _uniform(word: Any) -> Any:
    """The middle of one of 2^32 equal parts of 0 to 1."""
    return from_bits(word << _TO_MANTISSA | _ONE_PLUS_HALF_A_PART) - 1.0


@outlined
def draw(luck: Luck, fish: int, process: int, index: int) -> tuple[float, float]:
    """Two uniform draws for one fish."""
    who, seed = np.uint64(fish), np.uint64(luck.seed)
    what = np.uint64(luck.replicate << 8 | process)
    a, b, _, _ = philox(who, who >> _HALF, what, np.uint64(index), seed, seed >> _HALF)
    return _uniform(a), _uniform(b)


@outlined
def draw_blocks(luck: Luck, fish: Lanes, process: int, index: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Four uniform draws in each lane."""
    seed, what = np.uint64(luck.seed), spread(luck.replicate << 8 | process)
    a, b, c, d = philox(fish, fish >> _HALF, what, index, seed, seed >> _HALF)
    return _uniform(a), _uniform(b), _uniform(c), _uniform(d)


@inline
def block_of(numbers: Lanes) -> Lanes:
    """Fish or days that are 16 apart share a block of four draws, so a run of 64 takes one set of lanes."""
    return numbers >> 6 << 4 | numbers & 15


@inline
def from_blocks(blocks: tuple[Lanes, Lanes, Lanes, Lanes], numbers: Lanes) -> Lanes:
    """The draws that belong to these fish or days."""
    odd = numbers & 16 > 0
    return where(numbers & 32 > 0, where(odd, blocks[3], blocks[2]), where(odd, blocks[1], blocks[0]))


@kernel
def _fill(luck: Luck, addresses: Ints, process: int, index: int, exponential: bool, draws: Floats) -> None:
    drawn, none = spread(-1), spread(0.0)
    blocks = none, none, none, none
    for start in range(0, len(addresses), LANES):
        fish = load(addresses, start)
        if block_of(fish) ^ drawn > 0:
            drawn = block_of(fish)
            blocks = draw_blocks(luck, drawn, process, spread(index))
        shares = from_blocks(blocks, fish)
        store(draws, start, 0 - elementary.log(shares) if exponential else shares)
