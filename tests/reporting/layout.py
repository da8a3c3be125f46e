"""What an editor would send a figure back for."""

from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg


def faults(figure):
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    ax, found = figure.axes[0], []
    texts = [*ax.texts, *(ax.get_legend().get_texts() if ax.get_legend() else ())]
    for axis in (axis for each in figure.axes for axis in (each.xaxis, each.yaxis)):
        low, high = sorted(axis.get_view_interval())
        ticks = zip(axis.get_majorticklocs(), axis.get_ticklabels(), strict=False)
        ticks = [text for at, text in ticks if low <= at <= high]
        texts += [axis.label, *ticks]
        if axis.axes is ax and len(ticks) < 2 and not (ax.yaxis_inverted() and axis is ax.yaxis):
            found.append(f"the {axis.axis_name} axis has no scale")
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts if text.get_text()]
    page = figure.bbox.padded(1)
    found += [
        f"clipped: {text}" for text, box in boxes if not all(page.contains(*at) for at in box.corners())
    ]
    found += [
        f"overlapping: {one} and {other}"
        for (one, box), (other, next_box) in combinations(boxes, 2)
        if box.padded(-1).overlaps(next_box.padded(-1))
    ]
    if not ax.get_xlabel() or not (ax.get_ylabel() or ax.yaxis_inverted()):
        found.append("an axis has no label")
    if min(ax.bbox.width / 1.3, ax.bbox.height / 0.4) < figure.dpi:
        found.append("the axes are squeezed")
    if not (ax.has_data() or ax.texts):
        found.append("empty")
    return found
