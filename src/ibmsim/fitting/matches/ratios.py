"""Each measure of retention and persistence as a scaled count over a base."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ibmsim.fitting.matches.intervals import Floats, Ratio
from ibmsim.fitting.matches.samples import Samples


def ratios(samples: Samples, assignment_rate: float) -> dict[str, Ratio]:
    """A recruit is matched if it was sampled, its parent was sampled, and the assignment succeeded."""
    patches, matches = samples.patches, samples.matches
    recruit_weight = 1 / _positive(patches["recruits_sampled"])
    parent_weight = 1 / (_positive(patches["parents_sampled"]) * assignment_rate)
    arrived = _counted(patches, patches["sampled"].to_numpy(float), recruit_weight)
    home = matches[matches["source"] == matches["destination"]]
    returned = _matched(samples, home, recruit_weight * parent_weight, assignment_rate)
    lightest_sampling = pd.Series(recruit_weight).max()
    produced = _matched(samples, matches, lightest_sampling * parent_weight, assignment_rate)
    lifetime_eggs = patches["lifetime_eggs"].to_numpy(float)
    deaths = (patches["annual_mortality"] * patches["breeders"]).to_numpy(float)
    ones = np.ones(len(patches))

    def per_egg(ratio: Ratio) -> Ratio:
        return replace(
            ratio, base=patches["eggs"].to_numpy(float), base_power=patches["eggs_derived"].to_numpy()
        )

    return {
        "local_retention": per_egg(returned),
        "self_recruitment": replace(returned, base=arrived.total, trials=arrived.counted),
        "recruits_per_egg": per_egg(produced),
        "self_persistence": per_egg(_times(returned, lifetime_eggs)),
        "lifetime_recruits": per_egg(_times(produced, lifetime_eggs)),
        "persistence_with_immigrants": per_egg(_times(arrived, lifetime_eggs)),
        "adult_balance": replace(
            _counted(patches, patches["new_breeders"].to_numpy(float), ones), base=deaths, base_power=ones
        ),
    }


def match_weights(samples: Samples, matches: pd.DataFrame, assignment_rate: float) -> Floats:
    """The recruits that each match stands for."""
    parents = samples.patches["parents_sampled"].reindex(matches["source"]).to_numpy(float)
    recruits = samples.patches["recruits_sampled"].reindex(matches["destination"]).to_numpy(float)
    return np.asarray(1 / (parents * recruits * assignment_rate))


def _positive(shares: pd.Series) -> Floats:
    return np.asarray(shares.where(shares > 0), dtype=float)


def _counted(patches: pd.DataFrame, counts: Floats, weight: Floats) -> Ratio:
    zeros = np.zeros(len(patches))
    return Ratio(
        total=counts * weight,
        variance=counts * weight**2,
        heaviest=weight,
        base=zeros + 1,
        total_power=zeros,
        base_power=zeros,
        breeders_cv2=patches["breeders_cv2"].to_numpy(float),
        trials=zeros + np.inf,
        counted=counts,
    )


def _matched(samples: Samples, matches: pd.DataFrame, heaviest: Floats, assignment_rate: float) -> Ratio:
    """The recruits that each source's matches stand for."""
    patches, weights = samples.patches, match_weights(samples, matches, assignment_rate)
    scaled = matches.assign(total=matches["count"] * weights, variance=matches["count"] * weights**2)
    sums = scaled.groupby("source")[["count", "total", "variance"]].sum().reindex(patches.index, fill_value=0)
    # Siblings are all found or all missed with their parent, which adds a covariance for each pair of them.
    families = scaled.groupby(["source", "parent"])[["total", "variance"]].sum()
    pairs = (families["total"] ** 2 - families["variance"]).groupby("source").sum()
    excess = pairs.reindex(patches.index, fill_value=0) * (1 - patches["parents_sampled"])
    return replace(
        _counted(patches, sums["count"].to_numpy(float), heaviest),
        total=sums["total"].to_numpy(float),
        variance=(sums["variance"] + excess).to_numpy(float),
        total_power=patches["parents_derived"].to_numpy(float),
    )


def _times(ratio: Ratio, factor: Floats) -> Ratio:
    factor = np.where(factor > 0, factor, np.nan)
    return replace(
        ratio,
        total=ratio.total * factor,
        variance=ratio.variance * factor**2,
        heaviest=ratio.heaviest * factor,
    )
