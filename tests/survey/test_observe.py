import json
import shlex
from dataclasses import fields

import numpy as np
import pytest
from click.testing import CliRunner
from survey.reefs import CHANCES, PLAIN, TWO_PATCHES

import ibmsim
from ibmsim.cli.main import ibmsim as command
from ibmsim.cli.observe import SETTINGS
from ibmsim.survey.kinds import SURVEYS


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my runs")
    ibmsim.simulate("unicornfish", overrides={"replicates": 2}, output=folder / "lagoon.h5", threads=1)
    ibmsim.simulate(TWO_PATCHES, output=folder / "patches.h5", threads=1)
    ibmsim.simulate(PLAIN, output=folder / "reef.h5", threads=1)
    return folder


def follow_the_advice(run, folder, *words):
    """Observe, and run the last line that is printed."""
    observed = CliRunner().invoke(command, ["observe", str(run), "-o", str(folder), *words])
    assert observed.exit_code == 0, observed.output
    advice = next(line for line in observed.stdout.splitlines() if line.startswith("ibmsim fit"))
    fitted = CliRunner().invoke(command, [*shlex.split(advice)[1:], "--json"])
    assert fitted.exit_code == 0, fitted.output
    return json.loads(fitted.stdout)


def assert_near(metric, truth):
    """Within twice the reach of the 95% interval."""
    assert 2 * metric["low"] - metric["value"] < truth < 2 * metric["high"] - metric["value"]


def test_a_lagoon_gives_its_loss(runs, tmp_path):
    metrics = follow_the_advice(
        runs / "lagoon.h5", tmp_path, "--effort", "nets=100", "--effort", "transects=100"
    )["metrics"]
    assert_near(metrics["settlement_loss"], 0.608)
    assert metrics["settlement_loss"]["high"] - metrics["settlement_loss"]["low"] < 0.1
    assert_near(metrics["duration_shift_days"], 0)


def test_patches_give_their_retention(runs, tmp_path):
    rows = follow_the_advice(runs / "patches.h5", tmp_path)["tables"]["intervals"]
    found = {(row["patch"], row["metric"]): row for row in rows}
    lifetime_eggs = 0.5 * 17 * np.exp(-0.025) / -np.expm1(-0.05)
    for patch, chances, home in zip(("North", "=South"), CHANCES, np.diag(CHANCES), strict=True):
        assert_near(found[patch, "local_retention"], 0.01 * home)
        assert_near(found[patch, "recruits_per_egg"], 0.01 * chances.sum())
        assert_near(found[patch, "self_persistence"], 0.01 * home * lifetime_eggs)


def test_a_reef_gives_its_larval_survival(runs, tmp_path):
    metrics = follow_the_advice(runs / "reef.h5", tmp_path)["metrics"]
    for name, truth in ibmsim.analytic(PLAIN).metrics.items():
        if name in ("lifetime_eggs", "larval_survival_replacement"):
            assert_near(metrics[name], truth.value)
    assert ibmsim.load(tmp_path / "fitted.toml").growth.form == "von-bertalanffy"


def test_the_seed_and_the_replicate_choose_the_sample(runs):
    def catches(**options):
        return ibmsim.observe(runs / "lagoon.h5", **options).tables["supply"]["count"].tolist()

    assert catches() == catches(seed=1)
    assert catches(seed=2) != catches() != catches(replicate=1)
    assert catches() == ibmsim.observe(ibmsim.open_run(runs / "lagoon.h5")).tables["supply"]["count"].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effort": {"net": 3, "detection": "2"}}, "(?s)Did you mean 'nets'.*a share above 0"),
        ({"effort": {"first_nets": "2/x"}}, "joined by /"),
        ({"survey": "parentage"}, r"needs a \[population\]"),
        ({"survey": "tagging"}, r"\[growth\]"),
        ({"replicate": 2}, "from 0 to 1"),
    ],
)
def test_bad_options_are_refused(runs, options, message):
    with pytest.raises(ibmsim.InputError, match=message):
        ibmsim.observe(runs / "lagoon.h5", **options)


def test_tables_are_not_overwritten_unasked(runs, tmp_path):
    (tmp_path / "ages.csv").write_text("mine")
    with pytest.raises(ibmsim.InputError, match="already exists"):
        ibmsim.observe(runs / "lagoon.h5", output=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["ages.csv"]


@pytest.mark.parametrize("name", SURVEYS)
def test_the_help_has_every_setting_and_its_default(name):
    words = SETTINGS.split()
    for option in fields(SURVEYS[name].effort):
        default = "/".join(f"{x:g}" for x in np.atleast_1d(option.default or 0))
        assert (option.name if option.default is None else f"{option.name}={default}") in words
