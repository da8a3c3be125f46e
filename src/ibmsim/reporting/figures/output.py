"""Lifetime output, the larval survival that it implies, and selection."""

import numpy as np
from matplotlib.axes import Axes

from ibmsim.metrics.estimate import wilson
from ibmsim.reporting import marks
from ibmsim.reporting.axes import from_zero, label, spans_decades
from ibmsim.reporting.categories import dots
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import BLUE, INK
from ibmsim.reporting.subject import Offers, Subject
from ibmsim.results import Metric, format_number


def offer(subject: Subject) -> Offers:
    if "output_histogram" in subject.tables:
        yield "output", _output
    if "larval_survival_replacement" in subject.metrics:
        yield "larval_survival", _larval_survival
    if "selection" in subject.tables and subject.tables["selection"]["shift_in_sd"].notna().any():
        yield "selection", _selection


def _output(subject: Subject, ax: Axes) -> str:
    table = subject.tables["output_histogram"]
    barren, rows = table["share"].iloc[0], table[1:]
    spawners = rows["fish"].sum()
    share = rows["fish"].to_numpy(float) / spawners
    edges = np.append(rows["eggs_from"], rows["eggs_to"].iloc[-1])
    name = f"Spawners ({format_number(100 * (1 - barren), 3)}% of settlers)"
    ax.stairs(share, edges, fill=True, color=BLUE, alpha=0.35, label=name)
    marks.points(ax, np.sqrt(edges[1:] * edges[:-1]), Values(share, *wilson(share, spawners)), marker="")
    ax.stairs(rows["share_of_eggs"], edges, color=INK, linewidth=0.9, label="Their eggs")
    ax.set_xscale("log")
    from_zero(ax)
    label(ax, "Lifetime output (eggs per fish)", "Share in each doubling")
    return (
        f"Lifetime output of the {spawners:,} fish of the counted sex that spawned, with 95% intervals. "
        f"The other {format_number(100 * barren, 3)}% of its settlers left no eggs."
    )


def _larval_survival(subject: Subject, ax: Axes) -> str:
    scenario, metrics = subject.scenario, subject.metrics
    target = float(scenario.target_r0(scenario.values()))
    rows = {f"Replacement (R₀ = {target:g})": metrics["larval_survival_replacement"]}
    if subject.simulated and "larval_survival" in metrics:
        rows = {"Counted": metrics["larval_survival"], **rows}
    if scenario.larva and (scenario.larva.mortality or scenario.larva.survival):
        name = "From mortality rates" if scenario.larva.mortality else "Stated in the scenario"
        drawn = metrics.get("larval_survival") if subject.kind == "analytic" else None
        exact = Metric(None, analytic=subject.exact.metrics.get("larval_survival"))
        rows[name] = drawn if drawn and drawn.low is not None else exact
    name, caption = "Estimate", "Lines are 95% intervals from the uncertain parameters."
    if subject.simulated:
        name, caption = "Simulated", "Lines are 95% intervals of the simulation."
    elif "draws" in subject.tables:
        name = "Median of the draws"
    elif subject.kind == "analytic":
        rows = {row: Metric(None, analytic=m.value or m.analytic) for row, m in rows.items()}
    values, expected = (
        Values.of_metrics(list(rows.values())),
        np.array([m.analytic for m in rows.values()], float),
    )
    caption *= values.errors is not None
    dots(ax, list(rows), {name: values}, {name: expected})
    if spans_decades(*values, expected, ratio=8):
        ax.set_xscale("log")
    else:
        _keep_in_proportion(ax)
    label(ax, "Larval survival (share of hatchlings)")
    return f"Larval survival by each method. Replacement is what the lifetime output needs. {caption}".strip()


def _keep_in_proportion(ax: Axes) -> None:
    """Values that agree to many digits are not to look far apart."""
    if np.isfinite(largest := ax.dataLim.x1) and largest > 0:
        low, high = ax.get_xlim()
        ax.set_xlim(max(0, min(low, 0.9 * largest)), max(high, 1.08 * largest))


def _selection(subject: Subject, ax: Axes) -> str:
    table = subject.tables["selection"]
    traits = list(table["trait"].unique())
    series = {
        str(among).capitalize(): Values.of(rows.set_index("trait").reindex(traits), "shift_in_sd")
        for among, rows in table.groupby("among", sort=False)
    }
    dots(ax, traits, series)
    marks.upright(ax, 0)
    label(ax, "Shift in the trait's mean (starting sd)")
    return "Selection: each trait's mean against its starting distribution, with 95% intervals."
