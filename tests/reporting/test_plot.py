"""Figures show the right numbers, and leave the user's Matplotlib alone."""

import io
import math
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from reporting.samples import LIFE, ODD_NAMES, network, sample

import ibmsim
from ibmsim.reporting.catalogue import figures_of
from ibmsim.reporting.plot import on_sheet
from ibmsim.reporting.subject import Subject
from ibmsim.reporting.wording import literal, tick

SEMELPAROUS = {
    "format": 1,
    "horizon_days": 400,
    "start": {"stage": "settled", "count": 200},
    "mortality": {"hazard": 1, "per_days": 365},
    "stages": [
        {"name": "young", "duration_days": 100},
        {"name": "spawner", "duration_days": 1, "reproduction": {"eggs": 500, "interval_days": 1}},
    ],
}


def drawn(name, figure=None):
    """Each named line's x and y."""
    ax = ibmsim.plot(sample(name), figure).axes[0]
    return {line.get_label(): line.get_xydata().T for line in ax.lines}, ax


def test_survivorship_multiplies_the_stages():
    lines, ax = drawn("run")
    summary = sample("run").summary()
    age, share = lines["Analytic"]
    assert np.interp([3, 13], age, share) == pytest.approx([0.5, 0.5 * math.exp(-3)], rel=0.01)
    assert share[age == 23].min() == pytest.approx(0.5 * math.exp(-6 - 0.5))
    age, share = lines["Simulated"]
    assert age[0] == 23
    assert share * 4e6 == pytest.approx(summary.tables["life_table"]["alive"].to_numpy()[: len(share)])
    # The settlers are one binomial count of the eggs, which the stages' errors must add up to.
    corners = ax.collections[-1].get_paths()[0].vertices
    width = np.ptp(np.log(corners[corners[:, 0] == 23, 1]))
    assert width == pytest.approx(2 * 1.96 / math.sqrt(share[0] * 4e6), rel=0.02)


def test_no_survivors_show_as_an_upper_limit():
    lines, _ = drawn("no survivors")
    assert lines["None left: upper limit"][1][0] > 0.1


def test_three_larval_survivals_stand_together():
    lines, ax = drawn("run", "larval_survival")
    metrics = sample("run").summary().metrics
    rows = [text.get_text() for text in ax.get_yticklabels()]
    assert rows == ["Counted", "Replacement (R₀ = 1)", "From mortality rates"]
    simulated = [metrics[name].value for name in ("larval_survival", "larval_survival_replacement")]
    assert lines["Simulated"][0][:2] == pytest.approx(simulated)
    assert lines["Analytic"][0][2] == pytest.approx(math.exp(-6))


def test_counted_survival_lies_on_the_curve_by_length():
    lines, ax = drawn("run", "survival")
    assert ax.get_xlabel() == "Length (mm)"
    length, survival = lines["Simulated"]
    bars = np.array([bar[:, 1] for bar in ax.collections[0].get_segments()])
    z = (survival - np.exp(-30 * 3 * (1.5 - length / 200) / 365)) / (np.ptp(bars, axis=1) / 3.92)
    assert np.abs(z).max() < 4


def test_fish_that_differ_are_not_set_against_the_average_fish():
    assert "Simulated" not in drawn("patches", "survival")[0]


def test_connectivity_has_sources_as_rows():
    _, ax = drawn("patches", "connectivity")
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("Source", "Destination")
    assert ax.images[0].get_array().tolist() == network(ODD_NAMES)["dispersal"]["matrix"]
    _, ax = drawn("fit parentage", "connectivity")
    assert ax.images[0].get_array().tolist() == [[30, 15], [10, 0]]


def test_many_patches_are_all_drawn_and_ranked_by_theory():
    lines, _ = drawn("many patches", "patch_output")
    assert len(lines["Simulated"][0]) == 40
    assert (np.diff(lines["Analytic"][1]) <= 0).all()


def test_a_sweep_lies_over_each_point_s_own_expectation():
    lines, _ = drawn("sweep")
    assert list(lines["Analytic"][0]) == [2, 3, 4]
    assert lines["Analytic"][1][0] == pytest.approx(
        ibmsim.analytic(LIFE, overrides={"z": 2}).metrics["r0"].value
    )
    assert list(lines["Simulated"][1]) == list(sample("sweep").tables["points"].sort_values("z")["r0"])


