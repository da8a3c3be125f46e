"""Reference values were worked out apart from this package, from the papers' equations."""

import json
import shlex
from dataclasses import replace

import pytest
from click.testing import CliRunner

import ibmsim
from ibmsim.cli.main import ibmsim as command
from ibmsim.experiments import reproduce as module
from ibmsim.experiments.published import studies

REFERENCES = {
    "damselfish": {
        "Lifetime eggs at the mean parameters": 3053.6,
        "Lifetime eggs: median of the draws": 2970,
        "Lifetime eggs: 97.5% point": 12300,
        "Lifetime eggs if L_inf varies": 3531.2,
        "Replacement S_L at the means": 1.0916e-3,
        "Replacement S_L: 2.5% point": 2.70e-4,
        "Median S_L for R0 = 1.1": 1.1 * 1.12e-3,
        "S_L from larval mortality": 4.740e-5,
        "S_L from mortality, rates at dawn": 3.77e-5,
        "S_L, hazard flat below 6 mm": 3.680e-4,
        "Flat below 6 mm, rates at dawn": 3.32e-4,
    },
    "unicornfish": {
        "Settlement loss, %": 60.8,
        "First-day loss, largest cohort, %": 19.8,
        "First-day loss without crowding, %": 8.9,
        "Fit to ages: largest cohort, %": 20.0,
        "Juveniles at the peak": 12021.3,
    },
    "halibut": {
        "λ a month: coast 1987": 0.9389,
        "Mean λ: bay": 1.121,
        "Fixed durations: bay 1988": 1.0463,
        "Embayment use needed, 2002, %": 31,
        "One habitat a fish, 2002, %": 7,
    },
    "clownfish": {"LEP in a middling patch": 783.4},
}


@pytest.fixture
def one_figure(monkeypatch):
    """A study cut down to one cheap figure."""
    study = studies()["unicornfish"]
    figure = study.figures[3]
    calls = {reading.call: study.calls[reading.call] for reading in (figure.analytic, figure.simulated)}
    short = study.model_copy(update={"figures": (figure,), "calls": calls})
    monkeypatch.setattr(module, "studies", lambda: {"unicornfish": short})


def invoke(*words):
    return CliRunner().invoke(command, words, catch_exceptions=False)


@pytest.mark.parametrize("study", studies())
def test_a_study_meets_its_references(study):
    result = ibmsim.reproduce(study)
    figures = result.tables["figures"].set_index("figure")
    for name, reference in REFERENCES[study].items():
        error = figures["analytic_se"].fillna(0)[name]
        assert figures["analytic"][name] == pytest.approx(reference, abs=4 * error + 0.005 * reference), name
    for column in ("analytic", "simulated"):
        assert (figures[column].notna() == (figures[f"{column}_command"] != "")).all()
    assert (figures["simulated_se"].dropna() > 0).sum() == figures["simulated"].count() > 0
    assert (result.failed, result.warnings) == (0, [])


@pytest.mark.parametrize("study", studies().values(), ids=studies())
def test_every_call_and_note_is_used(study):
    readings = [each for figure in study.figures for each in (figure.analytic, figure.simulated) if each]
    assert {reading.call for reading in readings} == set(study.calls)
    assert {figure.note for figure in study.figures} - {None} == set(study.notes)


def test_the_stated_command_gives_the_value_and_the_seed_changes_it(one_figure):
    rows = [
        json.loads(invoke("reproduce", "unicornfish", "--json", *seed).stdout)["tables"]["figures"][0]
        for seed in (["--seed", "7"], [])
    ]
    again = json.loads(invoke(*shlex.split(rows[0]["simulated_command"])[1:], "--json").stdout)
    loss = 100 * (1 - again["metrics"]["settlement_survival"]["value"])
    assert rows[0]["simulated"] == pytest.approx(loss, rel=1e-12)
    assert rows[0]["simulated"] != rows[1]["simulated"]


def test_a_simulator_that_is_wrong_is_reported(one_figure, monkeypatch):
    def biased(scenario, *, overrides, **options):
        return ibmsim.simulate(scenario, overrides=overrides | {"alpha_s": 1}, **options)

    monkeypatch.setattr(module, "simulate", biased)
    result = ibmsim.reproduce("unicornfish")
    assert result.failed == 1
    assert "settlement loss, %' is more than 4 standard errors" in result.warnings[0]


def test_it_is_stored_and_no_local_file_stands_in(one_figure, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "unicornfish").write_text("not a scenario")
    printed = invoke("reproduce", "unicornfish", "-o", "study.h5").stdout
    assert "Warning" not in printed
    assert invoke("summary", "study.h5").stdout == printed


def test_an_unknown_study_is_refused():
    ran = invoke("reproduce", "halibot")
    assert (ran.exit_code, ran.stderr) == (
        2,
        "Error: study: there is no 'halibot'. Did you mean 'halibut'?\n",
    )


def test_a_warning_that_was_not_expected_is_passed_on(one_figure, monkeypatch):
    def warned(scenario, **options):
        return replace(ibmsim.analytic(scenario, **options), warnings=["Something new."])

    monkeypatch.setattr(module, "analytic", warned)
    assert ibmsim.reproduce("unicornfish").warnings == ["unicornfish: Something new."]
