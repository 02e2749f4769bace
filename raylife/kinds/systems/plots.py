"""The plots of a system."""

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from raylife.fits.fit import Fit
from raylife.fits.sketch import shares, some_points, typical
from raylife.inference.core.math import quietly
from raylife.kinds.general.plots import mark_required
from raylife.kinds.general.required import required_ages
from raylife.kinds.systems.findings import OfPart, by_part, system_of
from raylife.kinds.systems.layout import BOX_HEIGHT, laid_out
from raylife.reporting.palette import GREY, INK, colour
from raylife.reporting.style import Plot, legend, literal, panels, plain_numbers

_LONGEST = 22  # letters of a name
_MARGIN, _PAGE = 0.3, 10.0  # inches
_LARGEST = 40.0  # inches, beyond which the whole is drawn smaller
_MOST_CURVES, _MOST_BARS = 6, 25


def _share(x: OfPart) -> float:
    return (x.share and x.share.value) or 0.0


def diagram(fit: Fit) -> Figure:
    found = {x.part.name: x for x in by_part(fit)}
    shape = laid_out(
        system_of(fit).diagram, lambda name: max(0.85, 0.25 + 0.085 * min(len(name), _LONGEST))
    )
    width, height = max(_PAGE, shape.width + 2 * _MARGIN), shape.height + _MARGIN
    scale = min(1.0, _LARGEST / max(width, height))
    figure = Plot(figsize=(scale * width, scale * height))
    ax = figure.add_axes((0, 0, 1, 1))
    left = (shape.width - width) / 2
    ax.set(xlim=(left, left + width), ylim=(height - _MARGIN / 2, -_MARGIN / 2))
    ax.set_axis_off()

    def write(x: float, y: float, words: str, size: float, is_boxed: bool = False) -> None:
        box = {"boxstyle": "round", "fc": "white", "ec": INK, "lw": scale} if is_boxed else None
        ax.text(x, y, words, ha="center", va="center", size=scale * size, color=INK, bbox=box)

    for wire in shape.wires:
        ax.plot(*zip(*wire, strict=True), color=INK, linewidth=scale, zorder=1)
    for edge, end, y in (0, -0.2, shape.inlet), (shape.width, shape.width + 0.2, shape.outlet):
        ax.plot([edge, end], [y, y], "-o", markevery=[1], color=INK, lw=scale, ms=4 * scale)
    top = max(map(_share, found.values())) or 1
    for (x, y), size, name in shape.boxes:
        own = found[name]
        fill = to_rgba(colour(1), 0.55 * _share(own) / top)
        style = "-" if own.part.names else "--"
        ax.add_patch(Rectangle((x, y), size, BOX_HEIGHT, fc=fill, ec=INK, ls=style, lw=scale))
        write(x + size / 2, y + (0.17 if own.share else 0.25), literal(name, _LONGEST), 9.5)
        if own.share:
            write(x + size / 2, y + 0.36, f"{_share(own):.1%}{' in all' * (own.uses > 1)}", 7.5)
    for (x, y), (size, depth), caption in shape.frames:
        ax.add_patch(Rectangle((x, y), size, depth, fill=False, ec=GREY, ls=":", lw=scale))
        write(x + size / 2, y + 0.11, caption, 8.5)
    for (x, y), words in shape.votes:
        write(x, y, words, 8, is_boxed=True)
    return figure


@quietly
def reliability(fit: Fit) -> Figure:
    spec, centre = system_of(fit), typical(fit)
    points = some_points(fit, 2000) if spec.unknowns else centre
    logs = np.ravel(spec.law(centre).log_age(np.array([1.1, 0, -1.5, -3, -6, -9])))
    last = np.exp(next(iter(logs[logs < 300]), 0.0))
    last = max([last, *(1.05 * x for x in required_ages(fit))])
    ages = last * np.linspace(1e-3, 1, 120)[:, None]

    def band(log: np.ndarray) -> np.ndarray:
        return np.quantile(np.exp(log), shares(fit), axis=1)

    figure, (ax,) = panels(height=4.0, width=9.0)
    lower, median, upper = band(spec.law(points).logsf(ages))
    ax.fill_between(ages[:, 0], lower, upper, color=INK, alpha=0.12, linewidth=0)
    ax.plot(ages, median, color=INK, linewidth=2, label="the system")
    for i, x in enumerate(sorted(by_part(fit), key=_share, reverse=True)[:_MOST_CURVES]):
        own = band(x.part.law(points).logsf(ages / x.part.factor))[1]
        ax.plot(ages, own, color=colour(i), linewidth=1, label=f"one {literal(x.part.name, 30)}")
    mark_required(fit, ax, lambda failed: 1 - failed)
    ax.set(xlabel=literal(spec.parts.unit), ylabel="reliability", xlim=(0, last), ylim=(0, 1.02))
    plain_numbers(ax.xaxis)
    legend(ax)
    return figure


def contributions(fit: Fit) -> Figure:
    found = sorted(by_part(fit), key=_share, reverse=True)
    indices = {x.part.name: x.uncertainty for x in found if x.part.name == x.part.source.name}
    columns = {"share of the failures": {x.part.name: _share(x) for x in found}}
    if any(indices.values()):
        columns["share of the uncertainty"] = {n: x.value or 0 for n, x in indices.items() if x}
    # A part may seldom fail and yet bring most of the uncertainty.
    ranked = sorted(found, key=lambda x: -max(y.get(x.part.name, 0) for y in columns.values()))
    names = [x.part.name for x in found if x in ranked[:_MOST_BARS]]
    figure, axes = panels(len(columns), height=1.0 + 0.24 * len(names), width=_PAGE / len(columns))
    for i, (ax, (label, values)) in enumerate(zip(axes, columns.items(), strict=True)):
        ax.barh(range(len(names)), [max(values.get(x, 0), 0) for x in names], color=colour(1 - i))
        ax.set_yticks(range(len(names)), [literal(x, _LONGEST) for x in names], fontsize=9)
        ax.set(xlabel=label, ylim=(len(names) - 0.5, -0.5), xlim=(0, None))
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    return figure
