"""An instruction that is written in two ways gives the same result in each."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import numba, numpy as np
from ibmsim.engine.machine import load, store_marked

@numba.njit
def packed(given):
    rows = np.zeros((2**16, 19))
    for marks in range(2**16):
        store_marked(rows[marks], 3, load(given, 0), marks)
    return rows

given = np.sqrt(np.arange(2.0, 18))
for marks, row in enumerate(packed(given).tolist()):
    wanted = [0, 0, 0] + [number for lane, number in enumerate(given) if marks >> lane & 1]
    assert row[: len(wanted)] == wanted, marks
"""


@pytest.mark.parametrize("processor", [{}, {"NUMBA_CPU_NAME": "generic"}], ids=["this", "generic"])
def test_marked_lanes_are_stored_side_by_side(processor):
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=os.environ | processor, capture_output=True)
    assert done.returncode == 0, done.stderr
