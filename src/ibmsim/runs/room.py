"""Whether a run fits in memory and on disk, judged before it starts."""

import math
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from ibmsim.engine.cost import estimate
from ibmsim.errors import InputError
from ibmsim.results import format_number
from ibmsim.scenario.model import Scenario
from ibmsim.store import layout
from ibmsim.tallies import Tallies

# Compression seldom does better than this, so a run that would have fitted is seldom refused.
_PACKED_SHARE_OF_ROWS = 0.4
_PACKED_SHARE_OF_TALLIES = 0.005
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Needs(NamedTuple):
    """Of one replicate. Sizes are in bytes, before compression."""

    settlers: float
    memory: float
    rows: float
    tallies: float


def needs_of(scenario: Scenario) -> Needs:
    cost, lengths = estimate(scenario), Tallies.axis_lengths(scenario)
    row = sum(np.dtype(column.dtype).itemsize for column in layout.stored_columns(scenario).values())
    cells = sum(math.prod(lengths[axis] for axis in t.axes) for t in layout.stored_tallies(scenario).values())
    return Needs(cost.settlers, cost.memory_bytes, cost.settlers * row, 8 * cells)


def check_room(scenario: Scenario, needs: Needs, folder: Path, *, on_cluster: bool) -> None:
    """A cluster sends each replicate back whole."""
    problems = []
    memory = 2 * (needs.rows + needs.tallies) if on_cluster else needs.memory
    if memory > (free := free_memory()):
        cure = (
            "Use more replicates of fewer fish" if needs.tallies < memory / 2 else "Use fewer patches or days"
        )
        problems.append(
            f"The run needs about {_size(memory)} of memory, and {_size(free)} is free. "
            f"{cure}, or a larger machine."
        )
    disk = scenario.replicates * (
        needs.rows * _PACKED_SHARE_OF_ROWS + needs.tallies * _PACKED_SHARE_OF_TALLIES
    )
    if disk > (free := shutil.disk_usage(folder).free):
        fish = format_number(float(f"{scenario.replicates * needs.settlers:.2g}"))
        problems.append(
            f"{folder}: the run needs about {_size(disk)} of disk for some {fish} settled fish, and "
            f"{_size(free)} is free. Lower start.count or replicates, name another folder with -o, or carry "
            'identical fish with track = "counts".'
        )
    if problems:
        raise InputError(*problems)


def free_memory() -> float:
    """A container may be allowed less than its machine has."""
    limits = [float(psutil.virtual_memory().available)]
    for path in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    return min(limits)


def _size(size: float) -> str:
    power = min(4, max(1, int(math.log10(max(size, 1)) // 3)))
    return f"{format_number(size / 1000**power, 2)} {'kMGT'[power - 1]}B"
