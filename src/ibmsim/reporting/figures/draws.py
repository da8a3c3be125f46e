"""The spread of a metric over draws of the uncertain parameters."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ibmsim.experiments.layout import leading
from ibmsim.reporting import marks
from ibmsim.reporting.axes import label, spans_decades
from ibmsim.reporting.style import BLUE, INK, ORANGE
from ibmsim.reporting.subject import Offers, Subject
from ibmsim.reporting.wording import measure


def offer(subject: Subject) -> Offers:
    table = subject.tables.get("draws", {})
    for name in leading(subject.metrics):
        if name in table and subject.metrics[name].low is not None and table[name].nunique() > 1:
            yield f"draws_{name}", partial(_histogram, name)


def _histogram(name: str, subject: Subject, ax: Axes) -> str:
    drawn, metric = subject.tables["draws"][name].to_numpy(float), subject.metrics[name]
    values = drawn[np.isfinite(drawn)]
    bins = int(np.clip(np.sqrt(len(values)) * 1.5, 5, 40))
    if spans_decades(values, ratio=15):
        ax.set_xscale("log")
        edges = np.geomspace(values.min(), values.max(), bins + 1)
    else:
        edges = np.linspace(values.min(), values.max(), bins + 1)
    counts = np.histogram(values, edges)[0]
    ax.stairs(counts, edges, fill=True, color=BLUE, alpha=0.45)
    top = 1.1 * counts.max()
    ax.plot(np.array([metric.low, metric.high or edges[-1]]), [top, top], color=INK, linewidth=0.9)
    marks.points(ax, np.array([metric.value], float), marks.Values.exact([top]), "Median and 95%", color=INK)
    if metric.analytic is not None:
        ax.axvline(metric.analytic, color=ORANGE, linewidth=1.6, label="At the stated values")
    label(ax, measure(name, subject.scenario), "Draws (number)")
    total = subject.options.get("draws", len(drawn))
    note = f" The bars hold {len(values):,} of them." * (len(values) < total)
    return f"{name} over {total:,} draws of the uncertain parameters.{note}"
