"""The CPU seconds of each fit after start-up, from CSV files to its result. Run: python benchmarks/fits.py"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ibmsim import fit

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from fitting.lagoons import lunar_arrivals, surveyed
from fitting.tagged_fish import SEED, larval_rates, nest_checks, searches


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


def seconds(verb, *arguments, **options):
    start = time.process_time()
    verb(*arguments, **options)
    return time.process_time() - start


def saved(table, path):
    table.to_csv(path, index=False)
    return path


def time_settlement(folder):
    rng = np.random.default_rng(SEED)
    for nights, tables in ((16, surveyed(rng)), (365, surveyed(rng, lunar_arrivals(365, rng)))):
        paths = {
            name: saved(tables[name], folder / f"{name}.csv") for name in ("supply", "abundance", "ages")
        }
        if nights == 16:
            fit.settlement(**paths, method="least-squares")  # The first call imports.
        for method in ("least-squares", "likelihood"):
            taken = seconds(fit.settlement, **paths, method=method)
            print(f"settlement, {nights} nights, {method}: {taken:.2f} s")


def time_tagging(folder):
    small, large = (cases(np.random.default_rng(SEED), rows) for rows in (10_000, 100_000))
    for (name, verb, few), (_, _, many) in zip(small, large, strict=True):
        few, many = few.head(10_000), many.head(100_000)
        verb(saved(few.head(1000), folder / "table.csv"))
        short, long = (seconds(verb, saved(table, folder / "table.csv")) for table in (few, many))
        print(f"{name}: {len(few):,} rows {short:.2f} s, {len(many):,} {long:.2f} s, × {long / short:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        time_settlement(Path(scratch))
        time_tagging(Path(scratch))
