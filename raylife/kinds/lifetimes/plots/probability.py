"""Probability plots, with each family on the paper that makes it a straight line.

A share is drawn at the height of the log of the family's own quantile, which gives Weibull,
lognormal and logistic paper as they are printed. For a family with a further shape, such as the
gamma, it gives the paper of the fitted shape. See Meeker and Escobar (1998), chapter 6.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raylife.fits.fit import Fit
from raylife.fits.sketch import quantiles, shares, typical
from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.math import quietly
from raylife.inference.specification import effects_of
from raylife.kinds.general.plots import mark_required
from raylife.kinds.general.required import required
from raylife.kinds.lifetimes.parts import Part, parts
from raylife.kinds.lifetimes.plots.life import curve_points, model_label
from raylife.kinds.lifetimes.views import data_of
from raylife.models.families.law import Law
from raylife.models.families.weibull import Weibull
from raylife.models.life.quantities import Reliability
from raylife.reporting.palette import colour
from raylife.reporting.style import legend, literal, panels, plain_numbers

# The first keep their ticks where not all have room.
_PERCENTS = (
    10,
    50,
    1,
    90,
    0.1,
    0.01,
    0.001,
    1e-4,
    1e-5,
    1e-6,
    99,
    99.9,
    5,
    30,
    70,
    20,
    2,
    0.5,
    0.2,
)
_PINS = np.array([-2.0, 0.0])  # log hazards that have those heights on every paper
_PROBES = np.array([-7.0, -4.0, -1.0, 1.0, 1.9])
_BEYOND = 30  # times the last age, to which a line may run


def _log_hazard(failed: Reals) -> Floats:
    return np.log(-np.log1p(-np.asarray(failed)))


class Paper(NamedTuple):
    """That on which ``law`` is straight. Its axis of age is a log one, unless it ``is_plain``."""

    law: Law
    is_plain: bool = False

    @classmethod
    def of(cls, fit: Fit) -> "Paper":
        """A mixture, or a law with modes, bends on the paper of its first part, as is usual."""
        law = parts(fit)[0].law(typical(fit))
        while not law.family.paper and (within := law.family.laws_of(law.values)):  # type: ignore[arg-type]
            law = within[0]
        found = cls(law, law.family.paper == "plain" and not effects_of(fit.model))
        # With no failures, the fitted shape may be so extreme that it gives no usable scale.
        if np.all(np.diff(heights := found.height(_PROBES)) > 0) and np.ptp(heights) < 100:
            return found
        return cls(Law(Weibull, {"shape": 1.0, "scale": 1.0}))

    @property
    def name(self) -> str:
        """Any family whose paper is Weibull's goes by that name."""
        if np.allclose(self.height(_PROBES), _PROBES):
            return "Weibull"
        return self.law.family.name

    def height(self, log_hazard: Reals) -> Floats:
        """Of a share that has failed, from the log of its cumulative hazard."""
        logs = np.ravel(self.law.log_age(np.r_[_PINS, np.ravel(log_hazard).clip(-40, 3.5)]))
        ages = np.exp(logs - logs[1]) if self.is_plain else logs
        heights = (ages[2:] - ages[1]) / (ages[1] - ages[0]) * np.ptp(_PINS)
        return heights.reshape(np.shape(log_hazard))

    def is_like(self, other: "Paper") -> bool:
        return np.allclose(self.height(_PROBES), other.height(_PROBES), atol=0.02)


@quietly
def probability(fit: Fit) -> Figure:
    """The data and the model on the family's own paper, with any requirement marked.

    Parameters
    ----------
    fit : Fit
        From :func:`raylife.fit` or :func:`raylife.load`.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
    >>> figure = rl.plots.probability(fit)
    """
    figure, (ax,) = panels(width=7.5, height=4.3)
    _draw(ax, Paper.of(fit), [(fit, part) for part in parts(fit)])
    return figure


