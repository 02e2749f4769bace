"""Stress that changes: when the units failed under it, and their lives in exposure."""

import numpy as np
from matplotlib.figure import Figure

from raylife.fits.fit import Fit
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.specification import effects_of
from raylife.kinds.lifetimes.parts import Part, completed, moved_to, steps_of
from raylife.kinds.lifetimes.plots.effects import mark_units
from raylife.kinds.lifetimes.plots.life import draw_reliability
from raylife.kinds.lifetimes.views import data_of, spec_of
from raylife.models.effects.stepped import SteppedRegression
from raylife.models.effects.terms import Slope, label
from raylife.reporting.palette import COLOURS, GREY, INK, colour
from raylife.reporting.style import legend, literal, panels, plain_numbers

_MOST_LINES = 200


def _stepped(fit: Fit) -> SteppedRegression:
    if not isinstance(fit.model, SteppedRegression):
        raise InputError("this plot needs stress that changes; fit with a profile")
    return fit.model


def changing_columns(fit: Fit) -> list[str]:
    """Those that have an effect, and change as the units age."""
    profiles = data_of(fit).profiles
    return [x for x in effects_of(fit.model) if profiles and x in profiles.columns]


@quietly
def profile(fit: Fit, column: str | None = None) -> Figure:
    """Each profile of a stress against age, with the units where they failed or were last seen.

    Parameters
    ----------
    fit : Fit
        With stress that changes.
    column : str, optional
        The stress. By default, the first that changes.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> ages, steps = [165, 228, 251, 290, 306, 322], {"from": [0, 200], "volts": [10, 14]}
    >>> fit = rl.fit("rayleigh", ages, effects="volts=power", profile=steps, method="exact")
    >>> figure = rl.plots.profile(fit)
    """
    terms, data = {term.column: term for term in _stepped(fit).terms}, data_of(fit)
    if (column := column or changing_columns(fit)[0]) not in changing_columns(fit):
        raise unknown("changing stress", column, changing_columns(fit))
    assert data.profiles
    starts, cells, term = data.profiles.starts, data.profiles.columns[column], terms[column]
    figure, (ax,) = panels(width=7, height=3.6)
    every = np.r_[cells.ravel(), data.columns[column]]
    if isinstance(term, Slope):
        heights = term.over(every).numbers
    else:
        levels = [*dict.fromkeys(every.tolist())]
        heights = np.array([*map(levels.index, every.tolist())], dtype=float)
        ax.set_yticks(range(len(levels)), [literal(label(x), 24) for x in levels])
    lines, ages = heights[: cells.size].reshape(cells.shape), data.rows.times()
    for i in range(0, len(starts), -(-len(starts) // _MOST_LINES)):
        end = 1.03 * ages[data.profiles.of_row == i].max()
        is_reached = starts[i] <= end
        x, y = starts[i, is_reached], lines[i, is_reached]
        shade, alpha = (colour(i), 0.9) if len(starts) <= len(COLOURS) else (GREY, 0.4)
        ax.step([*x, end], [*y, y[-1]], where="post", color=shade, alpha=alpha, linewidth=1.4)
    mark_units(fit, ax, ages, heights[cells.size :])
    ax.set(xlabel=literal(data.time_label), ylabel=literal(column), xlim=(0, None))
    ax.margins(y=0.12)
    plain_numbers(ax.xaxis)
    legend(ax, above=True)
    return figure


@quietly
def exposure(fit: Fit) -> Figure:
    """The chance of surviving against exposure, which is the equivalent age at the reference.

    Parameters
    ----------
    fit : Fit
        With stress that changes.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> ages, steps = [165, 228, 251, 290, 306, 322], {"from": [0, 200], "volts": [10, 14]}
    >>> fit = rl.fit("rayleigh", ages, effects="volts=power", profile=steps, method="exact")
    >>> figure = rl.plots.exposure(fit)
    """
    model = _stepped(fit)
    rows = moved_to(fit, completed(fit), model)
    part = Part(spec_of(fit), steps_of(rows), rows.times().max(), colour(0))
    figure, (ax,) = panels()
    draw_reliability(fit, ax, part)
    if part.steps:
        words = "the units, at their fitted exposure"
        ax.plot(*part.steps.line(part.last), color=INK, linewidth=1.2, label=words)
    where = ", ".join(f"{x.column}={x.reference}" for x in model.terms if not x.pool)
    unit = data_of(fit).time_label
    ax.set(xlabel=literal(f"exposure: {unit} at {where}", 80), ylabel="share surviving")
    ax.set(xlim=(0, None), ylim=(0, 1.02))
    plain_numbers(ax.xaxis)
    legend(ax)
    return figure
