"""A table with a row for each point. A column either changes the scenario or labels the row."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from ibmsim.errors import InputError, suggest
from ibmsim.experiments.varied import typed
from ibmsim.scenario.finding import find_table
from ibmsim.scenario.model import Scenario
from ibmsim.tables.headers import key
from ibmsim.tables.numbers import NO_VALUE
from ibmsim.tables.reader import TableSource, read_table

_USUAL_LABELS = ("name", "source", "case", "id", "label", "month", "site", "year")


@dataclass
class Case:
    labels: dict[str, Any] = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)
    """None leaves the scenario's own value."""
    place: str = ""


def read_cases(
    source: TableSource, scenario: Scenario, labels: Sequence[str]
) -> tuple[list[Case], list[str]]:
    """The cases, and the warnings. `labels` names columns that are labels whatever they look like."""
    table = read_table(find_table(source), [], others="text", name="cases")
    table.require_rows(1, "one for each case")
    headers, warnings = [str(header) for header in table.frame], list(table.warnings)
    problems = [
        f"--label {name}: {table.place} has no such column. {suggest(name, headers)}"
        for name in labels
        if name not in headers
    ]
    cells = {h: [text if isinstance(text, str) else None for text in table.frame[h]] for h in headers}
    changing = [h for h in headers if h not in labels and _is_key(h, scenario)]
    for header in headers:
        if header in changing:
            cells[header] = [None if _is_blank(text, scenario) else text for text in cells[header]]
            if None in cells[header]:
                warnings.append(f"{table.place}, column '{header}': blank cells keep the scenario's value.")
        elif header not in labels and key(header) not in _USUAL_LABELS:
            numeric = any(isinstance(typed(text), int | float) for text in cells[header])
            if meant := _meant(header, scenario, loosely=numeric):
                problems.append(
                    f"{table.place}, column '{header}': is not a parameter or a key. Did you mean '{meant}'? "
                    f"Rename it, or keep it as a label with --label '{header}'."
                )
            elif numeric:
                warnings.append(
                    f"{table.place}, column '{header}': holds numbers but names no parameter, so it is only "
                    f"a label. Confirm this with --label '{header}'."
                )
    if not (changing or problems):
        problems.append(
            f"{table.place}: no column names a parameter or a key. {suggest(headers[0], scenario.parameters)}"
        )
    if problems:
        raise InputError(*problems)
    named = {header: _as_labels(cells[header]) for header in headers if header not in changing}
    return [
        Case(
            {header: column[i] for header, column in named.items()},
            {header: typed(cells[header][i]) for header in changing},
            f"{table.place}, row {row}",
        )
        for i, row in enumerate(table.frame.index)
    ], warnings


def _is_blank(text: str | None, scenario: Scenario) -> bool:
    """R writes NA, and people a dash. `none` is a value: it removes a key."""
    return text is None or (text.lower() in NO_VALUE - {"none"} and text not in scenario.parameters)


def _is_key(header: str, scenario: Scenario) -> bool:
    if header in scenario.parameters:
        return True
    return header.partition(".")[0] in Scenario.model_fields and header not in _USUAL_LABELS


def _meant(header: str, scenario: Scenario, *, loosely: bool) -> str | None:
    """What the header nearly is, perhaps with a unit after it."""
    known = {key(name): name for name in (*Scenario.model_fields, *scenario.parameters)}
    first, dot, rest = header.partition(".")
    if (
        dot
        and (close := get_close_matches(key(first), known, 1, 0.8))
        and known[close[0]] not in _USUAL_LABELS
    ):
        return f"{known[close[0]]}.{rest}"
    stem = key(header.replace("[", "(").partition("(")[0])
    close = get_close_matches(stem, known, 1, 0.75 if loosely else 1)
    return known[close[0]] if close else None


def _as_labels(texts: list[str | None]) -> list[Any]:
    """Numbers only if nothing is lost, so that the tag 007 stays as it is."""
    numbers = [typed(text) for text in texts]
    exact = all(
        not isinstance(n, str) and str(n) == str(text) for n, text in zip(numbers, texts, strict=True)
    )
    return numbers if exact else list(texts)
