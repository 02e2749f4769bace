"""How life moves with the conditions, and what that leaves unexplained."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raylife.fits.fit import Fit
from raylife.fits.sketch import quantiles, shares, typical
from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.specification import placed
from raylife.kinds.general.required import required
from raylife.kinds.lifetimes.parts import central, moved_to
from raylife.kinds.lifetimes.views import data_of, rows_of
from raylife.models.effects.effect import Stress
from raylife.models.effects.mission import values_in
from raylife.models.effects.regression import Regression
from raylife.models.effects.terms import Slope
from raylife.models.families.law import LOG_MEDIAN_HAZARD
from raylife.models.life.quantities import Life
from raylife.models.lifetimes.adequacy import residuals as hazards_of
from raylife.reporting.palette import GREY, INK, colour
from raylife.reporting.style import legend, literal, mark, panels, plain_numbers
from raylife.reporting.wording import in_sentence

_MOST_POINTS = 3000


def _regression(fit: Fit) -> Regression:
    if not isinstance(fit.model, Regression):
        raise InputError("this plot needs effects; fit with some")
    return fit.model


def mark_units(fit: Fit, ax: Axes, x: Floats, y: Floats) -> None:
    """Each row at its recorded time, marked by whether it failed then, before, or not yet."""
    kinds = {
        "failed": ("o", "failed"),
        "right": ("^", "still running"),
        "left": ("v", "failed before"),
        "interval": ("v", "failed before"),
    }
    named, step = set(), -(-len(x) // _MOST_POINTS)
    for kind, mask in data_of(fit).rows.masks().items():
        if mask.any():
            marker, words = kinds[kind]
            face = INK if kind == "failed" else "none"
            size = 4 if len(x) < 300 else 2
            ax.plot(
                x[mask][::step],
                y[mask][::step],
                marker,
                color=INK,
                markerfacecolor=face,
                markersize=size,
                alpha=0.7,
                label=None if words in named else words,
            )
            named.add(words)


@quietly
def life_stress(fit: Fit, column: str | None = None) -> Figure:
    """B10 and median life against a stress, out to the conditions that were asked for.

    Other effects are held at the first of those conditions, and the units are moved there.

    Parameters
    ----------
    fit : Fit
        With the effect of a stress.
    column : str, optional
        The stress. By default, the first.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit(
    ...     "weibull", "example:fluid-voltages", effects="voltage_kV=power", method="exact"
    ... )
    >>> figure = rl.plots.life_stress(fit)
    """

    def draw_units(ax: Axes, term: Slope, there: Regression) -> None:
        own = term.over(data_of(fit).columns[term.column])
        ages = moved_to(fit, rows_of(fit), there).times()[:, 0]
        shift = own.shift(central(fit), np.arange(len(ages)))
        mark_units(fit, ax, own.numbers, ages * np.exp(shift))

    return life_curves(fit, column, draw_units)


def life_curves(
    fit: Fit, column: str | None, draw_units: Callable[[Axes, Slope, Regression], None]
) -> Figure:
    """``draw_units`` is given the model with that stress at its reference."""
    slopes = {term.column: term for term in _regression(fit).terms if isinstance(term, Slope)}
    if not slopes:
        raise InputError("this plot needs the effect of a number; for levels, use forest")
    if (column := column or next(iter(slopes))) not in slopes:
        raise unknown("stress", column, slopes)
    wanted = [*placed(_regression(fit), fit.request.given).values()]
    marks = [float(x) for y in wanted for x in values_in(y.conditions[column]) if x is not None]
    term, base = slopes[column], wanted[0]
    span = np.r_[term.numbers.min(), term.numbers.max(), marks]
    grid = _along(term.effect, span.min(), span.max(), np.linspace(0, 1, 25))
    figure, (ax,) = panels(width=7, height=4.2)
    points = [x.point for x in required(fit) if x.point and x.point[1]]
    lives = [*dict.fromkeys([0.5, 0.1, *(round(p, 12) for _, p in points if p)])][:4]
    surest = 0.0
    for i, p in enumerate(lives):
        name = in_sentence(Life(p).title())
        lower, median, upper = np.vstack(
            [quantiles(fit, [Life(p)], shares(fit), 2500, base.moved({column: x})) for x in grid]
        ).T
        surest = max(surest, lower[np.isfinite(lower)].max(initial=0))
        ax.fill_between(grid, lower, upper, color=colour(i), alpha=0.18, linewidth=0)
        ax.plot(grid, median, color=colour(i), label=f"{name}, {100 * fit.request.level:g}% band")
    # Each unit keeps its own stress, and loses the other effects.
    draw_units(ax, term, base.moved({column: term.ref}))
    oldest = max(
        np.nanmax(np.asarray(line.get_ydata()), initial=0) for line in ax.lines[len(lives) :]
    )
    for i, x in enumerate(marks):
        ax.axvline(x, color=GREY, linestyle="--", label=None if i else "given")
    for age, _ in points if marks else ():
        mark(ax, marks[0], age)
    ax.set(yscale="log", ylabel=literal(fit.kind.account(fit.data).unit))
    # Far from the data the top of a band is astronomical, and no one quotes it.
    reach = max([30 * surest, *(3 * age for age, _ in points)])
    ax.set_ylim(top=max(min(ax.get_ylim()[1], reach), 1.3 * oldest))
    _scale_of(term.effect, ax, span.min(), span.max())
    scale = term.effect.scale_name
    ax.set_xlabel(literal(column) + f", on a {scale} scale" * bool(scale))
    plain_numbers(ax.xaxis)
    plain_numbers(ax.yaxis)
    legend(ax)
    return figure


def _along(effect: Stress, low: float, high: float, shares: Reals) -> Floats:
    """The stresses that lie these shares of the way, on the scale on which log life is linear."""
    stresses = np.linspace(low, high, 2000) if low <= 0 else np.geomspace(low, high, 2000)
    heights = effect.g(stresses)
    along = (heights - heights[0]) / (heights[-1] - heights[0])
    return np.interp(np.asarray(shares), along, stresses)


def _scale_of(effect: Stress, ax: Axes, low: float, high: float) -> None:
    """The axis keeps the stress's own numbers, and spaces them as its effect does."""
    if effect.scale_name == "log":
        ax.set_xscale("log")
    elif effect.scale_name:
        margin = min(0.05 * (high - low), (low - effect.floor) / 2)
        low, high = low - margin, high + margin
        start, end = effect.g(np.array([low, high]))
        ax.set_xscale(
            "function",
            functions=(
                lambda x: (
                    (effect.g(np.maximum(x, (low + effect.floor) / 2)) - start) / (end - start)
                ),
                partial(_along, effect, low, high),
            ),
        )
        ax.set_xlim(low, high)


