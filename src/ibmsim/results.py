"""What every verb returns: metrics with their errors, tables, findings and warnings."""

from __future__ import annotations

import datetime
import html
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Progress = Callable[[float], None]
"""Called now and then with the share of the work that is done, from 0 to 1."""


@dataclass(frozen=True)
class Metric:
    """One figure. `value` is None where it is undefined, and a warning then says why."""

    value: float | None
    se: float | None = None
    low: float | None = None
    """The lower end of the 95% interval."""
    high: float | None = None
    analytic: float | None = None
    """The exact expectation."""
    label: str = ""
    """What the figure means, in a few words with its unit."""

    def __post_init__(self) -> None:
        for name in _METRIC_KEYS:
            object.__setattr__(self, name, _plain(getattr(self, name)))

    def to_dict(self) -> dict[str, float | None]:
        """The value, and those of the other keys that apply."""
        return {
            key: getattr(self, key)
            for key in _METRIC_KEYS
            if key == "value" or getattr(self, key) is not None
        }


_METRIC_KEYS = ("value", "se", "low", "high", "analytic")


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of a run, an analysis, a fit or an experiment."""

    kind: str
    """The command that made it, such as "run", "sweep" or "fit growth"."""
    title: str
    metrics: dict[str, Metric] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    """Plain sentences, the main one first."""
    shown: tuple[str, ...] = ()
    """The tables that are short and central enough to print."""
    provenance: dict[str, Any] = field(default_factory=dict)
    """JSON values: the `scenario`, the `options` and the `command`, where there are any."""
    failed: int = 0
    """How many checks of a validation, or points of an experiment, failed."""

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        tables = {
            name: [{str(key): _plain(cell) for key, cell in row.items()} for row in table.to_dict("records")]
            for name, table in self.tables.items()
        }
        if self.findings:
            tables["findings"] = [{"finding": finding} for finding in self.findings]
        metrics = {name: metric.to_dict() for name, metric in self.metrics.items()}
        return {"metrics": metrics, "tables": tables, "warnings": list(self.warnings)}

    def metrics_table(self) -> pd.DataFrame:
        """The metrics, one to a row."""
        import pandas as pd

        rows = [{"metric": name, **m.to_dict(), "meaning": m.label} for name, m in self.metrics.items()]
        return pd.DataFrame(rows, columns=["metric", *_METRIC_KEYS, "meaning"])

    def __repr__(self) -> str:
        parts = [self.title, *self.findings]
        if self.metrics:
            parts.append(self._readable_metrics().drop(columns="meaning").to_string(index=False))
        parts += [f"Tables: {', '.join(self.tables)}"] if self.tables else []
        return "\n".join(parts + [f"Warning: {warning}" for warning in self.warnings])

    def _repr_html_(self) -> str:
        parts = [f"<h4>{html.escape(self.title)}</h4>"]
        parts += [f"<p>{html.escape(finding)}</p>" for finding in self.findings]
        if self.metrics:
            parts.append(self._readable_metrics().to_html(index=False))
        for name in self.shown:
            table = self.tables[name].to_html(index=False, max_rows=30, float_format=format_number, na_rep="")
            parts.append(f"<h5>{html.escape(name)}</h5>{table}")
        parts += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in self.warnings]
        return "".join(parts)

    def _readable_metrics(self) -> pd.DataFrame:
        import pandas as pd

        table = pd.DataFrame(metric_rows(self))
        return table.loc[:, (table != "").any() | (table.columns == "meaning")]


def format_number(number: float | None, digits: int = 4) -> str:
    """A number as a paper would print it, and nothing for a missing one."""
    if number is None or math.isnan(number):
        return ""
    size = abs(number)
    if size < 1e12 and (number == round(number) or size >= 10 ** (digits - 1)):
        return f"{number + 0:,.0f}"
    if size < 1e-3 or size >= 1e12:
        mantissa, _, exponent = f"{number:.{digits - 1}e}".partition("e")
        return f"{mantissa}e{int(exponent)}" if exponent else mantissa
    return f"{number:,.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"


def format_metric(metric: Metric) -> dict[str, str]:
    """A metric's cells, with enough digits to show its error."""
    digits = 4
    if metric.value and metric.se:
        digits = min(8, max(digits, math.ceil(math.log10(abs(metric.value)) - math.log10(metric.se)) + 1))
    low, high = (format_number(end, digits) or "unbounded" for end in (metric.low, metric.high))
    return {
        "value": format_number(metric.value, digits) or "undefined",
        "se": format_number(metric.se, 2),
        "95% interval": "" if metric.low is None and metric.high is None else f"{low} to {high}",
        "analytic": format_number(metric.analytic, digits),
    }


def metric_rows(result: Result) -> list[dict[str, str]]:
    """The metrics as rows of text."""
    return [{"metric": name, **format_metric(m), "meaning": m.label} for name, m in result.metrics.items()]


def format_column(cells: Iterable[Any]) -> list[str]:
    """A column of a table, for reading. Small whole numbers may be years, which take no separator."""
    cells = [cell if isinstance(cell, float) else _plain(cell) for cell in cells]
    small = all(abs(cell) < 10_000 for cell in cells if isinstance(cell, int))
    return [str(cell) if small and type(cell) is int else _format_cell(cell) for cell in cells]


def _format_cell(cell: Any) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return format_number(cell) if isinstance(cell, int | float | None) else str(cell)


def _plain(cell: Any) -> Any:
    """A cell as strict JSON holds it: no NumPy types, NaN or infinity."""
    if type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(cell, datetime.date):
        return cell.isoformat().removesuffix("T00:00:00")
    cell = cell.item() if hasattr(cell, "item") else cell
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
