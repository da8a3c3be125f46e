"""Which parameters matter."""

from functools import partial

from matplotlib.axes import Axes

from ibmsim.reporting import marks
from ibmsim.reporting.axes import label
from ibmsim.reporting.categories import dots
from ibmsim.reporting.marks import Values
from ibmsim.reporting.subject import Offers, Subject

# By figure: its table, the columns drawn, the axis and the caption.
_FIGURES = {
    "elasticities": (
        "elasticities",
        {"elasticity": ""},
        "Elasticity of {metric} (% per 1%)",
        "The change in {metric} when the size of one parameter rises by 1%.",
    ),
    "variance": (
        "groups",
        {"share": ""},
        "Share of the variance of {metric}",
        "What the uncertainty of each group of parameters adds to the variance of {metric}, to first order.",
    ),
    "sobol": (
        "sobol",
        {"total": "Total", "first_order": "First order"},
        "Share of the variance of {metric}",
        "Sobol indices of {metric}. The total takes in a group's interactions.",
    ),
    "morris": (
        "morris",
        {"mu_star": "Mean size, μ*", "sigma": "Spread, σ"},
        "Elementary effect (units of {metric})",
        "Morris screening of {metric}. A large spread marks curvature or interactions.",
    ),
}


def offer(subject: Subject) -> Offers:
    for name, (table, *_) in _FIGURES.items():
        if table in subject.tables:
            yield name, partial(_ranked, name)


def _ranked(figure: str, subject: Subject, ax: Axes) -> str:
    name, columns, unit, caption = _FIGURES[figure]
    table, metric = subject.tables[name], "ln " * bool(subject.options.get("log")) + subject.options["metric"]
    series = {words: Values.of(table, column) for column, words in columns.items() if column in table}
    note = dots(ax, list(table.iloc[:, 0]), series, stems=len(series) == 1)
    marks.upright(ax, 0)
    label(ax, unit.format(metric=metric))
    errors = any(values.errors is not None for values in series.values())
    return caption.format(metric=metric) + " Thin lines are 95% intervals." * errors + note
