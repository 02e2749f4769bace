"""One look for every plot, set on each figure and never on matplotlib's global state."""

import io
from collections.abc import Mapping
from typing import Literal, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullFormatter

from raylife.inference.core.arrays import Floats
from raylife.reporting.palette import INK, RED, colour
from raylife.reporting.wording import figure

_SMALL = 8.5  # points, of a legend
_LETTER = 0.6  # the width of one, over its height
_MOST_INSIDE = 4  # entries of a legend
_REQUIRED = "required"

type Corner = Literal["best", "upper left", "upper right", "lower left", "lower right"]


class Plot(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=90)
        return buffer.getvalue()


def panels(
    count: int = 1, columns: int = 2, height: float = 3.5, width: float = 5.0
) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    plot = Plot(figsize=(width * columns, height * rows), layout="constrained")
    axes = [plot.add_subplot(rows, columns, i + 1) for i in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.2)
        ax.set_axisbelow(True)
    return plot, axes


def literal(text: object, longest: int = 60) -> str:
    """A user's words, which matplotlib must neither read as mathematics nor leave out."""
    words = " ".join(str(text).split())
    words = words if len(words) <= longest else words[: longest - 1] + "…"
    # A legend skips any label that begins with an underscore.
    return " " * words.startswith("_") + words.replace("$", r"\$")


def legend(ax: Axes, above: bool = False, loc: Corner = "best") -> None:
    """One that is long goes above the plot, in as many columns as there is room for."""
    if not (labels := ax.get_legend_handles_labels()[1]):
        return
    room = ax.get_position().width * cast(Figure, ax.figure).get_figwidth()
    each = 0.55 + _LETTER * _SMALL * max(map(len, labels)) / 72
    above = above or len(labels) > _MOST_INSIDE or each > 0.7 * room
    ax.legend(
        loc="lower left" if above else loc,
        bbox_to_anchor=(0, 1) if above else None,
        ncols=max(int(room / each), 1) if above else 1,
        frameon=False,
        fontsize=_SMALL * min(1, room / each),
    )


def mark(ax: Axes, x: float | None, y: float | None) -> None:
    """A requirement: a point, or a line if it sets one coordinate only."""
    label = None if _REQUIRED in ax.get_legend_handles_labels()[1] else _REQUIRED
    if x is not None and y is not None:
        ax.plot(x, y, "D", color=RED, markeredgecolor="white", markersize=8, zorder=5, label=label)
    elif x is not None:
        ax.axvline(x, color=RED, linestyle="--", linewidth=1.2, label=label)
    elif y is not None:
        ax.axhline(y, color=RED, linestyle="--", linewidth=1.2, label=label)


def _tick(x: float) -> str:
    return figure(x, 5) if abs(x) < 1e8 else f"{x:.5g}".replace("e+0", "e").replace("e+", "e")


class _Spaced(Locator):
    """Another locator's ticks, less those whose labels would touch at the size that is drawn."""

    def __init__(self, base: Locator) -> None:
        self._base = base

    def set_axis(self, axis: Axis) -> None:  # type: ignore[override]
        super().set_axis(axis)
        self._base.set_axis(axis)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._base.nonsingular(v0, v1)

    def __call__(self) -> list[float]:
        axis = cast(Axis, self.axis)
        scale, ends = axis.get_transform(), np.sort(axis.get_view_interval())
        ticks = np.asarray(self._base())
        ticks = ticks[(ticks >= ends[0] - 1e-9 * abs(ends[0])) & (ticks <= ends[1] * (1 + 1e-9))]
        box, is_across = axis.axes.bbox, axis is axis.axes.xaxis
        points = 72 / axis.axes.figure.dpi * (box.width if is_across else box.height)
        places = points * scale.transform(ticks) / np.ptp(scale.transform(ends))
        sizes = 10 * np.array([1 + _LETTER * len(_tick(x)) if is_across else 1.3 for x in ticks])
        for step in range(1, len(ticks)):
            needed = (sizes[::step][1:] + sizes[::step][:-1]) / 2
            if (abs(np.diff(places[::step])) >= needed).all():
                return ticks[::step].tolist()
        return ticks.tolist()


def plain_numbers(axis: Axis, whole: bool = False) -> None:
    """Ticks with their thousands set apart, and few enough not to collide."""
    axis.set_major_formatter(FuncFormatter(lambda x, _: _tick(x)))
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(NullFormatter())
    if axis.get_scale() != "log" or high < 6 * low:
        base: Locator = MaxNLocator(6, steps=[1, 2, *[2.5] * (not whole), 5, 10], integer=whole)
    else:
        base = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=12)
    axis.set_major_locator(_Spaced(base))


def draw_boxes(ax: Axes, boxes: Mapping[str, Floats]) -> None:
    parts = ("whislo", "q1", "med", "q3", "whishi")
    stats = [
        dict(zip(parts, x, strict=True), label=literal(label, 48)) for label, x in boxes.items()
    ]
    ax.bxp(
        stats[::-1],
        showfliers=False,
        orientation="horizontal",
        patch_artist=True,
        widths=0.55,
        boxprops={"facecolor": colour(0) + "55"},
        medianprops={"color": INK},
    )
    plain_numbers(ax.xaxis)
