import json
import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import binomtest, chi2

from ibmsim import InputError, fit
from ibmsim.cli.main import ibmsim

RECRUITS = pd.DataFrame(
    [["A", "A", 6], ["A", "B", 2], ["A", None, 52], ["B", "A", 3], ["B", "NA", 37]],
    columns=["patch", "natal_patch", "count"],
)
PATCHES = pd.DataFrame(
    [["A", 0.4, 0.5, 1e5, 800], ["B", 0.25, 0.2, 5e4, 600]],
    columns=["patch", "parents_sampled", "recruits_sampled", "eggs", "lifetime_eggs"],
)
MARKED = PATCHES[["patch", "recruits_sampled"]].assign(
    marked=29, caught=39, recaptured=9, parents_genotyped=40, eggs_per_breeder=1000
)


def by_patch(recruits=RECRUITS, patches=PATCHES, **options):
    return fit.parentage(recruits, patches, **options).tables["intervals"].set_index(["patch", "metric"])


def test_each_measure_follows_its_definition():
    # In A, 6 / (0.4 × 0.5) = 30 of 120 recruits returned, and 3 / (0.4 × 0.2) = 37.5 went to B.
    assert by_patch()["value"]["A"].to_dict() == pytest.approx(
        {
            "local_retention": 30 / 1e5,
            "self_recruitment": 30 / 120,
            "recruits_per_egg": 67.5 / 1e5,
            "self_persistence": 800 * 30 / 1e5,
            "lifetime_recruits": 800 * 67.5 / 1e5,
            "persistence_with_immigrants": 800 * 120 / 1e5,
        }
    )
    result = fit.parentage(RECRUITS, PATCHES)
    assert result.metrics["local_retention"].value == pytest.approx(30 / 1.5e5)
    assert result.metrics["self_recruitment"].value == pytest.approx(30 / 320)
    assert result.tables["connectivity"]["recruits"].tolist() == pytest.approx([30, 37.5, 16])
    assert by_patch(assignment_rate=0.5)["value"]["A", "local_retention"] == pytest.approx(60 / 1e5)


def test_a_patchs_intervals_are_the_exact_poisson_and_binomial_ones():
    ends = by_patch()[["low", "high"]]
    poisson = np.array([chi2.ppf(0.025, 12), chi2.ppf(0.975, 14)]) / 2
    np.testing.assert_allclose(ends.loc["A", "local_retention"], poisson / (0.4 * 0.5 * 1e5))
    np.testing.assert_allclose(
        ends.loc["A", "self_recruitment"], np.array(binomtest(6, 60).proportion_ci()) / 0.4
    )


def test_no_match_still_gives_an_upper_bound():
    nobody = RECRUITS.assign(natal_patch=None)
    ends = by_patch(nobody)[["value", "low", "high"]]
    np.testing.assert_allclose(
        ends.loc["B", "local_retention"], [0, 0, -math.log(0.025) / (0.25 * 0.2 * 5e4)]
    )
    assert ends["high"]["B", "self_recruitment"] == pytest.approx((1 - 0.025 ** (1 / 40)) / 0.25)
    assert "No recruit was matched" in fit.parentage(nobody, PATCHES).warnings[-1]


def test_a_row_for_each_recruit_gives_the_same():
    fish = RECRUITS.loc[RECRUITS.index.repeat(RECRUITS["count"])].drop(columns="count")
    pd.testing.assert_frame_equal(by_patch(fish), by_patch())


def test_siblings_widen_the_interval():
    siblings, strangers = (
        frame.loc["A", "local_retention"] for frame in (by_patch(RECRUITS.assign(parent="m")), by_patch())
    )
    assert siblings["se"] == pytest.approx(strangers["se"] * math.sqrt(1 + 5 * 0.6))
    assert siblings["low"] < strangers["low"] < strangers["high"] < siblings["high"]


def test_mark_recapture_gives_the_breeders_and_adds_its_error_where_it_does_not_cancel():
    marked = MARKED.assign(new_breeders=30, annual_mortality=0.5)
    assert fit.parentage(RECRUITS, marked).tables["estimates"]["breeders"][0] == 30 * 40 / 10 - 1
    estimated, known = (
        by_patch(patches=marked).loc["A"],
        by_patch(patches=marked.assign(breeders=119)).loc["A"],
    )
    pd.testing.assert_series_equal(estimated["value"], known["value"])
    pd.testing.assert_series_equal(estimated.loc["local_retention"], known.loc["local_retention"])
    assert estimated["value"]["adult_balance"] == pytest.approx(30 / 59.5)
    cv2 = 30 * 40 * 20 * 30 / (10**2 * 11) / 119**2
    assert estimated["se"]["adult_balance"] == pytest.approx(30 / 59.5 * math.sqrt(1 / 30 + cv2))
    assert estimated["high"]["self_recruitment"] > known["high"]["self_recruitment"]