def test_a_population_shows_its_replicates_and_their_extinctions():
    lines, _ = drawn("extinct")
    ends = sample("extinct").summary().tables["replicates"]["extinct_day"]
    unit = 365 if ends.max() > 1500 else 1
    assert lines["Extinction"][0] * unit == pytest.approx(ends.to_numpy())
    assert lines["Replicates"][1][0] == 3


def test_a_fitted_line_has_the_band_of_its_covariance():
    lines, ax = drawn("fit maturity")
    fitted = sample("fit maturity")
    length, age = lines["Fitted"]
    assert age == pytest.approx(fitted.metrics["a0"].value + fitted.metrics["a1"].value * length)
    at, covariance = np.array([1, length[0]]), fitted.tables["covariance"][["a0", "a1"]].to_numpy()
    corners = ax.collections[0].get_paths()[0].vertices
    width = np.ptp(corners[corners[:, 0] == length[0], 1])
    assert width == pytest.approx(3.92 * math.sqrt(at @ covariance @ at), rel=1e-3)


def test_fitted_growth_passes_through_the_fitted_records():
    lines, _ = drawn("fit growth")
    records = sample("fit growth").tables["fitted"]
    curve = np.interp(records["length"], *lines["Fitted, over 60 days"])
    assert curve == pytest.approx(records["fitted"].to_numpy() / 60, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "figure"), [("patches", "persistence"), ("population", "abundance_by_patch")]
)
def test_a_user_s_names_stay_text(name, figure):
    ibmsim.plot(sample(name), figure).savefig(image := io.BytesIO(), format="svg")
    texts = {text.strip("\u200b") for text in ElementTree.fromstring(image.getvalue()).itertext()}
    assert set(ODD_NAMES[:2]) <= texts
    assert any(text.endswith("site 1") for text in texts)


def test_words_and_numbers():
    assert literal("Lifetime output (eggs per settler)", 30) == "Lifetime output\n(eggs per settler)"
    assert literal("a\x00b\nc") == "a b c"
    assert [tick(x) for x in (0, -0.5, 12000, 1e-6, 2.5e9)] == ["0", "−0.5", "12,000", "10⁻⁶", "2.5×10⁹"]


def test_it_draws_on_given_axes_and_changes_no_setting():
    before, figure = dict(dict.items(matplotlib.rcParams)), Figure()
    left, right = figure.subfigures(1, 2)[0].subplots(1, 2)
    assert ibmsim.plot(sample("run"), "growth", ax=right) is figure
    assert right.has_data()
    assert not left.has_data()
    assert list(figure.get_size_inches()) == list(Figure().get_size_inches())
    assert ibmsim.plot(sample("run"), "growth")._repr_png_().startswith(b"\x89PNG")
    assert dict(dict.items(matplotlib.rcParams)) == before


@pytest.mark.slow
def test_no_backend_is_chosen():
    code = "import ibmsim, sys; ibmsim.plot(ibmsim.check('damselfish')); "
    code += "print('matplotlib.pyplot' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_mistakes_are_explained():
    with pytest.raises(
        ibmsim.InputError, match=r"Did you mean 'growth'\? Choose from: survivorship, output, "
    ):
        ibmsim.plot(sample("run"), "grwth")
    with pytest.raises(ibmsim.InputError, match="nothing to draw"):
        ibmsim.plot(ibmsim.list_scenarios())
    with pytest.raises(ibmsim.InputError, match="Give a Result"):
        ibmsim.plot(LIFE)
    with pytest.raises(ibmsim.InputError, match="Give one Matplotlib Axes"):
        ibmsim.plot(sample("run"), ax=Figure().subplots(2))


@pytest.mark.parametrize(
    ("key", "axis"), [("growth.max_length", "growth.max_length (mm)"), ("clutch", "clutch")]
)
def test_a_varied_length_has_its_unit(key, axis):
    swept = ibmsim.sweep(LIFE, vary={key: [90, 100]}, analytic=True, threads=1)
    assert ibmsim.plot(swept).axes[0].get_xlabel() == axis


def test_the_groups_of_a_fit_come_before_its_lines_in_the_legend():
    assert [text.get_text() for text in drawn("fit decay")[1].get_legend().get_texts()] == [*"NS", "Fitted"]


@pytest.mark.parametrize(
    ("harvest", "said"), [({"arrivals": 0.1}, True), ({"hazard": 1, "per_days": 365}, False)]
)
def test_a_caption_names_only_what_is_left_out(harvest, said):
    subject = Subject(ibmsim.analytic(LIFE | {"harvest": harvest}))
    assert ("left out" in on_sheet(subject, figures_of(subject)["survivorship"])[1]) == said


