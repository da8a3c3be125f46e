"""What a whole command costs, in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import workloads
from verdicts import show

from ibmsim.engine.replicate import simulate_replicate
from ibmsim.scenario.writing import write_scenario

# A child's peak memory starts from its parent's, so a small process in between does the measuring.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Spent(NamedTuple):
    seconds: float
    megabytes: float
    messages: str


def python(*arguments, **environment):
    command = [sys.executable, "-c", MEASURE, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, check=True, capture_output=True, text=True)
    seconds, peak = map(float, done.stdout.split())
    return Spent(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), done.stderr)


def run(scenario, folder, *flags, **environment):
    path = Path(folder, "scenario.toml")
    write_scenario(scenario.document, path, force=True)
    return python("-m", "ibmsim", "run", path, "-o", Path(folder, "run.h5"), "--force", *flags, **environment)


def whole_run(scale, repeats):
    """The kernel time is that of the engine alone, keeping no rows."""
    scenario = workloads.reef(int(5e6 * scale))
    for threads in (1, 2):
        ratios = []
        with tempfile.TemporaryDirectory() as folder:
            for _ in range(repeats):
                start = time.perf_counter()
                simulate_replicate(scenario, 0, threads=threads)
                kernel = time.perf_counter() - start
                whole, tiny = (
                    run(s, folder, "--threads", threads).seconds for s in (scenario, workloads.reef(100))
                )
                ratios.append((whole - tiny) / kernel)
        show(f"(whole run − start-up) / kernel, {threads} thread(s)", ratios, at_most=1.6)


def start_up(scale, repeats):
    show("--help, seconds", [python("-m", "ibmsim", "--help").seconds for _ in range(repeats)], at_most=0.3)
    tiny = workloads.reef(100)
    with tempfile.TemporaryDirectory() as folder:
        ratios = [
            run(tiny, folder).seconds / python("-c", "import numba, h5py, pandas").seconds
            for _ in range(3 * repeats)
        ]
        show("tiny run / importing numba, h5py and pandas", ratios, at_most=1.5)
        for name, scenario in {"cohort": tiny, "population": workloads.population(1000, years=1)}.items():
            seconds = []
            for repeat in range(repeats):
                cache = str(Path(folder, f"{name}-{repeat}"))
                cold, warm = (run(scenario, folder, NUMBA_CACHE_DIR=cache) for _ in range(2))
                assert "Compiling" in cold.messages
                assert "Compiling" not in warm.messages
                seconds.append(cold.seconds - warm.seconds)
            show(f"first compilation for a {name}, seconds", seconds, at_most=20)


def memory(scale, repeats):
    with tempfile.TemporaryDirectory() as folder:
        for millions in (1, 10):
            name, scenario = (
                f"{millions * scale:g} million fish, MB",
                workloads.reef(int(millions * 1e6 * scale)),
            )
            show(f"run of {name}", [run(scenario, folder).megabytes], at_most=600)
            show(
                f"summary of {name}",
                [python("-m", "ibmsim", "summary", Path(folder, "run.h5")).megabytes],
                at_most=600,
            )
        for years in (2, 20):
            spent = run(workloads.population(int(1e5 * scale), years=years), folder)
            show(f"run of the population for {years} years, MB", [spent.megabytes])
        show("run of the population for 20 years, seconds", [spent.seconds], at_most=15)
