"""Prints the CPU seconds of each fit, from a CSV file to its result: the median and range of three runs."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from tagged_fish import SEED, larval_rates, nest_checks, searches

from ibmsim import fit


def cases(rng, rows):
    found = searches(rng, rows // 5, error=0.1, spread=0.6, resighting=0.9).drop(columns="true_length")
    checks, max_length = nest_checks(rng, rows // 8), rng.normal(8.58, 0.6, rows)
    ages = pd.DataFrame({"L_inf": max_length, "age_days": rng.normal(217 * max_length - 1000, 50)})
    yield "growth", fit.growth, found.dropna()
    yield "growth --individual", partial(fit.growth, individual=True, start_length=1.5), found.dropna()
    yield "survival", fit.survival, found
    yield "maturity", fit.maturity, ages
    yield "nesting", fit.nesting, checks
    yield "fecundity", fit.fecundity, checks[checks.egg_area > 0]
    yield "larval-mortality", fit.larval_mortality, larval_rates(rng, rows // 8)


def seconds(verb, path):
    start = time.process_time()
    verb(path)
    return time.process_time() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for rows in (10_000, 100_000):
            for name, verb, table in cases(np.random.default_rng(SEED), rows):
                table.head(rows).to_csv(path, index=False)
                least, median, most = sorted(seconds(verb, path) for _ in range(3))
                print(
                    f"{name:20} {min(rows, len(table)):7,} rows {median:6.2f} s ({least:.2f} to {most:.2f})"
                )
