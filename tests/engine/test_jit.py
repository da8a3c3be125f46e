"""The cache of compiled kernels, on a copy of the decorator with two tiny kernels beside it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from engine.lives import FROM_EGGS, POPULATION, REEFS, VARIED_LARVAE, life, run
from numba.core.dispatcher import Dispatcher

from ibmsim.engine import jit

PROGRAM = """
from engine.caller import answer
print(answer())
"""
CALLER = """
from engine.callee import number
from engine.jit import kernel

@kernel
def answer():
    return number()
"""
CALLEE = "from engine.jit import inline\n@inline\ndef number():\n    return {}\n"


@pytest.fixture
def start(tmp_path):
    engine = tmp_path / "engine"
    engine.mkdir()
    shutil.copy(jit.__file__, engine)
    (tmp_path / "tallies.py").touch()
    (engine / "caller.py").write_text(CALLER)

    def started(number):
        (engine / "callee.py").write_text(CALLEE.format(number))
        environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", PROGRAM]
        said = subprocess.check_output(
            command, cwd=tmp_path, env=environment, stderr=subprocess.STDOUT, text=True
        )
        return [line.split()[0] for line in said.splitlines()]

    return started


def test_the_cache_is_used_until_a_callee_changes_or_it_is_damaged(start, tmp_path):
    assert start(1) == ["Compiling", "1"]
    assert start(1) == ["1"]
    for cached in (tmp_path / "cache").rglob("*.nb?"):
        cached.write_bytes(cached.read_bytes()[:50])
    assert start(1) == ["Compiling", "1"]
    assert start(2) == ["Compiling", "2"]


def test_kernels_run_where_nothing_can_be_cached(start, tmp_path):
    for blocked in ("cache", "engine/__pycache__"):
        (tmp_path / blocked).touch()
    assert start(3) == start(3) == ["Compiling", "3"]


def test_one_compilation_serves_every_scenario():
    for changes in (*REEFS.values(), FROM_EGGS | VARIED_LARVAE, POPULATION):
        run(life(changes))
    modules = [module for name, module in sys.modules.items() if name.startswith("ibmsim.engine")]
    kernels = {
        found
        for module in modules
        for found in vars(module).values()
        if isinstance(found, Dispatcher) and not found.targetoptions.get("no_cpython_wrapper")
    }
    assert {Path(found.py_func.__code__.co_filename).stem for found in kernels} >= {
        "apart",
        "together",
        "plankton",
    }
    assert {found.__name__: len(found.signatures) for found in kernels} == {
        found.__name__: 1 for found in kernels
    }
