"""A curve fitted against length, with the band that its covariance gives."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from numpy.polynomial.polynomial import polyval

from ibmsim.biology.arrays import Floats
from ibmsim.metrics.estimate import Z_95
from ibmsim.reporting import marks
from ibmsim.reporting.axes import say
from ibmsim.reporting.marks import Values
from ibmsim.reporting.style import ORANGE, RED
from ibmsim.reporting.subject import Subject

Model = Callable[[dict[str, float], Floats], Floats]
"""From the parameters and the lengths to the fit, on its link scale."""


def fitted_curve(
    subject: Subject,
    ax: Axes,
    model: Model,
    inverse: Callable[[Floats], Floats] = np.asarray,
    name: str = "Fitted",
    *,
    second: bool = False,
) -> None:
    """The band is by the delta method, on the link scale."""
    covariance, lengths = (
        subject.tables["covariance"].set_index("parameter"),
        subject.tables["fitted"]["length"],
    )
    if not np.isfinite(covariance.to_numpy(float)).all():
        say(ax, "No curve: see the fit's warnings")
        return
    values = {name: metric.value for name, metric in subject.metrics.items() if metric.value is not None}
    along = np.linspace(lengths.min(), lengths.max(), 120)
    centre, slopes = model(values, along), []
    for parameter in covariance.index:
        step = 1e-4 * np.sqrt(covariance.at[parameter, parameter]) or 1.0
        # A shape that the data do not determine is not reported, and then there is no band.
        moved = (
            model(values | {parameter: values[parameter] + step}, along) if parameter in values else np.nan
        )
        slopes.append((moved - centre) / step)
    reach = Z_95 * np.sqrt(
        np.maximum(np.einsum("ix,ij,jx->x", slopes, covariance.to_numpy(float), slopes), 0)
    )
    band = Values(inverse(centre), inverse(centre - reach), inverse(centre + reach))
    marks.line(
        ax,
        along,
        band,
        name,
        color=RED if second else ORANGE,
        linewidth=1.4,
        linestyle="--" if second else "-",
    )


def polynomial(*names: str) -> Model:
    return lambda values, lengths: np.asarray(polyval(lengths, [values[name] for name in names]), float)
