import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ibmsim.errors import InputError
from ibmsim.tables import grid, opening
from ibmsim.tables.reader import Column, read_table

NETS = [Column("date", "date", unique=True), Column("catch", "count", aliases=("n",)), Column("length")]
CLEAN = "date,catch,length\n2024-03-01,1200,4.5\n2024-03-13,0,-5.25\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, columns=NETS, **options):
        (tmp_path / "nets.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table("nets.csv", columns, **options)

    return read


def assert_clean(table):
    assert table.frame["date"].tolist() == [pd.Timestamp("2024-03-01"), pd.Timestamp("2024-03-13")]
    assert table.frame[["catch", "length"]].to_numpy().tolist() == [[1200, 4.5], [0, -5.25]]


ORDINARY = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252": ("Récif\n" + CLEAN).encode("cp1252"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces with units": "Date N Length (cm)\n2024-03-01 1200 4,5\n2024-03-13 0 \t-5,25\n",
    "bars": "| date | n | length |\n|---|---|---|\n| 2024-03-01 | 1200 | 4.5 |\n|2024-03-13|0|-5.25|\n",
    "semicolons": "Date;Catch;Length, cm\n01.03.2024;1.200;4,5\n13.03.2024;0;−5,25\n",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "no-break spaces": CLEAN.replace("1200", "\xa01\u202f200"),
    "full-width digits": CLEAN.replace("4.5", "４．５"),
    "titles": 'Crest nets, 2024\ndate,2024-05-01\n\n# a "note\n' + CLEAN + "\n,,\nSource: our boat, 2024\n",
    "commented header": "# " + CLEAN,
    "headers": CLEAN.replace("date,catch,length", " DATE , Catch ,Length [cm]"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("4.5\n", "4.5\ndate,catch,length\n"),
    "totals": CLEAN + "Total,1200,\n",
    "units": CLEAN.replace("length\n", "length\n-,fish,(cm)\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "write.csv": '"","date","catch","length"\n"1",2024-03-01,1200,4.5\n"2",2024-03-13,0,-5.25\n',
    "write.table": '"date" "catch" "length"\n"1" 2024-03-01 1200 4.5\n"2" 2024-03-13 0 -5.25\n',
    "quoted newline": 'date,note,n,length\n2024-03-01,"torn,\n# net",1200,4.5\n2024-03-13,5" mesh,0,-5.25\n',
    "stray tabs": "date\t\tcatch\tlength\n2024-03-01\t1200\t4.5\t\n2024-03-13\t0\t-5.25\t\n",
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%a %d %b %Y",
        "%Y-%m-%dT23:30:00-10:00",
    ],
)
def test_date_spellings(read, form):
    first, second = (datetime.date(2024, 3, day).strftime(form) for day in (1, 13))
    assert_clean(read(CLEAN.replace("2024-03-01", first).replace("2024-03-13", second)))


def test_spreadsheet_serials_are_dates_with_a_warning(read):
    table = read(CLEAN.replace("2024-03-01", "45352").replace("2024-03-13", "45364.5"))
    assert_clean(table)
    assert "spreadsheet dates" in table.warnings[0]


def test_ambiguous_dates_are_refused_until_the_order_is_given(read):
    content = "Day,catch,length\n01/03/2024,1,1\n02/03/2024,1,1\n"
    with pytest.raises(InputError, match=r"nets.csv, row 2, column 'Day'.*date=Day:dmy.*YYYY-MM-DD"):
        read(content, headers={"date": "Day"})
    assert read(content, headers={"date": "Day:dmy"}).frame["date"][3] == pd.Timestamp("2024-03-02")
    assert read(content, headers={"date": "day:mdy"}).frame["date"][3] == pd.Timestamp("2024-02-03")


def test_one_date_column_settles_the_order_of_another(read):
    table = read("out,back\n1/2/20,3/25/20\n", [Column("out", "date"), Column("back", "date")])
    assert table.frame["out"][2] == pd.Timestamp("2020-01-02")


def test_every_problem_is_reported_at_once_with_its_place(read):
    rows = ["Nets", "Date,N,Length", "2024-03-01,-2,4", "", "2024-03-01,2.5,ca. 4", "2024-02-30,1,inf"]
    with pytest.raises(InputError) as caught:
        read("\n".join(rows))
    assert [problem.split(". ")[0] for problem in caught.value.problems] == [
        "nets.csv, row 3, column 'N': '-2' is negative",
        "nets.csv, row 5, column 'Date': '2024-03-01' repeats row 3",
        "nets.csv, row 5, column 'N': '2.5' is not a whole number",
        "nets.csv, row 5, column 'Length': 'ca",
        "nets.csv, row 6, column 'Date': '2024-02-30' is not a date",
        "nets.csv, row 6, column 'Length': 'inf' is not a number",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\0\x81", "not text"),
        (b"PK\x03\x04broken", "not a workbook"),
        (CLEAN.replace("catch", "fish"), "no column 'catch'.*--column catch=HEADER"),
        (CLEAN.replace("4.5", "4,5"), "row 2: the header has 3 cells, and this row 4"),
        (CLEAN.replace(",", " ").replace(" 0 ", " "), "row 3: the header has 3 cells, and this row 2"),
        (CLEAN.replace("4.5", '"4.5'), "row 2: a quotation mark"),
        (CLEAN.replace("length", "length,Length"), "could each be 'length'"),
        (CLEAN.replace("2024-03-01", "14/03/2024").replace("2024-03-13", "03/15/2024"), "same order"),
        ("date\tcatch\tlength\n2024-03-01\t3\t1,234\n", "could be 1.234 or 1234"),
        ("date;catch;length\n2024-03-01;1.200;4\n", "could be 1.2 or 1200"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "value", "warned"),
    [
        ("x\ty\n1,234\t1\n2,5\t1\n", 1.234, False),
        ("x\ty\n1,234\t1\n2.5\t1\n", 1234, False),
        ("x\ty\n1,234\t0,5\n", 1.234, True),
        ("x\ty\n1,234\t0.5\n", 1234, True),
        ('x,y\n1.234,"1,2"\n2.5,a\n', 1.234, False),
        ("x\ty\n1.520\t1\n200\t1\n", 1.52, True),
        ("x\ty\n1.520\t1\n200\t1\n2.5\t1\n", 1.52, False),
        ("x\n1,5\n2,5\n", 1.5, False),
        ("x,y\n45%,1\n", 0.45, False),
        ("x,y\nTRUE,1\nFALSE,1\n", 1, False),
    ],
)
def test_the_decimal_mark_comes_from_the_whole_file(read, content, value, warned):
    table = read(content, [Column("x")])
    assert table.frame["x"][2] == value
    assert bool(table.warnings) == warned


def test_missing_values_are_dropped_kept_or_refused_and_never_zero(read):
    content = "x,y\n1,1\nNA,2\n,3\nnull,4\n#N/A,5\n"
    dropped = read(content, [Column("x")])
    assert dropped.frame.index.tolist() == [2]
    assert dropped.warnings == ["nets.csv: left out 4 rows (3, 4, 5, 6) with no value for 'x'."]
    with pytest.raises(InputError, match=r"1 usable row.*left out 4 rows"):
        dropped.require_rows(3, "for a line")
    assert read(content, [Column("x", missing="keep")]).frame["x"].isna().sum() == 4
    with pytest.raises(InputError, match="row 3, column 'x': has no value"):
        read(content, [Column("x", missing="refuse")])


def test_rows_that_are_left_out_are_counted(read):
    warnings = read(CLEAN + "#2024-03-14,3,4\nTotal,1203,\n").warnings
    assert [warning.split("left out ")[1] for warning in warnings] == [
        "1 row (row 4) marked as a comment.",
        "1 row (row 5) holding a total or a mean.",
    ]


def test_names_stay_as_written(read):
    columns = [Column("site", "text", missing="keep"), Column("tag", "text")]
    assert read("tag,site\n007,NA\n1e3,\n", columns).frame.to_numpy().tolist() == [
        ["NA", "007"],
        [None, "1e3"],
    ]
    assert read("tag,site,x\n#1,a,2\n#2,b,3\n", columns).frame["tag"].tolist() == ["#1", "#2"]
    assert read("tag\nNorth reef\nSouth reef\n", columns[1:]).frame["tag"][3] == "South reef"


def test_names_that_look_alike_are_one_and_near_twins_are_pointed_out(read):
    table = read("site,x\nRécif N,1\nRe\u0301cif\xa0N,2\nrécif n,3\n", [Column("site", "text")])
    assert table.frame["site"].nunique() == 2
    assert "two names" in table.warnings[0]


@pytest.mark.parametrize("twin", ["Cove.", "Ｃｏｖｅ"])
def test_a_stray_stop_or_wide_letters_are_pointed_out(read, twin):
    assert "two names" in read(f"site,x\nCove,1\n{twin},2\n", [Column("site", "text")]).warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("width (cm),x\n180,1\n", "is in cm, and 'width' must be in m"),
        ("width,x\n1.8 m,1\n", "Put the unit in the header"),
        ("width,x\n10+,1\n", "not a number but a bound"),
    ],
)
def test_units_and_bounds_are_refused_with_their_cure(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, [Column("width", unit="m")])