@quietly
def side_by_side(fits: Mapping[str, Fit]) -> Figure:
    """Groups on one sheet if each has one line and they share a paper, or else on one each."""
    papers, lines = [*map(Paper.of, fits.values())], [*map(parts, fits.values())]
    if all(map(papers[0].is_like, papers)) and max(map(len, lines)) == 1:
        figure, (ax,) = panels(width=7.5, height=4.3)
        named = enumerate(zip(fits.items(), lines, strict=True))
        drawn = [
            (fit, replace(x, colour=colour(i), given=name)) for i, ((name, fit), (x,)) in named
        ]
        _draw(ax, papers[0], drawn)
        return figure
    figure, axes = panels(len(fits), columns=2 + (len(fits) > 4))
    for ax, paper, (name, fit), own in zip(axes, papers, fits.items(), lines, strict=True):
        _draw(ax, paper, [(fit, part) for part in own])
        ax.set_xlabel(literal(f"{name}: {data_of(fit).time_label}", 48))
    return figure


def _draw(ax: Axes, paper: Paper, lines: Sequence[tuple[Fit, Part]]) -> None:
    fit = lines[0][0]
    seen: list[float] = []
    for _, part in lines:
        if (steps := part.steps) and len(steps.end):
            y = _log_hazard(1 - (steps.before + steps.survival) / 2)
            x = np.where(steps.start > 0, np.sqrt(steps.start * steps.end), steps.end)
            size, label = 4 if len(x) < 100 else 2, part.steps_label
            ax.plot(x, paper.height(y), "o", color=part.ink, markersize=size, zorder=3, label=label)
            seen += [y.min(), y.max()]
    points = [x.point for x in required(fit) if x.point]
    # The paper reaches B10 at least, which is the figure that is read off it most.
    shown = [*(seen or [-4.6, 0.1]), *(float(_log_hazard(x)) for _, x in [*points, (0, 0.1)] if x)]
    ends = np.array([min(shown) - 0.4, min(max(shown) + 0.4, max(*shown, 1.7) + 0.1)])
    ax.set_xscale("linear" if paper.is_plain else "log")
    for own, part in lines:
        ages = _ages(own, part, ends, [age for age, _ in points], len(lines))
        asked = (Reliability(t, part.segment) for t in ages)
        alive = quantiles(own, asked, shares(own), 2500, part.model).T
        upper, median, lower = paper.height(np.log(-np.log(alive)))
        alpha = 0.18 if len(lines) < 3 or part.is_wanted else 0.07
        ax.fill_between(ages, lower, upper, color=part.colour, alpha=alpha, linewidth=0)
        ax.plot(ages, median, color=part.colour, label=model_label(own, part))
    mark_required(fit, ax, lambda failed: float(paper.height(_log_hazard(failed))))
    low, high = paper.height(ends)
    ticks: dict[float, str] = {}
    for percent, height in zip(
        _PERCENTS, paper.height(_log_hazard(np.divide(_PERCENTS, 100))), strict=True
    ):
        if low <= height <= high and all(abs(height - x) > (high - low) / 14 for x in ticks):
            ticks[height] = np.format_float_positional(percent, trim="-")
    ax.set_yticks([*ticks], [*ticks.values()])
    ax.set(ylim=(low, high), ylabel=literal(f"failed, % ({paper.name} paper)"))
    ax.set_xlabel(literal(data_of(fit).time_label))
    plain_numbers(ax.xaxis)
    legend(ax, above=len(lines) > 2, loc="upper left")


def _ages(fit: Fit, part: Part, ends: Floats, marked: Sequence[float], lines: int) -> Floats:
    """Across the data's own ages and those required, and on to where the line leaves the paper."""
    bottom, top = np.exp(part.law(typical(fit)).log_age(ends))
    oldest = data_of(fit).rows.times().max() or part.last
    reach = _BEYOND * (max(part.last, oldest) if part.steps or part.is_wanted else oldest)
    seen = part.steps.end[:1] / 1.15 if part.steps else ()
    first = min(*seen, max(bottom, oldest * 1e-7), part.last / 10, *(x / 1.3 for x in marked))
    last = np.clip(top, 3 * first, reach) if top < np.inf else 1.5 * part.last
    last = max([last, *(1.3 * x for x in marked)])
    return np.geomspace(first, last, curve_points(fit) // (1 + (lines > 2)))
