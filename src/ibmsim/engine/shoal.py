"""Settled fish of one patch that advance together, and the room that they need."""

import math

import numpy as np

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.drifters import whole_records
from ibmsim.engine.kernels.together import live_together
from ibmsim.engine.lanes import LANES
from ibmsim.engine.layout import BY_COHORT, COUNTERS, FISH, POOL_ROWS, Books, ClutchLog, Habitat, Waters
from ibmsim.engine.luck import Luck


class Shoal:
    def __init__(self, habitat: Habitat, luck: Luck, books: Books, own_rows: int) -> None:
        self.habitat, self.luck, self.books = habitat, luck, books
        stages = len(habitat.stages)
        cohorts = 2 * len(books.eggs) * bool((habitat.stages["crowd"] == BY_COHORT).any())
        self.free = np.zeros(0, np.int64)
        self.waters = Waters(
            fish=np.zeros(0, FISH),
            own=np.zeros((own_rows, 0)),
            pools=np.zeros((2 * stages, POOL_ROWS, 0)),
            pool_sizes=np.zeros(2 * stages, np.int64),
            stage_sizes=np.zeros(stages, np.int64),
            waiting=self.free,
            ended=self.free,
            counters=np.zeros(1, COUNTERS),
            cohort_sizes=np.zeros(cohorts, np.int64),
            cohort_hazards=np.zeros((stages, cohorts)),
        )

    @property
    def alive(self) -> int:
        return len(self.waters.fish) - len(self.free)

    def count(self, counter: str) -> int:
        return int(self.waters.counters[counter][0])

    def admit(self, fish: Array, own: Floats) -> Ints:
        """Give slots to these fish."""
        if len(fish) > len(self.free):
            self._make_room((self.alive + len(fish)) * 5 // 4)
        slots, self.free = self.free[: len(fish)], self.free[len(fish) :]
        whole_records(self.waters.fish)[slots] = whole_records(fish)
        self.waters.own[:, slots] = own
        return slots

    def _make_room(self, room: int) -> None:
        # Rows of an odd number of lanes do not compete for the same lines of the cache.
        places, old = (room // LANES + 1 | 1) * LANES, self.waters
        pools = _aligned_zeros((*old.pools.shape[:2], places))
        for pool, earlier, size in zip(pools, old.pools, old.pool_sizes, strict=True):
            pool[:, :size] = earlier[:, :size]
        self.free = np.concatenate([self.free, np.arange(len(old.fish), room)])
        self.waters = old._replace(
            fish=_lengthened(whole_records(old.fish), room).view(FISH),
            own=_lengthened(old.own, room),
            pools=pools,
            waiting=_lengthened(old.waiting, room),
            ended=np.empty(room, np.int64),
        )

    def live(self, newcomers: Ints, days: range, log: ClutchLog, *, final: bool) -> Ints:
        """Advance, and give the slots of the fish whose records are complete. `final` censors the living."""
        live_together(
            self.habitat, self.luck, self.waters, self.books, log, newcomers, days.start, days.stop, final
        )
        ended = self.waters.ended[: self.count("ended")]
        self.free = np.concatenate([ended, self.free])
        return ended


def _aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """Starting on a line of the cache, so that no read of the lanes straddles two."""
    size = math.prod(shape)
    block = np.zeros(size + LANES)
    return block[-block.ctypes.data // block.itemsize % LANES :][:size].reshape(shape)


def _lengthened(array: Array, length: int) -> Array:
    longer = np.zeros((*array.shape[:-1], length), array.dtype)
    longer[..., : array.shape[-1]] = array
    return longer