def test_a_merged_date_belongs_to_each_row_and_a_merged_number_does_not(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in ([], [None, "date", "catch", "net"], [None, "2024-03-01", 7, 1], [None, None, None, 2]):
        book.active.append(row)
    book.active.merge_cells("B3:B4")
    book.active.merge_cells("C3:C4")
    book.save(path)
    frame = read_table(path, [Column("date", "date"), Column("catch", missing="keep")]).frame
    assert frame["date"].tolist() == [pd.Timestamp("2024-03-01")] * 2
    assert frame["catch"].isna().tolist() == [False, True]


def test_a_padded_comment_is_not_taken_for_a_header_of_dates(read):
    table = read("# Trawls,,\nlength,2024-03-01,2024-04-01\n40,5,2\n", [Column("length")], others="number")
    assert table.frame.to_numpy().tolist() == [[40, 5, 2]]


def test_a_header_in_another_unit_of_time_is_not_taken(read):
    days = [Column("days", aliases=("time",))]
    assert "days" in read("Time (d),x\n1,2\n", days)
    with pytest.raises(InputError, match="no column 'days'"):
        read("Time (years),x\n1,2\n", days)


def test_the_users_mapping_wins_and_its_slips_get_the_nearest_name(read):
    assert read(
        "x,y\n1,2\n", [Column("x"), Column("y", required=False)], headers={"x": "Y"}
    ).frame.to_dict() == {"x": {2: 2}}
    with pytest.raises(InputError, match="Did you mean 'catch'"):
        read(CLEAN, headers={"cach": "catch"})
    with pytest.raises(InputError, match="Did you mean 'length'"):
        read(CLEAN, headers={"length": "lenght"})


def test_other_columns_keep_their_headers(read):
    content = "Patches\nname;Area (ha);rule\n007;1,5;a*2\nB;2;0,25\n"
    assert read(content, [], others="text").frame.to_numpy().tolist() == [
        ["007", "1.5", "a*2"],
        ["B", "2", "0.25"],
    ]
    frame = read(content, [Column("name", "text")], others="number").frame
    assert frame["Area (ha)"].tolist() == [1.5, 2]
    assert frame["rule"].tolist() == ["a*2", "0.25"]


def test_a_dataframe_gives_what_its_file_gives():
    frame = pd.DataFrame({"Catch": [1200, 0, None], "length": [4.5, -5.25, 1.234]})
    frame.index = pd.to_datetime(["2024-03-01", "2024-03-13", "2024-03-14"]).rename("date")
    table = read_table(frame, NETS, name="supply")
    assert_clean(table)
    assert table.at(2, "catch") == "supply, row 2, column 'Catch'"
    values = np.random.default_rng(1).lognormal(0, 20, 100)
    assert (read_table(pd.DataFrame({"x": values}), [Column("x")]).frame["x"] == values).all()


def test_a_workbook_is_searched_for_the_sheet_with_the_table(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Nets")
    for row in ([], [None, "Crest nets"], [None, "Date", "Catch", "Length"]):
        sheet.append(row)
    sheet.append([None, datetime.datetime(2024, 3, 1, 6), 1200, 4.5])
    sheet.append([None, datetime.date(2024, 3, 13), "0", "-5,25"])
    book.save(path)
    assert_clean(table := read_table(path, NETS))
    assert table.at(table.frame.index[0], "catch") == f"{path}#Nets, row 4, column 'Catch'"
    book.copy_worksheet(sheet)
    book.save(path)
    assert_clean(read_table(f"{path}#nets", NETS))
    with pytest.raises(InputError, match="several sheets"):
        read_table(path, NETS)
    with pytest.raises(InputError, match="Did you mean 'Nets'"):
        read_table(f"{path}#Net", NETS)
    sheet["XFD1048576"] = "stray"
    book.save(path)
    with pytest.raises(InputError, match="stray cells"):
        read_table(path, NETS)


def test_tables_over_the_limits_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="rows, and the limit"):
        read("x\n" + "1\n" * grid.MOST_ROWS)
    with pytest.raises(InputError, match="columns, and the limit"):
        read("x," * grid.MOST_COLUMNS + "x\n")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(opening.LIMIT_MB * 2**20 + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_table(tmp_path / "huge.csv", NETS)


def test_the_public_files_read_as_saved(shared_data):
    for path in shared_data.glob("*/*.csv"):
        expected = pd.read_csv(path).select_dtypes("number")
        frame = read_table(path, [], others="number").frame
        np.testing.assert_allclose(frame[expected.columns], expected, rtol=1e-11, err_msg=path.name)
    anemones = read_table(shared_data / "decay/dascyllus_anemones.tab", [], others="number").frame
    assert anemones[["init", "surv"]].iloc[-1].tolist() == [50, 2]
    turtles = read_table(shared_data / "growth/loggerhead_tags.txt", [], others="number").frame
    assert turtles.shape == (17, 5)