def test_one_spawner_s_output_is_not_drawn_as_certain():
    run = sample("run").summary()
    table = run.tables["output_histogram"][:2].assign(fish=[9, 1])
    ax = ibmsim.plot(replace(run, tables={"output_histogram": table}), "output").axes[0]
    (bar,) = ax.collections[0].get_segments()
    assert bar[:, 1] == pytest.approx([1 / (1 + 1.96**2), 1], rel=1e-3)  # Wilson's, for 1 of 1
    assert ax.get_ylim()[1] > 1.03


@pytest.mark.parametrize(
    ("published", "against", "ratio"), [([4.0, 9.0], "published", 0.5), ([np.nan, 9.0], "analytic", 0.8)]
)
def test_a_study_s_figure_has_only_what_was_computed(published, against, ratio):
    computed = {"simulated": 2, "simulated_se": 0.1, "analytic": 2.5, "analytic_se": 0.2}
    table = pd.DataFrame([computed, {}]).assign(study="a", figure=["made", "lacking"], published=published)
    ax = ibmsim.plot(ibmsim.Result("reproduce", "", tables={"figures": table})).axes[0]
    assert [text.get_text() for text in ax.get_yticklabels()] == ["made"]
    assert against in ax.get_xlabel()
    assert ax.get_legend_handles_labels()[0][-1].get_xdata() == pytest.approx([ratio])
    spans = [np.ptp(each.get_segments()[0][:, 0]) for each in ax.collections]
    assert spans == pytest.approx(2 * 1.96 * np.array([0.1, 0.2]) * ratio / 2, rel=1e-3)


def test_the_bars_of_one_series_do_not_hide_another_s():
    swept = ibmsim.sweep(LIFE, vary={"z": [2, 3, 4], "clutch": [20, 21]}, threads=1)
    ax = ibmsim.plot(swept).axes[0]
    first, second = (bars.get_transform().transform(bars.get_segments()[0])[0, 0] for bars in ax.collections)
    assert second - first > 2 * ax.figure.dpi / 72
    assert [list(line.get_xdata()) for line in ax.lines if line.get_label()[0] == "c"] == [[2, 3, 4]] * 2


@pytest.mark.parametrize(
    ("r0", "se", "scale"), [([0.01, 1, 30], [0.01, 0.1, 1], "log"), ([1, 2, 3], [0.51, 0.1, 0.1], "linear")]
)
def test_the_values_choose_the_scale_and_not_a_noisy_interval(r0, se, scale):
    swept = sample("sweep")
    points = swept.tables["points"].assign(r0=np.array(r0, float), r0_se=se)
    ax = ibmsim.plot(replace(swept, tables=swept.tables | {"points": points})).axes[0]
    assert ax.get_yscale() == scale
    assert min(path.vertices[:, 1].min() for path in ax.collections[0].get_paths()) >= 0


@pytest.mark.parametrize("verb", [ibmsim.simulate, ibmsim.analytic, ibmsim.check])
def test_fish_that_spawn_once_and_die_have_their_fecundity_drawn(verb):
    ax = ibmsim.plot(verb(SEMELPAROUS), "fecundity").axes[0]
    assert np.nanmax(ax.lines[0].get_ydata()) == 500


def test_a_stage_that_lasts_only_the_last_day_of_life_has_its_rates():
    assert ibmsim.analytic(SEMELPAROUS).tables["rates"].clutch_eggs.max() == 500


def test_a_rate_that_no_fish_meets_is_explained():
    run = ibmsim.simulate(SEMELPAROUS, overrides={"horizon_days": 50})
    assert "reach no stage" in ibmsim.plot(run, "fecundity").axes[0].texts[0].get_text()


def test_a_supply_of_eggs_is_not_called_fish():
    scenario = LIFE | {"start": {"stage": "egg"}, "supply": {"counts": [5, 9]}}
    assert ibmsim.plot(ibmsim.analytic(scenario), "supply").axes[0].get_ylabel() == "Supply (eggs per day)"


@pytest.mark.slow
def test_a_caption_promises_no_intervals_where_there_are_none():
    subject = Subject(sample("fit demography"))
    assert "intervals" not in on_sheet(subject, figures_of(subject)["larval_survival"])[1]


def test_the_groups_of_a_decay_fit_are_set_apart():
    first, second = (
        bars.get_transform().transform(bars.get_segments()[0])[0, 0]
        for bars in drawn("fit decay")[1].collections
    )
    assert second > first
