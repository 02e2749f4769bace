"""The paths of wear, carried on to the level, and what the model leaves of them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raylife.fits.fit import Fit
from raylife.fits.sketch import shares, some_points, typical
from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import quietly
from raylife.inference.specification import placed
from raylife.kinds.degradation.review import degradation_of
from raylife.kinds.general.plots import mark_required
from raylife.kinds.general.required import required_ages
from raylife.kinds.lifetimes.plots.effects import life_curves
from raylife.models.degradation.measurements import TRANSFORMS
from raylife.models.degradation.model import Degradation, Paths
from raylife.models.effects.regression import Regression
from raylife.models.effects.terms import Slope, label
from raylife.models.families.law import LOG_MEDIAN_HAZARD
from raylife.reporting.palette import GREY, INK, RED, colour
from raylife.reporting.style import Plot, legend, literal, panels, plain_numbers
from raylife.reporting.wording import figure as quoted

MOST_UNITS = 60
_MOST_PLACES = 6  # sets of conditions that get a colour each
_LATE = np.array(1.5)  # the log of the cumulative hazard at which the axis ends


def _groups(model: Degradation) -> list[tuple[str, np.ndarray]]:
    """The units under each set of conditions, or all together if there are many."""
    data, places = model.data, model.units.place
    if not 1 < len(distinct := np.unique(places)) <= _MOST_PLACES:
        return [("", np.arange(len(places)))]
    cells = {name: x[data.is_first] for name, x in data.columns.items()}
    members = (np.flatnonzero(places == place) for place in distinct)
    return [
        (", ".join(f"{n}={label(x[i[0]].item())}" for n, x in cells.items()), i) for i in members
    ]


def _age_axis(ax: Axes, model: Degradation) -> None:
    unit = model.data.time_label
    ax.set_xlabel(f"age ({literal(unit)})" if unit not in ("time", "age") else "age")
    plain_numbers(ax.xaxis)


@quietly
def paths(fit: Fit) -> Figure:
    """Each unit's readings, carried on to the level, with the distribution of life above them.

    Parameters
    ----------
    fit : Fit
        From :func:`raylife.degradation`.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.degradation("example:alloy-a", "path(transform=reciprocal)", method="exact")
    >>> figure = rl.plots.paths(fit)
    """
    model, point = degradation_of(fit), typical(fit)
    data, groups = model.data, _groups(model)
    wanted = placed(model.spec, fit.request.given)
    laws = {name: model.spec.laws(point, model.units.place[i[:1]]) for name, i in groups}
    if len(groups) == 1 or fit.request.given:
        laws = laws if len(groups) > 1 else {}
        laws |= {given or "": there.law(point) for given, there in wanted.items()}
    ends = [np.exp(law.log_age(np.array([[-5.0], [_LATE]]))).ravel() for law in laws.values()]
    last = max(1.05 * data.time.max(), min(np.max(ends), 1e4 * data.time.max()))
    last = max([last, *(1.1 * x for x in required_ages(fit))])
    in_logs = last > 12 * data.time.max() or (len(laws) > 1 and np.max(ends) > 30 * np.min(ends))
    first = data.time[data.time > 0].min() / 1.5 if in_logs else 0.0
    ages = np.geomspace(first, last, 400) if in_logs else np.linspace(0, last, 401)[1:]
    figure = Plot(figsize=(10, 5.2), layout="constrained")
    top, ax = figure.subplots(2, sharex=True, height_ratios=(1, 2.8))
    tones = {name: colour(i) for i, name in enumerate(dict.fromkeys([*dict(groups), *laws]))}
    for name, law in laws.items():
        density = np.exp(law.logpdf(ages[:, None])).ravel() * (ages if in_logs else 1)
        top.fill_between(ages, density, color=tones[name], alpha=0.25, linewidth=0)
        median = quoted(float(np.exp(law.log_age(LOG_MEDIAN_HAZARD)).item()), 3)
        words = literal(f"{name}: median {median}" if name else f"median life {median}")
        top.plot(ages, density, color=tones[name], label=words)
    shown = np.arange(len(data.names))[:: -(-len(data.names) // MOST_UNITS)]
    for name, members in groups:
        for unit in np.intersect1d(members, shown):
            own = (data.owner == unit) & (data.time >= first)
            tone = tones[name] if len(groups) > 1 else colour(0)
            ax.plot(
                data.time[own], data.value[own], ".-", color=tone, linewidth=0.8, markersize=3.5
            )
            ax.plot(*_carried_on(fit, unit, ages), ":", color=tone, linewidth=0.9)
    ax.plot([], [], ".-", color=GREY, linewidth=0.8, label="readings")
    ax.plot([], [], ":", color=GREY, label="carried on")
    ax.axhline(data.fails_at, color=INK, linewidth=1.3, label=f"fails at {data.fails_at:.6g}")
    low, high = (
        min(data.value.min(), data.initial.min(), data.fails_at),
        max(data.value.max(), data.initial.max(), data.fails_at),
    )
    ax.set(
        xscale="log" if in_logs else "linear", xlim=(first, last), ylabel=literal(data.value_label)
    )
    ax.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))
    mark_required(fit, top)
    for age in required_ages(fit):
        ax.axvline(age, color=RED, linestyle="--", linewidth=1.2)
    plain_numbers(ax.yaxis)
    top.set(yticks=[], ylim=(0, None), ylabel="life")
    for each in (top, ax):
        each.spines[["top", "right"]].set_visible(False)
        each.grid(alpha=0.2)
    _age_axis(ax, model)
    legend(top, above=True)
    legend(ax, loc="lower right" if data.fails_at > data.initial[0] else "upper right")
    return figure


def _carried_on(fit: Fit, unit: int, ages: Floats) -> tuple[Floats, Floats]:
    """From the last reading to the level: along the unit's own curve, or at the common drift."""
    model = degradation_of(fit)
    changes, power, rates, _ = model.curves_at(typical(fit))
    if model.data.has_failed[unit]:
        return ages[:0], ages[:0]
    ages = np.r_[model.data.ages[unit], ages[ages > model.data.ages[unit]]]
    if isinstance(model, Paths):
        change = rates[unit] * ages**power
    else:
        clock = (ages * np.exp(-model.log_factors(typical(fit))[unit])) ** power
        drift = fit.model.fixed.get("drift") or typical(fit)["drift"]
        change = changes.change[changes.lasts[unit]] + drift * (clock - clock[0])
    if (past := np.flatnonzero(change >= changes.distance[unit])).size and past[0]:
        end = past[0] + 1
        ages = np.r_[ages[: end - 1], np.interp(changes.distance[unit], change[:end], ages[:end])]
        change = np.r_[change[: end - 1], changes.distance[unit]]
    inverse = TRANSFORMS[model.wear.transform].inverse
    return ages, inverse(changes.start[unit] + changes.sign * change)


