import numpy as np
import pandas as pd
import pytest
from fitting.lagoons import exact_tables, surveyed

from ibmsim import InputError, fit

EXACT, RAW = exact_tables(), surveyed(np.random.default_rng(1))
TOTALS = {name: EXACT[name] for name in ("supply", "abundance")}
COUNTS = {name: RAW[name] for name in ("supply", "abundance")}


def loss(**arguments):
    return fit.settlement(**arguments, method="least-squares").metrics["settlement_loss"].value


def edited(table, row, column, value):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("supply", "message"),
    [
        (edited(EXACT["supply"], 2, "arrivals", -4), r"s\.csv, row 4, column 'arrivals': '-4' is negative"),
        (edited(EXACT["supply"], 2, "arrivals", "lots"), r"s\.csv, row 4, column 'arrivals': 'lots'"),
        (EXACT["supply"].iloc[[0, 1, 2, 1]], r"s\.csv, row 5, column 'date': repeats the date of row 3"),
        (RAW["supply"].iloc[[0, 1, 2, 1]], "row 5, column 'date': repeats the date and net of row 3"),
        (edited(RAW["supply"], 2, "count", 1.5), "row 4, column 'count': '1.5' is not a whole number"),
        (EXACT["supply"][:4].assign(date=[f"0{day}/03/1998" for day in range(1, 5)]), "column 'date'.*dmy"),
        (edited(EXACT["supply"], 15, "date", pd.Timestamp("1999-03-05")), "row 17, column 'date': comes 366"),
        (EXACT["supply"][:4], "too few points"),
        (EXACT["supply"].assign(arrivals=0), "some fish"),
        (RAW["supply"].drop(columns="net_width_m"), "--net-width-m"),
        (RAW["supply"].rename(columns={"count": "arrivals"}), "--column count=arrivals"),
        (edited(RAW["supply"], 0, "crest_m", 100), "row 2, column 'crest_m': differs from the 1,000"),
        (RAW["supply"].assign(crest_m=1), "larger than crest_m"),
    ],
)
def test_a_bad_supply_is_refused_with_its_place(tmp_path, supply, message):
    supply.to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(InputError, match=message):
        fit.settlement(supply=tmp_path / "s.csv", abundance=EXACT["abundance"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"abundance": None}, "nothing to fit"),
        ({"method": "likelyhood"}, "Did you mean 'likelihood'"),
        ({"method": "likelihood", "hold_peak": True}, "--hold-peak"),
        ({"detection": 80}, "--detection"),
        ({"crest_m": float("nan")}, "--crest-m"),
        ({"lagoon_m2": 5e5}, "holds totals"),
        ({"ageing_error_days": 1}, "applies to the table --ages"),
        ({"columns": {"arivals": "x"}}, "Did you mean 'arrivals'"),
        ({"columns": {"date": "Night"}}, "has no column 'Night'"),
        ({"ages": EXACT["ages"], "collection_date": "4/3/98"}, "--collection-date"),
        ({"ages": EXACT["ages"], "collection_date": "1998-03-01"}, "after the otoliths were taken"),
        ({"ages": EXACT["ages"].rename(columns={"count": "tally"})}, "has no column 'count'"),
        ({"durations": RAW["durations"].replace("netted", "trap")}, "'trap' is neither"),
        ({"durations": RAW["durations"][:148]}, "has 2 'survivor' fish"),
    ],
)
def test_bad_options_and_tables_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        fit.settlement(**TOTALS | arguments)


def test_the_problems_of_all_tables_come_at_once():
    with pytest.raises(InputError) as error:
        fit.settlement(
            supply=edited(EXACT["supply"], 1, "arrivals", -1),
            abundance=edited(EXACT["abundance"], 1, "juveniles", "many"),
        )
    assert [problem.split(",")[0] for problem in error.value.problems] == ["supply", "abundance"]


