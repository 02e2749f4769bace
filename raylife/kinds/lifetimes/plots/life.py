"""The fitted lifetime distribution over the data."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raylife.fits.fit import Fit
from raylife.fits.sketch import draws_of, quantiles, shares
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.results import Unit
from raylife.inference.questions.subjects import Quantity
from raylife.kinds.general.plots import mark_required
from raylife.kinds.general.required import Required, required, required_ages
from raylife.kinds.lifetimes.parts import Part, steps_of, wanted_parts
from raylife.kinds.lifetimes.views import data_of, lifetimes_of, rows_of
from raylife.models.data.rows import Rows, one_per_unit
from raylife.models.effects.mission import durations_in
from raylife.models.effects.regression import Regression
from raylife.models.families.offers import modes_of
from raylife.models.life.quantities import Hazard, Reliability
from raylife.models.lifetimes.nonparametric import records_in
from raylife.reporting.palette import INK, colour
from raylife.reporting.style import legend, literal, mark, panels, plain_numbers

_MOST_UNITS = 100_000  # in a sample drawn from the model
_FAR_ABOVE = 1e3  # times the median hazard, past which a band tells nothing


def _bands(fit: Fit, part: Part, quantities: Iterator[Quantity]) -> Floats:
    """The lower end, median and upper end of each quantity: from draws, where there are any."""
    return quantiles(fit, quantities, shares(fit), 2500, part.model).T


def curve_points(fit: Fit) -> int:
    return 24 if fit.method == "exact" else 80


def _required_hazards(fit: Fit) -> list[tuple[Hazard, Required]]:
    return [(x.subject.about, x) for x in required(fit) if isinstance(x.subject.about, Hazard)]


def _curve(fit: Fit, kind: type[Reliability | Hazard], ax: Axes, part: Part) -> Floats:
    last = max([part.last, *required_ages(fit), *(x.t for x, _ in _required_hazards(fit))])
    ages = last * 1.08 * np.linspace(0.04, 1, curve_points(fit)) ** 1.5
    lower, median, upper = _bands(fit, part, (kind(t, part.segment) for t in ages))
    ax.fill_between(ages, lower, upper, color=part.colour, alpha=0.18, linewidth=0)
    ax.plot(ages, median, color=part.colour, label=model_label(fit, part))
    return np.array([median, upper])


def draw_reliability(fit: Fit, ax: Axes, part: Part) -> None:
    _curve(fit, Reliability, ax, part)


def _averaged(part: Part) -> Part:
    """A hazard that jumps within every cycle of a mission cannot be drawn from a few ages."""
    if not (isinstance(part.model, Regression) and durations_in(part.model.conditions)):
        return part
    return replace(part, model=part.model.averaged(), given=f"averaged: {part.given}")


def model_label(fit: Fit, part: Part) -> str:
    name = (
        "model"
        if part.segment
        else literal("all modes" if modes_of(fit.model) else fit.model.title, 30)
    )
    band = f", {100 * fit.request.level:g}% band" if fit.model.unknowns else ""
    return literal(part.given) if part.given else f"{name}{part.suffix}{band}"


def _finish(fit: Fit, ax: Axes, label: str) -> None:
    ax.set(xlabel=literal(data_of(fit).time_label), ylabel=label)
    plain_numbers(ax.xaxis)
    legend(ax)


@quietly
def reliability(fit: Fit) -> Figure:
    """The chance of surviving to each age.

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
    >>> figure = rl.plots.reliability(fit)
    """
    figure, (ax,) = panels()
    for part in wanted_parts(fit):
        _curve(fit, Reliability, ax, part)
        if part.steps:
            ax.plot(
                *part.steps.line(part.steps.end.max(initial=0) if part.is_moved else part.last),
                color=part.ink,
                linewidth=1,
                label=part.steps_label,
            )
    mark_required(fit, ax, lambda failed: 1 - failed)
    ax.set_xlim(left=0)
    _finish(fit, ax, "reliability")
    return figure


@quietly
def hazard(fit: Fit) -> Figure:
    """The failure rate at each age, over its average in a few stretches of the data.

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
    >>> figure = rl.plots.hazard(fit)
    """
    figure, (ax,) = panels()
    top, usual = 0.0, []
    for part in wanted_parts(fit):
        median, upper = _curve(fit, Hazard, ax, _averaged(part))
        top = max(top, np.nanmax(upper[len(upper) // 8 :]))
        usual.append(np.nanquantile(median, 0.75))
        if (steps := part.steps) and (alive := np.flatnonzero(steps.survival > 1e-9)).size:
            ends = [run[-1] for run in np.array_split(alive, int(np.clip(len(alive) // 3, 1, 7)))]
            edges, spent = np.r_[0, steps.end[ends]], -np.log(np.r_[1, steps.survival[ends]])
            rates = np.diff(spent) / np.diff(edges)
            ax.stairs(
                rates,
                edges,
                baseline=None,
                color=part.ink,
                label=part.steps_label and f"from {part.steps_label}",
            )
            top = max(top, rates.max())
    top = min(top, _FAR_ABOVE * max(usual)) or top
    for asked, x in _required_hazards(fit):
        mark(ax, asked.t, x.requirement.value)
        top = max(top, x.requirement.value)
    ax.set(xlim=(0, None), ylim=(0, 1.25 * top or None))
    if top > 25 * min(usual) > 0:  # a plain scale would flatten the curve against the axis
        ax.set(ylim=(min(usual) / 100, 2 * top), yscale="log")
    plain_numbers(ax.yaxis)
    _finish(fit, ax, literal(f"hazard {fit.glossary.unit(Unit.RATE)}"))
    return figure


@quietly
def predictive(fit: Fit, replicates: int = 50) -> Figure:
    """The data's survival curve among those of samples drawn from the fitted model.

    Parameters
    ----------
    fit : Fit
        From :func:`raylife.fit` or :func:`raylife.load`.
    replicates : int
        The number of samples to draw.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", "example:ball-bearings", draws=1000, seed=1)
    >>> figure = rl.plots.predictive(fit)
    """
    if fit.method == "exact":
        raise InputError("the predictive check needs draws; fit with method='both'")
    rows = rows_of(fit)
    last = rows.times().max()
    figure, (ax,) = panels()
    for i, sample in enumerate(_replicated(fit, replicates)):
        if steps := steps_of(sample):
            label = None if i else "samples from the model"
            ax.plot(*steps.line(last), color=colour(0), alpha=0.2, linewidth=0.8, label=label)
    if steps := steps_of(rows):
        ax.plot(*steps.line(last), color=INK, linewidth=1.8, label=f"the data ({steps.name})")
    if records_in(rows):
        ax.set_xlim(0, 1.5 * last)
    _finish(fit, ax, "share surviving")
    return figure


def _replicated(fit: Fit, replicates: int) -> Iterator[Rows]:
    """New samples, each unit watched to its own age if it is running, or else to the last age."""
    draws, rng = draws_of(fit), np.random.default_rng(fit.seed)
    rows, last = rows_of(fit), rows_of(fit).times().max()
    if (design := records_in(rows)) and not (rows.place.any() or modes_of(fit.model)):
        for draw in rng.integers(fit.diagnostics["draws"], size=replicates):
            with suppress(InputError):  # a draw so far out that its records overflow
                yield design.simulate(
                    fit.model, {n: x[0, [draw]] for n, x in draws.items()}, 1, rng
                ).rows
        return
    if (total := rows.units.sum()) > _MOST_UNITS:
        shown = rng.multinomial(_MOST_UNITS, rows.units[:, 0] / total)
        rows = rows._replace(units=shown[:, None].astype(float))
    units = one_per_unit(rows)
    # The times of inspections are not recorded for every unit, so such data are not imitated.
    is_running = (units.upper == np.inf) & (not rows.terms() & {"left", "interval"})
    watched = np.where(is_running, units.lower, np.where(units.cutoff < np.inf, units.cutoff, last))
    for draw in rng.integers(fit.diagnostics["draws"], size=replicates):
        point = {name: x[0, [draw]] for name, x in draws.items()}
        life = lifetimes_of(fit).draw(point, units, rng)
        upper = np.where(life <= watched, life, np.inf)
        yield units._replace(lower=np.minimum(life, watched), upper=upper)
