"""A scenario under each row of a table of parameters, such as habitats and years."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import pandas as pd

from ibmsim.errors import InputError, suggest
from ibmsim.results import Result
from ibmsim.scenario.loading import load
from ibmsim.scenario.model import Scenario
from ibmsim.tables.headers import Column, key
from ibmsim.tables.reader import Table, TableSource, read_table
from ibmsim.theory.expectation import expectation
from ibmsim.theory.matrices.building import project
from ibmsim.theory.matrices.comparing import Case, grouped, pick_one, stacked
from ibmsim.theory.matrices.nurseries import mean_rates, share_needed
from ibmsim.theory.matrices.reading import Matrices
from ibmsim.theory.matrices.stages import NoMatrixError


def read_cases(scenario: Scenario, source: TableSource) -> Matrices:
    """Columns that are named after a parameter set it. The others are labels."""
    # A parameter's name is exact: z_j and Z_j may be two, which the reader's roles would take for one.
    headers = read_table(source, [], others="text", name="cases").frame.columns
    names = [header for header in headers if header in scenario.parameters]
    roles = {f"parameter {number}": name for number, name in enumerate(names)}
    columns = [Column(role, missing="refuse") for role in roles]
    table = read_table(source, columns, headers=roles, others="text", name="cases")
    labels = [header for header in headers if header not in names]
    _check_columns(scenario, table, names, labels)
    cases, problems, warnings = [], [], list(table.warnings)
    for number, (row, cells) in enumerate(table.frame.iterrows(), 1):
        rates = {name: float(cells[role]) for role, name in roles.items()}
        named = {label: "" if pd.isna(cells[label]) else cells[label] for label in labels}
        try:
            changed = load(scenario, overrides=rates)
            projection, own = project(changed), expectation(changed).metrics.get("lambda")
            cases.append(Case(named or {"case": str(number)}, projection, rates, own))
            warnings += changed.warnings
        except InputError as error:
            problems += [f"{table.place}, row {row}: {problem}" for problem in error.problems]
        except NoMatrixError as reason:
            problems.append(f"{table.place}, row {row}: there is no stage matrix, as {reason}. Change it.")
    if problems:
        raise InputError(*problems)
    reading = f"The cases set {', '.join(names)}. λ is per {scenario.lambda_days:g} days."
    return Matrices(cases, table.place, reading, list(dict.fromkeys(warnings)))


def _check_columns(scenario: Scenario, table: Table, names: list[str], labels: list[str]) -> None:
    unset = {key(name): name for name in scenario.parameters if name not in names}
    problems = [
        f"{table.place}, column '{name}': this parameter shapes the run, so it cannot differ among "
        "matrices that are compared. Remove the column."
        for name in names
        if name in scenario.fixed_names
    ]
    for label in labels:
        if pd.to_numeric(table.frame[label], errors="coerce").isna().any():
            continue
        if close := get_close_matches(key(label), unset, n=1, cutoff=0.8):
            problems.append(
                f"{table.place}, column '{label}': is not a parameter. Did you mean '{unset[close[0]]}'?"
            )
        elif "." in label and label.partition(".")[0] in type(scenario).model_fields:
            problems.append(
                f"{table.place}, column '{label}': is a key. Set it by a parameter, and vary that."
            )
        elif not table.frame[label].str.isdecimal().all():
            table.warnings.append(f"{table.place}, column '{label}': is no parameter, so it is only a label.")
    if not (names or problems):
        problems.append(
            f"{table.place}: no column is named after a parameter. {suggest('', scenario.parameters)}"
        )
    if problems:
        raise InputError(*problems)
    table.require_rows(1, "each row is a case")


def at_mean_rates(scenario: Scenario, cases: Sequence[Case]) -> Case:
    rates = dict(mean_rates([case.rates for case in cases]))
    return Case({}, project(scenario, rates), rates)


def thresholds(scenario: Scenario, cases: Sequence[Case], by: str | None, baseline: str) -> Result:
    """In each group, the share of settlers that must live as in the other cases, not the baseline."""
    if len(scenario.patches) > 1:
        raise InputError("--baseline: with --cases, each case is a habitat. Give a scenario with one patch.")
    parts = []
    for labels, members in grouped(cases, [by] if by else []):
        base = pick_one(members, baseline, "--baseline", labels)
        if not (others := [case.rates for case in members if case is not base]):
            raise InputError(
                f"--baseline: '{base.name}' is alone in its group. Add a case to compare it with."
            )
        parts.append((labels, share_needed(scenario, baseline, base.rates, others)))
    if not by:
        return replace(parts[0][1], title="")
    rows = [
        (labels, pd.DataFrame([{n: m.value for n, m in part.metrics.items()}], dtype=float))
        for labels, part in parts
    ]
    curves = stacked((labels, part.tables["share_curve"]) for labels, part in parts)
    return Result(
        "matrix",
        "",
        tables={"share_needed": stacked(rows), "share_curve": curves},
        warnings=[f"{labels[by]}: {warning}" for labels, part in parts for warning in part.warnings],
        findings=[f"{labels[by]}: {finding}" for labels, part in parts for finding in part.findings],
        shown=("share_needed",),
    )
