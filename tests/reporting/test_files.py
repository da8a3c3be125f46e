"""`ibmsim plot` and `ibmsim report`, and what they write."""

import html
import re
import tomllib
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import h5py
import pandas as pd
import pytest
from click.testing import CliRunner
from reporting.samples import LIFE, network, sample

import ibmsim
from ibmsim.cli.main import ibmsim as command
from ibmsim.reporting.page_tables import page_table


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitted = sample("fit decay")
    ibmsim.save(replace(fitted, provenance={**fitted.provenance, "command": "ibmsim fit <a>"}), "fit.h5")
    return lambda line: CliRunner().invoke(command, line.split())


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")])
def test_the_ending_chooses_the_format(call, name, start):
    assert "--figure: estimates" in call(f"plot fit.h5 -o {name}").stdout
    assert Path(name).read_bytes().startswith(start)
    assert b"/Type3" not in Path(name).read_bytes()


def test_a_folder_gets_every_figure_or_none(call):
    Path("all").mkdir()
    Path("all/estimates.svg").write_text("mine")
    assert call("plot fit.h5 -o all --format svg").exit_code == 2
    assert [path.read_text() for path in Path("all").iterdir()] == ["mine"]
    assert call("plot fit.h5 -o all --format svg --force").exit_code == 0
    assert sorted(path.name for path in Path("all").iterdir()) == ["decay.svg", "estimates.svg"]


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("plot fit.h5 -o a.jpg", "is not a .png, .pdf or .svg"),
        ("plot fit.h5 -o a.png --format pdf", "Leave --format out"),
        ("plot fit.h5 -o all --figure other", "Choose from: decay, estimates"),
        ("plot fit.h5 -o fit.h5/all", "could not be made"),
        ("plot none.h5 -o a.png", "none.h5"),
        ("report fit.h5 -o fit.h5 --force", "is not an .html file"),
        ("report fit.h5 -o nowhere/a.html", "does not exist"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(call, line, cure):
    done = call(line)
    assert (done.exit_code, cure in done.stderr) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["fit.h5"]


def test_letters_that_the_font_lacks_are_warned_of(call):
    ibmsim.save(ibmsim.check(network(["珊瑚", "b"])), "check.h5")
    assert "the font lacks" in call("plot check.h5 -o a.png --figure connectivity").stdout


def test_a_result_s_warnings_come_with_its_figures(call):
    ibmsim.save(replace(sample("fit decay"), warnings=["Too few fish."]), "rough.h5")
    assert "Warning: Too few fish." in call("plot rough.h5 -o a.svg").stdout


def test_a_page_has_the_command_as_it_was_typed(call):
    assert call("report fit.h5 -o a.html").exit_code == 0
    assert "<pre>ibmsim fit &lt;a&gt;</pre>" in Path("a.html").read_text("utf-8")


def test_a_page_names_the_release_that_made_the_result(call):
    with h5py.File("fit.h5", "r+") as file:
        file.attrs["versions"] = '{"ibmsim": "0.0.7", "numpy": "2.1"}'
    assert call("report fit.h5 -o a.html").exit_code == 0
    assert "made with ibmsim 0.0.7, numpy 2.1." in Path("a.html").read_text("utf-8")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    result = replace(sample("run").summary(), warnings=["<u>Careful</u>"])
    result = replace(result, tables=result.tables | {"<q>": pd.DataFrame({"<s>_x": ["<em>"]})})
    ibmsim.report(result, output=(path := tmp_path_factory.mktemp("page") / "run.html"))
    return path.read_text("utf-8")


def test_the_finding_comes_first(page):
    assert re.findall(r'<h2 id="(\w+)"', page) == [
        *("figures", "tables", "warnings", "parameters", "model", "reproduce")
    ]
    assert html.unescape(page).index(sample("run").summary().findings[0]) < page.index("<table>")
    assert page.count("<img ") == 8
    assert f"Cut to 8 of {len(sample('run').summary().tables['life_table']):,} rows" in page


def test_the_page_needs_nothing_and_a_user_s_text_stays_text(page):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    assert not {tag for tag, _ in tags} & {"script", "link", "i", "u", "q", "s", "em"}
    links = [keys[key] for _, keys in tags for key in ("src", "href") if key in keys]
    assert all(link.startswith(("data:image/svg+xml;base64,", "#")) for link in links)
    assert all(html.escape(text) in page for text in (LIFE["name"], LIFE["source"], LIFE["sources"]["z"]))


def test_the_listed_scenario_repeats_the_run(page):
    assert "<pre>ibmsim run scenario.toml</pre>" in page
    listed = html.unescape(re.search(r'<pre class="listing">(.*?)</pre>', page, re.DOTALL)[1])
    assert ibmsim.simulate(tomllib.loads(listed)).summary().metrics == sample("run").summary().metrics


def test_a_wide_table_goes_on_below_and_says_what_is_cut():
    table = page_table("wide", pd.DataFrame({f"c{n}": [n + 0.5, None] for n in range(100)}), central=False)
    assert {block.headers[0] for block in table.blocks} == {"c0"}
    shown = ["c0", *(header for block in table.blocks for header in block.headers[1:])]
    assert shown == [f"c{n}" for n in range(len(shown))]
    assert table.cut == f"the first {len(shown)} of 100 columns"
    assert [row[1] for row in table.blocks[0].rows] == ["1.500", ""]