@quietly
def residuals(fit: Fit) -> Figure:
    """Each unit's place in its own fitted distribution, against the fitted factor on its life.

    Parameters
    ----------
    fit : Fit
        With effects.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit(
    ...     "weibull", "example:fluid-voltages", effects="voltage_kV=power", method="exact"
    ... )
    >>> figure = rl.plots.residuals(fit)
    """
    model, point = _regression(fit), typical(fit)
    if data_of(fit).profiles:
        raise InputError(
            "under changing stress a unit has no one factor on its life; plot exposure"
        )
    fitted = np.exp(model.laws(point, rows_of(fit).place).values["log_factor"])
    hazards = hazards_of(model, rows_of(fit), point).times()
    figure, (ax,) = panels()
    mark_units(fit, ax, fitted[:, 0], np.log(np.maximum(hazards[:, 0], 1e-4)))
    percents = np.array([0.01, 0.1, 1, 10, 50, 90, 99.9])
    ax.axhline(LOG_MEDIAN_HAZARD, color=GREY, linewidth=1)
    limits = ax.get_ylim()
    ax.set_yticks(np.log(-np.log1p(-percents / 100)), [f"{p:g}" for p in percents])
    ax.set(
        xscale="log",
        ylim=limits,
        xlabel="fitted life, over that at the reference",
        ylabel="fitted share failed by then, %",
    )
    plain_numbers(ax.xaxis)
    legend(ax, above=True)
    return figure


@quietly
def forest(fit: Fit, column: str | None = None) -> Figure:
    """The factor on life of each level or pooled group, with its interval.

    Parameters
    ----------
    fit : Fit
        With a factor or a pooled effect.
    column : str, optional
        That effect's column. By default, the first.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> data = rl.LifeData([5, 8, 11, 9, 13, 20], columns={"lot": [*"aaabbb"]})
    >>> fit = rl.fit("rayleigh", data, effects="lot=factor", method="exact")
    >>> figure = rl.plots.forest(fit)
    """
    terms = {term.column: term for term in _regression(fit).terms if term.vector}
    if not terms:
        raise InputError(
            "this plot needs a factor or a pooled effect; for a number, use life_stress"
        )
    if (column := column or next(iter(terms))) not in terms:
        raise unknown("column of levels", column, terms)
    vector, pool = terms[column].vector, terms[column].pool
    assert vector is not None
    names, labels = (
        (pool.names, (*vector.labels, "a new one")) if pool else (vector.names, vector.labels)
    )
    lower, median, upper = np.exp(quantiles(fit, names, shares(fit), 2500).T)
    order = np.r_[
        np.argsort(-median[: len(vector.names)]), range(len(vector.names), len(names))
    ].astype(int)
    figure, (ax,) = panels(height=min(1.3 + 0.22 * len(names), 14))
    shades = [colour(int(i >= len(vector.names))) for i in order]
    ax.hlines(range(len(names)), lower[order], upper[order], color=shades)
    ax.scatter(median[order], range(len(names)), 16, shades)
    ax.axvline(1, color=GREY, linewidth=1)
    shown = range(0, len(names), -(-len(names) // 60))
    ax.set_yticks(shown, [literal(labels[order[i]], 24) for i in shown])
    ax.set(
        xscale="log",
        ylim=(len(names) - 0.5, -0.5),
        ylabel=literal(column),
        xlabel=literal(f"life over that of {terms[column].reference}"),
    )
    plain_numbers(ax.xaxis)
    return figure
