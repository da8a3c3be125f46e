"""Each bundled stress test states its command, which the manual repeats and which runs."""

import json
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from ibmsim.cli.main import ibmsim as command
from ibmsim.scenario.finding import bundled

MANUAL = (Path(__file__).parents[2] / "docs" / "stress-tests.md").read_text(encoding="utf-8")
SMALL = {
    "stress-crowding": ["replicates=2"],
    "stress-durations": ["horizon_days=2400"],
    "stress-harvest": ["replicates=2"],
    "stress-males": ["start.count=5000", "horizon_days=2000"],
    "stress-replacement": [
        "start.count=500",
        "replicates=1",
        "horizon_days=800",
        "population.burn_in_days=0",
    ],
    "stress-seasons": ["supply.days=2", "horizon_days=1500"],
    "stress-years": ["start.count=500", "replicates=1", "horizon_days=800", "population.burn_in_days=0"],
}


@pytest.mark.parametrize("name", [name for name in bundled() if name.startswith("stress-")])
def test_the_stated_command_is_in_the_manual_and_its_points_differ(name):
    line = bundled()[name].read_text(encoding="utf-8").splitlines()[1].lstrip("# ")
    assert line in MANUAL
    words = shlex.split(line)[1:] + [word for change in SMALL[name] for word in ("--set", change)]
    ran = CliRunner().invoke(command, [*words, "--json"])
    assert ran.exit_code == 0, ran.output
    assert any(row["difference"] for row in json.loads(ran.stdout)["tables"]["contrasts"])
