"""The plots of a decision, a contrast and a plan."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raylife.fits.fit import Fit
from raylife.fits.sketch import draws_of, quantiles, typical
from raylife.fits.table import Table
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.results import INTERVAL, Result, Statistic
from raylife.inference.core.specs import as_list, label_of
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import PolicySpec
from raylife.inference.specification import placed
from raylife.kinds.lifetimes.parts import wanted_parts
from raylife.kinds.lifetimes.views import data_of, rows_of
from raylife.models.life.contrasts import Pair
from raylife.models.life.planning import Trial
from raylife.models.life.quantities import Reliability
from raylife.models.life.replacement import Costs, Replace
from raylife.reporting.findings import figures
from raylife.reporting.glossary import Glossary
from raylife.reporting.palette import GREY, colour
from raylife.reporting.style import legend, literal, panels, plain_numbers
from raylife.reporting.wording import figure as quoted


@quietly
def cost(fit: Fit, decision: PolicySpec | None = None) -> Figure:
    """The cost per unit of time against the age of replacement.

    Parameters
    ----------
    fit : Fit
        From :func:`raylife.fit` or :func:`raylife.load`.
    decision : str, optional
        ``"replace(planned=, failure=)"``. By default, the fit's own.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", "example:ball-bearings", method="exact")
    >>> figure = rl.plots.cost(fit, "replace(planned=1, failure=10)")
    """
    asked = as_list(fit.request.decide)
    if not (decision := decision or next(iter(asked), None)):
        raise InputError(
            "the fit has no decision; give one, as in 'replace(planned=1, failure=10)'"
        )
    request = Request((), given=fit.request.given, decide=decision)
    table = fit.brief if decision in asked else Table(fit.analysis.table(request))
    posterior = _quickest(fit)
    figure, (ax,) = panels()
    top, unit = 0.0, fit.kind.account(fit.data).unit
    for i, (given, model) in enumerate(placed(fit.model, fit.request.given).items()):
        costs = Costs(Replace.parse(decision), model)
        rows = table.where(quantity=label_of(decision), given=given)
        age, risk = (rows.row(statistic=x).value for x in (Statistic.ESTIMATE, Statistic.RISK))
        usual = np.exp(np.ravel(costs.unit.law(typical(fit)).log_age(0.7))[0])
        last = (
            min(usual, 6 * age) if age else usual if usual < np.inf else rows_of(fit).times().max()
        )
        ages = max(last, 2 * (age or 0)) * np.linspace(0.1, 1, 36) ** 2
        with suppress(NoAnswer):
            never, *curve = (costs.mean(posterior, t).value[0] for t in (np.inf, *ages))
            ax.plot(ages, curve, color=colour(i), label=literal(given or "replacing at this age"))
            label = None if i else "running to failure"
            ax.axhline(never, color=colour(i), linestyle="--", linewidth=1, label=label)
            top = max(top, 1.5 * never, 2 * min(curve))
        if age and risk:
            ax.plot(age, risk, "o", color=colour(i), label=f"least, at {quoted(age)}")
    ax.set(xlabel=f"age of replacement ({literal(unit)})", xlim=(0, None))
    ax.set(ylabel=literal(f"cost {fit.glossary.per_time}"), ylim=(0, top or None))
    for axis in (ax.xaxis, ax.yaxis):
        plain_numbers(axis)
    legend(ax)
    return figure


def _quickest(fit: Fit) -> Posterior:
    if fit.method == "exact":
        return fit.analysis.exact
    return Points({name: x[None] for name, x in draws_of(fit).items()}).thinned(16_000)


@quietly
def groups_and_ratios(fits: Mapping[str, Fit], pairs: Mapping[Pair, Sequence[Result]]) -> Figure:
    """Both are by the titles of the groups."""
    first = next(iter(fits.values()))
    figure, (left, right) = panels(2, height=max(3.5, 0.22 * len(pairs)))
    last = max(wanted_parts(fit)[-1].last for fit in fits.values())
    ages, tail = 1.05 * last * np.linspace(0.05, 1, 30), (1 - first.request.level) / 2
    for i, (group, fit) in enumerate(fits.items()):
        part = wanted_parts(fit)[-1]
        curve = (Reliability(t, part.segment) for t in ages)
        lower, median, upper = quantiles(fit, curve, (tail, 0.5, 1 - tail), 2500, part.model).T
        left.fill_between(ages, lower, upper, color=colour(i), alpha=0.15, linewidth=0)
        left.plot(ages, median, color=colour(i), label=literal(group, 30))
        if part.steps and not part.is_moved:
            left.plot(*part.steps.line(part.last), color=colour(i), linewidth=0.8)
    left.set(xlabel=literal(data_of(first).time_label), ylabel="reliability", xlim=(0, None))
    plain_numbers(left.xaxis)
    legend(left)
    _ratios(pairs, first.glossary, right)
    return figure


def _ratios(pairs: Mapping[Pair, Sequence[Result]], glossary: Glossary, ax: Axes) -> None:
    names: list[str] = []
    is_one = len(pairs) == 1
    for pair, table in pairs.items():
        title = " over ".join(literal(group, 20) for group in pair)
        for x in figures(table, glossary)[: None if is_one else 1]:
            three = [x.finding.plain[statistic].value for statistic in INTERVAL]
            ends = np.array(three, dtype=float)
            ax.plot(ends, [len(names)] * 3, "-o", markevery=[1], color=colour(0))
            names.append(literal(x.name, 36) if is_one else title)
            ax.set_xlabel(title if is_one else f"ratio of {literal(x.name, 40)}")
    ax.axvline(1, color=GREY, linewidth=1)
    ax.set_yticks(range(len(names)), names, fontsize=9)
    ax.set(xscale="log", ylim=(len(names) - 0.5, -0.5))
    plain_numbers(ax.xaxis)


@quietly
def units_against_duration(
    chosen: Trial, others: Sequence[tuple[int, float | None, float | None]], has_prior: bool
) -> Figure:
    """``others`` holds numbers of units, each with its duration, and that with no prior."""
    figure, (ax,) = panels()
    units, durations, classical = np.array(others, dtype=float).T
    ax.plot(durations, units, color=colour(0), label="with the prior" if has_prior else "the tests")
    if np.isfinite(classical).any():
        ax.plot(classical, units, color=GREY, linestyle="--", label="with no prior")
    ax.plot(chosen.duration, chosen.units, "o", color=colour(1), label="this plan")
    ax.set(xscale="log", yscale="log", xlabel="duration", ylabel="units")
    for axis in (ax.xaxis, ax.yaxis):
        plain_numbers(axis)
    legend(ax)
    return figure