@quietly
def residuals(fit: Fit) -> Figure:
    """Each reading's distance from its unit's own curve."""
    model = degradation_of(fit)
    curves, (figure, (ax,)) = model.curves_at(typical(fit)), panels()
    shares_of_level = 100 * curves.residuals / model.changes.distance[model.changes.owner]
    for i, (_, members) in enumerate(_groups(model)):
        for unit in members[:: -(-len(model.counts) // MOST_UNITS)]:
            own = model.changes.owner == unit
            ax.plot(
                model.changes.time[own],
                shares_of_level[own],
                color=colour(i),
                linewidth=0.7,
                alpha=0.6,
            )
    ax.axhline(0, color=INK, linewidth=1)
    ax.set_ylabel("off its own curve, % of the way")
    _age_axis(ax, model)
    return figure


@quietly
def survival(fit: Fit) -> Figure:
    """The reliability of a new unit, with its band."""
    model, at, (figure, (ax,)) = degradation_of(fit), some_points(fit, 1500), panels()
    for i, (given, there) in enumerate(placed(model.spec, fit.request.given).items()):
        last = np.exp(there.law(typical(fit)).log_age(_LATE)).item()
        ages = np.linspace(0.01, 1, 120) * max([last, *(1.05 * x for x in required_ages(fit))])
        alive = np.exp(there.law(at).logsf(ages[:, None]))
        lower, median, upper = np.nanquantile(alive, shares(fit), axis=1)
        ax.fill_between(ages, lower, upper, color=colour(i), alpha=0.18, linewidth=0)
        words = given or f"with its {100 * fit.request.level:g}% band"
        ax.plot(ages, median, color=colour(i), label=literal(words))
    mark_required(fit, ax, lambda failed: 1 - failed)
    ax.set(xlim=(0, None), ylim=(0, 1.02), ylabel="reliability")
    _age_axis(ax, model)
    legend(ax, loc="lower left")
    return figure


@quietly
def life_stress(fit: Fit, column: str) -> Figure:
    model, point = degradation_of(fit), typical(fit)

    def draw_units(ax: Axes, term: Slope, there: Regression) -> None:
        moved = term.shift(point, model.units.place[:, None]) - model.log_factors(point)
        factor = np.exp(moved + there.clock(point, there.conditions).log_average())[:, 0]
        lives = model.curves_at(point).lives * factor
        ax.plot(term.numbers, lives, "o", color=INK, markersize=3.5, label="each unit's own curve")

    return life_curves(fit, column, draw_units)
