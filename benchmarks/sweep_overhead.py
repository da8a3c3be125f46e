"""What a sweep of many small points costs beyond simulating them, and whether its memory grows.

    python benchmarks/sweep_overhead.py [--points 1000] [--fish 50000]

Times are CPU seconds on one thread, so a busy machine changes them little. The sweep checks every point,
reduces it, keeps it in a journal and stores the result; the plain loop only simulates.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import ibmsim
from ibmsim.engine.replicate import simulate_replicate


def simulation_seconds(scenario, values):
    seconds = 0.0
    for value in values:
        point = ibmsim.load(scenario, overrides={"k": value})
        start = time.process_time()
        simulate_replicate(point, 0)
        seconds += time.process_time() - start
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=1000)
    parser.add_argument("--fish", type=int, default=50_000, help="settled damselfish at each point")
    given = parser.parse_args()
    scenario = ibmsim.load("damselfish", overrides={"start.stage": "settled", "start.count": given.fish})
    values = np.linspace(1.2e-3, 1.8e-3, given.points).tolist()
    process, memory = psutil.Process(), []
    with tempfile.TemporaryDirectory() as folder:
        ibmsim.sweep(scenario, vary={"k": values[:3]}, threads=1, output=Path(folder, "warm.h5"))
        # Half of the plain loop comes before the sweep and half after, which cancels a drift in speed.
        plain = simulation_seconds(scenario, values[::2])
        start = time.process_time()
        ibmsim.sweep(
            scenario,
            vary={"k": values},
            threads=1,
            output=Path(folder, "sweep.h5"),
            progress=lambda _: memory.append(process.memory_info().rss),
        )
        swept = time.process_time() - start
        plain += simulation_seconds(scenario, values[1::2])
    early, last = memory[len(memory) // 10] / 1e6, memory[-1] / 1e6
    print(f"{given.points:,} points of {given.fish:,} fish")
    print(f"simulation alone {plain:.1f} s, the whole sweep {swept:.1f} s: ratio {swept / plain:.2f}")
    print(f"memory after a tenth of the points {early:.1f} MB, after all {last:.1f} MB")


if __name__ == "__main__":
    main()