def test_order_headers_and_the_place_of_the_effort_change_nothing():
    nets = (
        RAW["supply"]
        .drop(columns=["net_width_m", "crest_m"])
        .rename(columns={"date": "Night", "count": "Naso"})
    )
    transects = RAW["abundance"].rename(columns={"count": "Seen"}).sample(frac=1, random_state=1)
    columns = {"date": "Night", "supply.count": "Naso", "abundance.count": "Seen"}
    mine = loss(supply=nets, abundance=transects, columns=columns, net_width_m=3.6, crest_m=2000)
    assert mine == pytest.approx(loss(**COUNTS))
    summed = RAW["supply"].groupby("date").agg(count=("count", "sum"), nets=("net", "size")).reset_index()
    assert loss(**COUNTS | {"supply": summed}, net_width_m=1.8) == pytest.approx(mine)


def test_a_list_of_fish_equals_their_tally():
    tally = RAW["ages"]
    fish = tally.loc[tally.index.repeat(tally["count"])].drop(columns="count")
    assert loss(**COUNTS, ages=fish) == pytest.approx(loss(**COUNTS, ages=tally))


def test_the_collection_date_and_blank_counts_are_respected():
    ages = exact_tables(EXACT["supply"]["arrivals"].to_numpy()[:12])["ages"]
    result = fit.settlement(
        supply=EXACT["supply"], ages=edited(ages, 4, "count", None), collection_date="1998-03-01"
    )
    assert result.metrics["first_day_loss_max"].value == pytest.approx(0.1979, abs=1e-4)
    assert "1 date (1998-02-22) with no count" in result.warnings[0]


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"supply": edited(EXACT["supply"], 7, "arrivals", None)}, "1 missing night (1998-02-25)"),
        ({"supply": EXACT["supply"][:12]}, "left out 4 mornings (1998-03-02"),
        ({"supply": EXACT["supply"][4:]}, "juveniles predate the supply"),
        ({"supply": EXACT["supply"].eval("arrivals = arrivals / 10")}, "scaled to the same area"),
        ({"supply": RAW["supply"].drop(columns="crest_m")}, "scaled to crest_m = 1,000"),
        ({"supply": RAW["supply"].drop(columns="net")}, "each row was taken as one net"),
        ({"ages": EXACT["ages"][:12]}, "has no row for 4 dates"),
        ({"supply": edited(RAW["supply"], 50, "count", 999)}, "1 row (row 50) is over 10 times"),
        ({"supply": RAW["supply"].query("count > 0")}, "list it with 0"),
        ({"supply": RAW["supply"], "crest_m": 900}, "--crest-m was used in place of"),
        ({"abundance": EXACT["abundance"].rename(columns={"juveniles": "juveniles (per ha)"})}, "a density"),
    ],
)
def test_what_was_left_out_or_assumed_is_said(tables, warning):
    assert warning in " ".join(fit.settlement(**TOTALS | tables).warnings)


def test_nets_dated_by_the_evening_are_noticed():
    evenings = EXACT["supply"].assign(date=EXACT["supply"]["date"] - pd.Timedelta(days=1))
    assert "a day later" in " ".join(fit.settlement(**TOTALS | {"supply": evenings}).warnings)
    assert "a day later" not in " ".join(fit.settlement(**TOTALS).warnings)


def test_a_tally_of_durations_equals_their_list():
    tally = RAW["durations"].value_counts().reset_index()
    listed, tallied = (fit.settlement(**TOTALS, durations=t).metrics for t in (RAW["durations"], tally))
    for name in ("duration_shift_days", "selection_p"):
        assert tallied[name].value == pytest.approx(listed[name].value)


def test_beta_is_said_to_be_per_fish_in_the_lagoon():
    """A lagoon a quarter the size, with the same densities, has four times the β."""
    whole = fit.settlement(**COUNTS, method="least-squares")
    quarter = fit.settlement(**COUNTS, method="least-squares", crest_m=250, lagoon_m2=250_000)
    assert "Multiply it by 0.25 for densities per km², or by 25" in quarter.findings[-1]
    assert 0.25 * quarter.metrics["beta_p"].value == pytest.approx(whole.metrics["beta_p"].value, rel=1e-3)
