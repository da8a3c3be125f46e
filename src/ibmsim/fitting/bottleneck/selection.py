"""The test for selection on larval duration: do the survivors differ from the fish that were netted?"""

import warnings

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.errors import InputError
from ibmsim.results import Metric, Result, format_number
from ibmsim.tables.headers import key
from ibmsim.tables.reader import Table

SAMPLES = {
    "netted": ("netted", "net", "nets", "crestnet", "arrival", "arrivals", "larva", "larvae"),
    "survivor": ("survivor", "survivors", "juvenile", "juveniles", "recruit", "recruits"),
}
FEWEST_FISH = 5


def selection_on_duration(table: Table) -> Result:
    """Selection against one edge moves the mean, and selection against both narrows the spread."""
    from scipy import stats

    netted, survivors = _samples(table)
    shift = float(survivors.mean() - netted.mean())
    label = "Survivors' mean larval duration less the netted fish's"
    if np.ptp(netted) == 0 and np.ptp(survivors) == 0:
        warning = f"{table.place}: the larval durations do not vary, so selection on them cannot be tested."
        return Result("", "", {"duration_shift_days": Metric(shift, label=label)}, warnings=[warning])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # One sample may be constant.
        mean, spread = stats.ttest_ind(survivors, netted, equal_var=False), stats.levene(survivors, netted)
        shape = stats.ks_2samp(survivors, netted)
    tests = pd.DataFrame(
        {
            "feature": ["mean", "spread", "distribution"],
            "test": ["Welch t", "Brown-Forsythe", "Kolmogorov-Smirnov"],
            "statistic": [test.statistic for test in (mean, spread, shape)],
            "p_value": [test.pvalue for test in (mean, spread, shape)],
        }
    )
    p_value = min(1.0, len(tests) * tests["p_value"].min())
    clearest = tests["feature"][tests["p_value"].idxmin()]
    verdict = (
        f"evidence of selection, clearest in the {clearest}" if p_value < 0.05 else "no sign of selection"
    )
    low, high = mean.confidence_interval()
    metrics = {
        "duration_shift_days": Metric(shift, low=low, high=high, label=label),
        "selection_p": Metric(p_value, label="p value for selection on larval duration"),
    }
    finding = (
        f"The larval durations of {len(netted)} netted fish and {len(survivors)} survivors give {verdict} "
        f"(p = {format_number(p_value, 2)})."
    )
    tables = {"selection": tests, "durations": _histogram(netted, survivors)}
    return Result("", "", metrics, tables, findings=[finding])


def _samples(table: Table) -> tuple[Floats, Floats]:
    known = {word: sample for sample, words in SAMPLES.items() for word in words}
    sample = table.frame["sample"].map(key).map(known)
    fish = table.frame["count"].to_numpy(int) if "count" in table else np.ones(len(sample), dtype=int)
    problems = [
        f"{table.at(row, 'sample')}: '{word}' is neither 'netted' nor 'survivor'. Write one of the two."
        for row, word in table.frame["sample"][sample.isna()].drop_duplicates().items()
    ] or [
        f"{table.place}: has {found} '{name}' fish, and at least {FEWEST_FISH} are needed. Add more."
        for name in SAMPLES
        if (found := fish[sample == name].sum()) < FEWEST_FISH
    ]
    if problems:
        raise InputError(*problems)
    days = table.frame["larval_days"].to_numpy(float)
    netted, survivors = (np.repeat(days, fish * (sample == name).to_numpy()) for name in SAMPLES)
    return netted, survivors


def _histogram(netted: Floats, survivors: Floats) -> pd.DataFrame:
    days = np.unique(np.rint(np.concatenate([netted, survivors])))
    fish = [(np.rint(sample) == days[:, None]).sum(axis=1) for sample in (netted, survivors)]
    return pd.DataFrame({"larval_days": days, "netted": fish[0], "survivors": fish[1]})
