"""Stage matrices: elasticities, LTRE, and growth by habitat."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmsim.reporting import marks
from ibmsim.reporting.axes import label
from ibmsim.reporting.categories import MOST_ROWS, dots, grid
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import COLOURS, GREY, MOST_SERIES
from ibmsim.reporting.subject import Offers, Subject
from ibmsim.reporting.wording import literal, measure

_MOST_CASES_AS_DOTS = 4
_MOST_ENTRIES_IN_GRID = 14
_WAYS = {
    "lambda_mixing_fish": ("Each fish in one habitat", "-"),
    "lambda_mixing_rates": ("Rates averaged", "--"),
}


def offer(subject: Subject) -> Offers:
    tables = subject.tables
    if "share_curve" in tables:
        yield "habitat_use", _habitat_use
    if len(tables.get("cases", ())) > 1:
        yield "cases", partial(_growth, "cases", "lambda_matrix")
    for name, table, column, draw in (
        ("elasticities", "matrix_entries", "elasticity", _elasticities),
        ("ltre", "ltre", "contribution", _ltre),
        ("stable_stages", "matrix_stages", "stable_share", _stable_stages),
        ("nurseries", "nurseries", "lambda_matrix", partial(_growth, "nurseries", "recruit_share")),
    ):
        if table in tables and tables[table][column].notna().any():
            yield name, draw


def _cases(table: pd.DataFrame, first: str) -> pd.Series:
    """Each row's case, from the columns of labels that come before `first`."""
    labels = table.iloc[:, : table.columns.get_loc(first)].astype(str)
    return pd.Series([" ".join(row) for row in labels.to_numpy()], table.index)


def _by_case(ax: Axes, table: pd.DataFrame, first: str, column: str, unit: str) -> str:
    parts = table["stage"] if first == "stage" else _entries(table)
    cases = _cases(table, first)
    wide = table[column].groupby([parts, cases]).sum(min_count=1).unstack(fill_value=0)
    wide = wide.reindex(parts.unique(), columns=cases.unique())
    if len(wide.columns) <= _MOST_CASES_AS_DOTS:
        note = dots(ax, list(wide.index), {case: Values.exact(wide[case]) for case in wide}, stems=True)
        marks.upright(ax, 0)
        label(ax, unit)
        return note
    kept = wide[wide.index.isin(wide.abs().max(axis=1).nlargest(_MOST_ENTRIES_IN_GRID).index)]
    grid(ax, kept.to_numpy(float).T, list(kept.columns), list(kept.index), unit)
    label(ax, "Stage" if first == "stage" else "Matrix entry")
    note = f" Only the {len(kept)} largest of {len(wide):,} columns are shown." * (len(kept) < len(wide))
    return note + " Only some cases are named." * (len(wide.columns) > MOST_ROWS)


def _entries(table: pd.DataFrame) -> pd.Series:
    def named(source: str, target: str) -> str:
        patch = source.rpartition(": ")[0]
        return f"{source} stays" if source == target else f"{source} → {target.removeprefix(f'{patch}: ')}"

    return pd.Series(map(named, table["from"].astype(str), table["to"].astype(str)), table.index)


def _elasticities(subject: Subject, ax: Axes) -> str:
    note = _by_case(ax, subject.tables["matrix_entries"], "from", "elasticity", "Elasticity of λ (share)")
    return f"The elasticity of λ to each entry of the stage matrix. A matrix's elasticities sum to 1.{note}"


def _ltre(subject: Subject, ax: Axes) -> str:
    unit = f"Contribution to {measure('lambda', subject.scenario if subject.has_scenario else None)}"
    note = _by_case(ax, subject.tables["ltre"], "from", "contribution", unit)
    return (
        f"Life table response experiment: what each entry adds to the difference from the reference λ.{note}"
    )


def _stable_stages(subject: Subject, ax: Axes) -> str:
    note = _by_case(ax, subject.tables["matrix_stages"], "stage", "stable_share", "Share of the population")
    return f"The matrix's stable stage distribution.{note}"


def _growth(name: str, first: str, subject: Subject, ax: Axes) -> str:
    table = subject.tables[name]
    series = {"Stage matrix": Values.of(table, "lambda_matrix")}
    if "lambda" in table.columns[table.columns.get_loc(first) :]:
        series["The fish's own durations"] = Values.of(table, "lambda")
    note = dots(ax, list(_cases(table, first)), series)
    marks.upright(ax, 1)
    label(ax, measure("lambda", subject.scenario if subject.has_scenario else None))
    what = "in each case" if name == "cases" else "if all settlers used one habitat"
    return f"Population growth {what}. Beyond the dotted line it grows.{note}"


def _habitat_use(subject: Subject, ax: Axes) -> str:
    table = subject.tables["share_curve"]
    groups = list(table.groupby(_cases(table, "share"), sort=False))
    for number, (group, rows) in enumerate(groups[:MOST_SERIES]):
        for way, (column, (name, dashes)) in enumerate(_WAYS.items()):
            alone = len(groups) == 1
            tag = name if alone else "" if way else literal(group)
            colour = COLOURS[way if alone else number]
            ax.plot(100 * rows["share"], rows[column], dashes, color=colour, linewidth=1.2, label=tag)
    if len(groups) > 1:
        for name, dashes in _WAYS.values():
            ax.plot([np.nan], [np.nan], dashes, color=GREY, linewidth=1.2, label=name)
    marks.level(ax, 1)
    baseline = subject.options.get("baseline") or subject.scenario.patches[0].name
    label(ax, f"Settlers outside '{baseline}' (%)", measure("lambda_matrix", subject.scenario))
    note = f" The first {MOST_SERIES} of {len(groups)} groups are shown." * (len(groups) > MOST_SERIES)
    return (
        f"λ against the share of settlers that use the other habitats, at those habitats' mean rates.{note}"
    )
