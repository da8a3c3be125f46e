"""The simulator beside its baselines: python benchmarks/speed.py [--repeats N] [--scale X] [PART ...]

Programs take turns in one process, and each ratio is the median over the repeats, with its range.
"""

import argparse
import sys
import time

import commands
import numba_loops
import numpy as np
import numpy_loops
import workloads
from verdicts import show
from workloads import Outcome

import ibmsim
from ibmsim.engine.replicate import simulate_replicate


def product(scenario, reduce, threads=1):
    return lambda seed: reduce(simulate_replicate(ibmsim.load(scenario, seed=seed), 0, threads=threads))


def eggs_per_male(tallies):
    batches = tallies.batch_eggs[0].sum(axis=1) / tallies.batch_breeders[0]
    return workloads.mean_outcome(tallies.fish_days, batches)


def larval_survival(tallies):
    """A larva that dies on a day was simulated on it. Survivors' days on the reef are not counted."""
    died, survivors, hatched = (
        tallies.pelagic_died[1],
        tallies.pelagic_left[1].sum(),
        tallies.pelagic_entered[1].sum(),
    )
    days = died @ np.arange(1, len(died) + 1) + survivors * np.ceil(workloads.LARVAE["days"])
    return Outcome(int(days), survivors / hatched, np.sqrt(survivors) / hatched)


def final_abundance(tallies):
    left = tallies.abundance()[..., -1].sum()
    return workloads.abundance_outcome(tallies.fish_days, left, tallies.founders.sum())


def race(programs, repeats, unlike=()):
    """Each program's days a second in every repeat. All but the `unlike` must agree with the first."""
    rates, outcomes = {name: [] for name in programs}, {name: [] for name in programs}
    for seed in range(1, repeats + 1):
        for name, program in programs.items():
            start = time.perf_counter()
            outcome = program(seed)
            rates[name].append(outcome.days / (time.perf_counter() - start))
            outcomes[name].append((outcome.value, outcome.se / np.sqrt(repeats)))
    means = {name: np.mean(found, axis=0) for name, found in outcomes.items()}
    first, first_se = next(iter(means.values()))
    for name, (value, se) in means.items():
        print(
            f"  {name:24}{np.median(rates[name]) / 1e6:8.1f} million days/s; outcome {value:.5g} ± {se:.2g}"
        )
        if name not in unlike and abs(value - first) > 4 * np.hypot(se, first_se):
            sys.exit(f"{name} disagrees with the simulator, so their speeds cannot be compared.")
    return {name: np.array(found) for name, found in rates.items()}


def reef(scale, repeats):
    count = int(1e6 * scale)
    plain = workloads.reef(count)
    unlike = {
        "effects on breeding": product(workloads.reef(count, effects=True), eggs_per_male),
        "effects on all rates": product(workloads.reef(count, effects=True, frailty=True), eggs_per_male),
    }
    programs = {
        "ibmsim": product(plain, eggs_per_male),
        "ibmsim, two threads": product(plain, eggs_per_male, 2),
        **unlike,
        "NumPy": lambda seed: numpy_loops.reef(count, seed),
        "Numba": lambda seed: numba_loops.reef(count // 5, seed),
    }
    try:
        import starsim_loop

        programs["Starsim"] = lambda seed: starsim_loop.reef(count, seed)
    except ImportError:
        print('  Starsim is left out. Install it with: pip install ".[benchmark]"')
    rates = race(programs, repeats, unlike)
    compare("reef", rates, {"NumPy": 35, "Numba": None, "Starsim": 100}, two_threads=1.8)
    for name in unlike:
        show(f"reef with seasons and {name} / reef", rates[name] / rates["ibmsim"], at_least=0.5)


def larvae(scale, repeats):
    count = int(1e8 * scale)
    programs = {
        "ibmsim": product(workloads.larvae(count), larval_survival),
        "ibmsim, two threads": product(workloads.larvae(count), larval_survival, 2),
        "NumPy": lambda seed: numpy_loops.larvae(count, seed),
        "Numba": lambda seed: numba_loops.larvae(count // 2, seed),
    }
    compare("larvae", race(programs, repeats), {"NumPy": 5, "Numba": None})


def population(scale, repeats):
    count = int(1e5 * scale)
    programs = {
        "ibmsim": product(workloads.population(count), final_abundance),
        "ibmsim, two threads": product(workloads.population(count), final_abundance, 2),
        "NumPy": lambda seed: numpy_loops.population(count, seed),
        "Numba": lambda seed: numba_loops.population(count, seed),
    }
    compare("population", race(programs, repeats), {"NumPy": 15, "Numba": None}, two_threads=1.5)


def compare(workload, rates, targets, two_threads=None):
    for name in filter(rates.__contains__, targets):
        show(f"{workload} / {name}", rates["ibmsim"] / rates[name], at_least=targets[name])
    show(
        f"{workload}, two threads / one", rates["ibmsim, two threads"] / rates["ibmsim"], at_least=two_threads
    )


def scaling(scale, repeats):
    def seconds(scenario):
        start = time.perf_counter()
        simulate_replicate(scenario, 0)
        return time.perf_counter() - start

    count = int(2e4 * scale)
    pairs = {
        "fish": [workloads.reef(25 * count * factor) for factor in (1, 10)],
        "days": [workloads.population(count, years=4 * factor) for factor in (1, 10)],
        "patches": [
            workloads.population(count * factor, patches=100 * factor, years=2) for factor in (1, 10)
        ],
    }
    for name, (small, large) in pairs.items():
        show(
            f"time for ten times the {name}",
            [seconds(large) / seconds(small) for _ in range(repeats)],
            at_most=11,
        )


def warm_up():
    for scenario in (workloads.larvae(1000), workloads.population(1000, years=1)):
        simulate_replicate(scenario, 0)
    numba_loops.reef(10, 1), numba_loops.larvae(10, 1), numba_loops.population(100, 1, years=1)


PARTS = {
    part.__name__: part
    for part in (reef, larvae, population, scaling, commands.whole_run, commands.start_up, commands.memory)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="the workloads' share of their full size")
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()!r}")
    warm_up()
    for name in options.parts or PARTS:
        print(name, flush=True)
        PARTS[name](options.scale, options.repeats)
