"""What a sweep of many small points costs beyond simulating them, and whether its memory grows.

    python benchmarks/sweep_overhead.py [--points 1000] [--fish 50000]

Times are CPU seconds on one thread, so a busy machine changes them little. Besides simulating, the sweep
checks every point, reduces it, keeps it in a journal and stores the result.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import ibmsim
from ibmsim.engine import replicate


def timed(function, seconds):
    def with_clock(*given, **options):
        start = time.process_time()
        found = function(*given, **options)
        seconds.append(time.process_time() - start)
        return found

    return with_clock


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=1000)
    parser.add_argument("--fish", type=int, default=50_000, help="settled damselfish at each point")
    given = parser.parse_args()
    scenario = ibmsim.load("damselfish", overrides={"start.stage": "settled", "start.count": given.fish})
    values = np.linspace(1.2e-3, 1.8e-3, given.points).tolist()
    process, memory, simulating = psutil.Process(), [], []
    with tempfile.TemporaryDirectory() as folder:
        ibmsim.sweep(scenario, vary={"k": values[:3]}, threads=1, output=Path(folder, "warm.h5"))
        replicate.simulate_replicate = timed(replicate.simulate_replicate, simulating)
        start = time.process_time()
        ibmsim.sweep(
            scenario,
            vary={"k": values},
            threads=1,
            output=Path(folder, "sweep.h5"),
            progress=lambda _: memory.append(process.memory_info().rss),
        )
        swept = time.process_time() - start
    plain = sum(simulating)
    early, last = memory[len(memory) // 10] / 1e6, memory[-1] / 1e6
    print(f"{given.points:,} points of {given.fish:,} fish")
    print(f"simulation alone {plain:.1f} s, the whole sweep {swept:.1f} s: ratio {swept / plain:.2f}")
    print(f"memory after a tenth of the points {early:.1f} MB, after all {last:.1f} MB")


if __name__ == "__main__":
    main()
