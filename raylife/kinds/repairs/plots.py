"""The plots of a log of repairs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raylife.fits.fit import Fit
from raylife.fits.sketch import shares, some_points
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.results import Statistic
from raylife.inference.specification import placed
from raylife.kinds.general.required import Required, required
from raylife.models.repairs import nonparametric
from raylife.models.repairs.log import RepairLog
from raylife.models.repairs.model import RepairProcess
from raylife.models.repairs.overhaul import REACH, Overhaul
from raylife.models.repairs.quantities import Mtbf
from raylife.models.repairs.specification import MINIMAL, Repairs
from raylife.reporting.findings import Finding
from raylife.reporting.palette import GREY, INK, colour
from raylife.reporting.style import legend, literal, mark, panels, plain_numbers
from raylife.reporting.wording import figure as quoted

MOST_SYSTEMS = 60
_AGES = 60
_BINS = 8  # of equal numbers of repairs, for the MTBF that was seen
LEAST_IN_BIN = 5


def _parts(fit: Fit) -> tuple[Repairs, RepairLog]:
    if not isinstance(model := fit.analysis.model, RepairProcess):
        raise InputError("this plot is of a log of repairs; fit one with rl.repairs")
    return model.spec, model.log


def _size(spec: Repairs, curves: int = 1) -> int:
    """The points of the posterior that a band can afford."""
    return int(np.clip((40_000 if spec.repair == MINIMAL else 400) // curves, 40, 2000))


def _age_axis(ax: Axes, log: RepairLog, last: float) -> None:
    unit = f" ({literal(log.time_label)})" * (log.time_label != "time")
    ax.set(xlabel=f"age{unit}", xlim=(0, 1.02 * last))
    plain_numbers(ax.xaxis)


def _band(ax: Axes, fit: Fit, ages: Floats, values: Floats, label: str, i: int = 0) -> Floats:
    lower, median, upper = band = np.nanquantile(values, shares(fit), axis=1, method="nearest")
    ax.fill_between(ages, lower, upper, color=colour(i), alpha=0.18, linewidth=0)
    ax.plot(ages, median, color=colour(i), label=label)
    return band


def _watched(log: RepairLog, edges: Floats) -> Floats:
    """The time for which each spell was watched between each two edges."""
    return np.diff(edges.clip(log.start[:, None], log.end[:, None]), axis=1)


def events(fit: Fit) -> Figure:
    """Each system's record, with a mark at each repair. Of many systems, the most repaired.

    Parameters
    ----------
    fit : Fit
        From :func:`raylife.repairs`.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> figure = rl.plots.events(rl.repairs("example:valve-seats", method="exact"))
    """
    log = _parts(fit)[1]
    systems = log.systems
    order = np.lexsort((-systems.age, -systems.repairs))[:MOST_SYSTEMS]
    line = np.full(len(systems.name), np.nan)
    line[order] = range(len(order))
    figure, (ax,) = panels(height=1.4 + 0.13 * len(order), width=10)
    y, is_shown = line[log.owner], ~np.isnan(line[log.owner])
    ax.hlines(y[is_shown], log.start[is_shown], log.end[is_shown], color=GREY, label="watched")
    for chosen, marker, label in (
        (log.repairs == 1, "x", "repair"),
        (log.repairs > 1, "o", "several"),
    ):
        if (chosen := chosen & is_shown).any():
            ax.plot(
                log.end[chosen], y[chosen], marker, color=colour(1), markersize=4.5, label=label
            )
    ax.set_yticks(range(len(order)), [literal(x, 20) for x in systems.name[order]], fontsize=7.5)
    ax.set(ylabel="system", ylim=(len(order) - 0.3, -0.7))
    ax.yaxis.grid(False)
    _age_axis(ax, log, log.now)
    legend(ax, above=True)
    return figure


@quietly
def mean_cumulative(fit: Fit) -> Figure:
    """The mean repairs per system by age, with no model and as fitted to the same systems.

    Parameters
    ----------
    fit : Fit
        From :func:`raylife.repairs`.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> figure = rl.plots.mean_cumulative(rl.repairs("example:valve-seats", method="exact"))
    """
    spec, log = _parts(fit)
    edges = np.linspace(log.start.min(), log.now, _AGES)
    places, own = np.unique(log.spells.rows.place, return_inverse=True)
    watched = np.zeros((len(places), _AGES - 1))
    np.add.at(watched, own, _watched(log, edges))
    # The steps rise at the mean rate of the systems then watched, and not at all while none is.
    weights = watched / np.maximum(watched.sum(axis=0), np.diff(edges))
    at = some_points(fit, _size(spec, len(places)))
    fitted = np.zeros((_AGES, len(at.replicate)))
    for place, weight in zip(places, weights, strict=True):
        law = spec.life.laws(at, np.array([[place]]))
        mean = np.exp(spec.mean_function(at, np.maximum(edges, 1e-9 * log.now)[:, None], law)[0])
        fitted[1:] += (weight[:, None] * np.diff(mean, axis=0)).cumsum(axis=0)
    figure, (ax,) = panels()
    _band(ax, fit, edges, fitted, f"fitted, with {100 * fit.request.level:g}% band")
    curve = nonparametric.mean_cumulative(log, fit.request.level)
    ages = np.r_[edges[0], curve.age, log.now]
    mean, *ends = (np.r_[0, x, x[-1:] if len(x) else 0] for x in curve[1:4])
    ax.step(ages, mean, where="post", color=INK, linewidth=1.2, label="seen")
    for end, label in zip(ends if log.owner[-1] else (), ("its interval", None), strict=False):
        ax.step(ages, end, ":", where="post", color=GREY, linewidth=1, label=label)
    ax.set(ylabel="repairs per system", ylim=(0, None))
    plain_numbers(ax.yaxis)
    _age_axis(ax, log, log.now)
    legend(ax, loc="upper left")
    return figure


def required_mtbf(fit: Fit) -> list[tuple[float, Required]]:
    """Each requirement on the MTBF, after the age at which it is set."""
    return [(x.subject.about.t, x) for x in required(fit) if isinstance(x.subject.about, Mtbf)]


@quietly
def mtbf(fit: Fit) -> Figure:
    """The MTBF against age, beside that which was seen in bands of age.

    Parameters
    ----------
    fit : Fit
        From :func:`raylife.repairs`.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> figure = rl.plots.mtbf(rl.repairs("example:growth-test", method="exact"))
    """
    spec, log = _parts(fit)
    marks = required_mtbf(fit)
    last = max([log.now, *(1.03 * age for age, _ in marks)])
    ages, wanted = last * np.linspace(0.04, 1, _AGES), placed(spec, fit.request.given)
    at = some_points(fit, _size(spec, len(wanted)))
    (figure, (ax,)), latest = panels(), []
    for i, (given, there) in enumerate(wanted.items()):
        values = np.exp(-there.mean_function(at, ages[:, None]).log_intensity)
        label = given or f"fitted, with {100 * fit.request.level:g}% band"
        latest.append(_band(ax, fit, ages, values, literal(label), i)[1, -1])
    repaired = np.sort(log.end.repeat(log.repairs.astype(int)))
    if bins := min(_BINS, len(repaired) // LEAST_IN_BIN):
        edges = np.unique(
            np.r_[0, repaired[np.arange(1, bins) * len(repaired) // bins - 1], log.now]
        )
        seen = _watched(log, edges).sum(axis=0) / np.diff(repaired.searchsorted(edges, "right"))
        ax.hlines(seen, edges[:-1], edges[1:], color=INK, linewidth=1.2, label="seen")
    for age, x in marks:
        mark(ax, age, x.requirement.value)
        latest.append(x.requirement.value)
    ax.set(ylabel=literal(fit.glossary.headed("MTBF", fit.glossary.time)), yscale="log")
    # Under a steep law, a new system's MTBF is astronomical and would flatten the rest.
    low, high = ax.dataLim.intervaly
    ax.set_ylim(low / 1.3, min(1.3 * high, max(300 * low, 3 * max(latest))))
    plain_numbers(ax.yaxis)
    _age_axis(ax, log, last)
    legend(ax)
    return figure


@quietly
def overhaul_cost(fit: Fit, found: Finding) -> Figure:
    """The cost per unit of time against the age of overhaul, for one decision's rows."""
    (spec, log), policy = _parts(fit), found.about
    assert isinstance(policy, Overhaul)
    (there,) = placed(spec, found.rows[0].given).values()
    best, least = (found.plain[x].value for x in (Statistic.ESTIMATE, Statistic.RISK))
    ages = (2.5 * best if best else REACH * log.now) * np.linspace(0.08, 1, _AGES)
    mean = there.mean_function(some_points(fit, _size(spec)), ages[:, None])
    costs = (policy.planned + policy.failure * np.exp(mean.log_events).mean(axis=1)) / ages
    figure, (ax,) = panels()
    ax.plot(ages, costs, color=colour(0), label="expected cost")
    if best and least:
        ax.plot(best, least, "o", color=colour(1), label=f"best, at {quoted(best)}")
    if log.now < ages[-1]:
        ax.axvspan(log.now, ages[-1], color=GREY, alpha=0.12, linewidth=0, label="beyond the log")
    ax.set(ylabel=literal(f"cost {fit.glossary.per_time}"), ylim=(0, 2.5 * np.nanmin(costs)))
    plain_numbers(ax.yaxis)
    _age_axis(ax, log, ages[-1])
    ax.set_xlabel(ax.get_xlabel().replace("age", "age at overhaul", 1))
    legend(ax, loc="lower right")
    return figure
