"""The studies behind docs/surveys.md. `-s` prints them."""

import pytest

import ibmsim

pytestmark = pytest.mark.slow


def main_rows(scenario, **options):
    result = ibmsim.study(scenario, **options)
    print(f"\n{result.tables['summary']}")
    table = result.tables["performance"]
    return table[table["metric"] == table["metric"][0]].set_index("method")


def test_the_likelihood_covers_the_settlement_loss():
    rows = main_rows("unicornfish", repeats=300, method=["likelihood", "least-squares"])
    assert 0.90 <= rows["coverage"]["likelihood"] <= 0.99
    assert rows["failed"]["likelihood"] == 0


def test_the_round_trip_covers_the_larval_survival():
    rows = main_rows("damselfish-tagged", repeats=200)
    assert 0.90 <= rows["coverage"]["full"] <= 0.99
    assert rows["failed"]["full"] < 0.05