def test_what_cannot_be_estimated_is_undefined_with_a_reason():
    result = fit.parentage(RECRUITS, PATCHES.drop(columns=["eggs", "lifetime_eggs"]))
    assert [name for name, metric in result.metrics.items() if metric.value is not None] == [
        "self_recruitment"
    ]
    assert "local_retention is undefined: it needs a patch with eggs" in result.warnings[0]


def test_self_recruitment_is_at_most_one():
    result = fit.parentage(RECRUITS[:1], PATCHES[:1])
    assert result.metrics["self_recruitment"].value == result.metrics["self_recruitment"].high == 1
    assert "held at 1" in result.warnings[0]


@pytest.mark.parametrize(
    ("recruits", "patches", "message"),
    [
        (RECRUITS.replace("B", "Bb"), PATCHES, "column 'natal_patch': 'Bb' is not a patch.*Did you mean 'B'"),
        (RECRUITS, PATCHES.assign(parents_sampled=40), "must be at most 1"),
        (RECRUITS, PATCHES.assign(parents_sampled=0), "has 0 for 'parents_sampled'"),
        (RECRUITS, PATCHES.assign(eggs=0), "has no eggs"),
        (RECRUITS, PATCHES.drop(columns="parents_sampled"), "no column 'parents_sampled'"),
        (RECRUITS, PATCHES.assign(patch="A"), "repeats row"),
        (RECRUITS, MARKED.assign(recaptured=35), "more than were marked"),
    ],
)
def test_bad_input(recruits, patches, message):
    with pytest.raises(InputError, match=message):
        fit.parentage(recruits, patches)


def test_the_command(tmp_path):
    RECRUITS.rename(columns={"patch": "Reef"}).to_csv(tmp_path / "r.csv")
    PATCHES.to_csv(tmp_path / "p.csv")
    arguments = [str(tmp_path / "r.csv"), str(tmp_path / "p.csv"), "--column", "patch=Reef", "--json"]
    run = CliRunner().invoke(ibmsim, ["fit", "parentage", *arguments])
    assert json.loads(run.stdout)["metrics"] == fit.parentage(RECRUITS, PATCHES).to_dict()["metrics"]


def survey(rng, recruits_per_egg, *, egg_cv, marking):
    """Three patches of 100 breeders. A fifth of the recruits return, and a tenth go to each other patch."""
    names, sampled = np.array(["A", "B", "C"]), np.array([0.5, 0.3, 0.2])
    home = np.repeat(np.arange(3), 100)
    eggs = rng.gamma(egg_cv**-2, 1000 * egg_cv**2, 300) if egg_cv else np.full(300, 1000)
    genotyped = np.concatenate([rng.permutation(100) < 30 for _ in names])
    counts = rng.poisson((eggs * recruits_per_egg)[:, None] * (0.1 + 0.1 * np.eye(3))[home] * sampled)
    parent, patch = np.nonzero(counts)
    natal = np.where(genotyped[parent], names[home[parent]], None)
    recruits = pd.DataFrame(
        {"patch": names[patch], "natal_patch": natal, "parent": parent, "count": counts[parent, patch]}
    )
    patches = pd.DataFrame(
        {"patch": names, "recruits_sampled": sampled, "parents_genotyped": 30, "eggs": 1e5}
    )
    if marking:
        return recruits, patches.assign(marked=30, caught=40, recaptured=rng.hypergeometric(30, 70, 40, 3))
    return recruits, patches.assign(breeders=100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recruits_per_egg", "egg_cv", "marking"),
    [(5e-4, 0, False), (1e-2, 0, False), (1e-2, 1, False), (1e-2, 0, True)],
)
def test_coverage(recruits_per_egg, egg_cv, marking):
    rng, studies = np.random.default_rng(1), 400
    truth = {
        "local_retention": 0.2 * recruits_per_egg,
        "self_recruitment": 0.5,
        "recruits_per_egg": 0.4 * recruits_per_egg,
    }
    covered, matches = [], []
    for _ in range(studies):
        result = fit.parentage(*survey(rng, recruits_per_egg, egg_cv=egg_cv, marking=marking))
        covered.append(
            [result.metrics[name].low <= value <= result.metrics[name].high for name, value in truth.items()]
        )
        matches.append(result.tables["connectivity"]["matches"].sum())
    coverage = np.mean(covered, axis=0)
    print(
        f"{np.mean(matches):.0f} matches, egg CV {egg_cv}, marking {marking}:",
        dict(zip(truth, coverage.tolist(), strict=True)),
    )
    assert coverage.min() > 0.95 - 3 * math.sqrt(0.95 * 0.05 / studies)
