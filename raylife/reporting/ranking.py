"""Several things on one scale, a line for each."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from raylife.reporting.palette import GREY, colour
from raylife.reporting.style import literal, mark, panels, plain_numbers

_MOST_NAMED = 24


def ranked(
    lines: Mapping[str, tuple[float, float, float]],
    label: str,
    reference: float | None = None,
    required: float | None = None,
) -> Figure:
    """Each has its lower end, its middle and its upper end. Too many to name are numbered."""
    lower, middle, upper = np.array([*lines.values()], dtype=float).T
    figure, (ax,) = panels(width=7.5, height=4.3)
    places, is_few = np.arange(1, len(lines) + 1), len(lines) <= _MOST_NAMED
    ax.hlines(places, lower, upper, color=colour(0), alpha=1 if is_few else 0.4)
    ax.plot(middle, places, "o", color=colour(0), markersize=5 if is_few else 2)
    mark(ax, required, None)
    if reference is not None:
        ax.axvline(reference, color=GREY, linewidth=1)
    elif middle.min() > 0:
        low = max(np.nanmin(lower), middle.min() / 100)
        if (high := min(np.nanmax(upper), 100 * middle.max())) > 20 * low:
            ax.set(
                xscale="log",
                xlim=(min(low, required or low) / 1.2, max(high, required or high) * 1.2),
            )
    ax.set(xlabel=literal(label, 90), ylim=(len(lines) + 0.6, 0.4))
    if is_few:
        ax.set_yticks(places, [literal(name, 36) for name in lines], fontsize=9)
    else:
        ax.set_ylabel("rank")
        plain_numbers(ax.yaxis, whole=True)
    plain_numbers(ax.xaxis)
    return figure
