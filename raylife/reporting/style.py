"""One look for every plot, set on each figure and never on matplotlib's global state."""

import io
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from raylife.inference.core.arrays import Floats
from raylife.reporting.palette import INK, colour
from raylife.reporting.wording import number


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
    figure = Plot(figsize=(width * columns, height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.2)
        ax.set_axisbelow(True)
    return figure, axes


def literal(text: object, longest: int = 60) -> str:
    """A user's words, which matplotlib must neither read as mathematics nor leave out."""
    words = " ".join(str(text).split())
    words = words if len(words) <= longest else words[: longest - 1] + "…"
    # A legend skips any label that begins with an underscore.
    return " " * words.startswith("_") + words.replace("$", r"\$")


def legend(ax: Axes | Figure, **options: Any) -> None:
    ax.legend(frameon=False, fontsize=8.5, **options)


def _tick(x: float) -> str:
    return number(x, 5) if abs(x) < 1e7 else f"{x:.5g}".replace("e+0", "e").replace("e+", "e")


def plain_numbers(axis: Axis) -> None:
    """Ticks with their exponents in place, and few enough not to collide."""
    axis.set_major_formatter(FuncFormatter(lambda x, _: _tick(x)))
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(NullFormatter())
    if axis.get_scale() != "log" or high < 6 * low:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    else:
        subs = (1, 2, 5) if high < 50 * low else (1,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=6))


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
