"""The plots of a decision, a contrast and a plan."""

from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.questions.asking import as_list
from raylife.models.life.quantities import Reliability, label_of
from raylife.models.life.replacement import Costs, Replace
from raylife.plots.parts import wanted_parts
from raylife.plots.style import GREY, colour, legend, literal, panels, plain_numbers
from raylife.records import headlines, wording
from raylife.records.contrast import ContrastRecord
from raylife.records.fit import FitRecord
from raylife.records.hints import PolicySpec
from raylife.records.plan import PlanRecord
from raylife.records.request import Request, placed


@quietly
def cost(fit: FitRecord, decision: PolicySpec | None = None) -> Figure:
    """The cost per unit of time against the age of replacement, by default the fit's own."""
    asked = as_list(fit.request.decide)
    if not (decision := decision or next(iter(asked), None)):
        raise InputError(
            "the fit has no decision; give one, as in 'replace(planned=1, failure=10)'"
        )
    request = Request(given=fit.request.given, decide=decision)
    found = fit.answers if decision in asked else fit.ask(fit.conclusion_questions(request))
    rows, posterior = headlines.by_key(found), _quickest(fit)
    figure, (ax,) = panels()
    top = 0.0
    for i, (given, model) in enumerate(placed(fit.model, fit.request.given).items()):
        costs = Costs(Replace.parse(decision), model)
        age, risk = (rows[label_of(decision), given, x].value for x in ("estimate", "risk"))
        usual = np.exp(np.ravel(costs.unit.law(fit.typical).log_age(0.7))[0])
        last = min(usual, 6 * age) if age else usual if usual < np.inf else fit.rows.times().max()
        ages = max(last, 2 * (age or 0)) * np.linspace(0.1, 1, 36) ** 2
        with suppress(NoAnswer):
            never, *curve = (costs.mean(posterior, t).value[0] for t in (np.inf, *ages))
            ax.plot(ages, curve, color=colour(i), label=literal(given or "replacing at this age"))
            label = None if i else "running to failure"
            ax.axhline(never, color=colour(i), linestyle="--", linewidth=1, label=label)
            top = max(top, 1.5 * never, 2 * min(curve))
        if age and risk:
            ax.plot(age, risk, "o", color=colour(i), label=f"least, at {wording.number(age, 4)}")
    ax.set(xlabel=f"age of replacement ({literal(fit.data.time_label)})", xlim=(0, None))
    ax.set(ylabel="cost per unit of time", ylim=(0, top or None))
    for axis in (ax.xaxis, ax.yaxis):
        plain_numbers(axis)
    legend(ax)
    return figure


def _quickest(fit: FitRecord) -> Posterior:
    if fit.method == "exact":
        return fit.analysis.exact
    return Points({name: x[None] for name, x in fit.draws.items()}).thinned(16_000)


@quietly
def contrast(groups: ContrastRecord) -> Figure:
    """Each group's reliability, beside the ratios of the first figure, or of all for one pair."""
    figure, (left, right) = panels(2, height=max(3.5, 0.22 * len(groups.pairs)))
    last = max(wanted_parts(fit)[-1].last for fit in groups.fits.values())
    ages, tail = 1.05 * last * np.linspace(0.05, 1, 30), (1 - groups.first.request.level) / 2
    for i, (group, fit) in enumerate(groups.fits.items()):
        part = wanted_parts(fit)[-1]
        curve = (Reliability(t, part.segment) for t in ages)
        lower, median, upper = fit.quantiles(curve, (tail, 0.5, 1 - tail), 2500, part.model).T
        left.fill_between(ages, lower, upper, color=colour(i), alpha=0.15, linewidth=0)
        left.plot(ages, median, color=colour(i), label=literal(groups.title(group), 30))
        if part.steps and not part.is_moved:
            left.plot(*part.steps.line(part.last), color=colour(i), linewidth=0.8)
    left.set(xlabel=literal(groups.first.data.time_label), ylabel="reliability", xlim=(0, None))
    plain_numbers(left.xaxis)
    legend(left)
    _ratios(groups, right)
    return figure


def _ratios(groups: ContrastRecord, ax: Axes) -> None:
    names: list[str] = []
    is_one = len(groups.pairs) == 1
    for pair, table in groups.pairs.items():
        rows, figures = headlines.by_key(table), wording.figures(table)
        title = " over ".join(literal(groups.title(group), 20) for group in pair)
        for x in figures if is_one else figures[:1]:
            three = [rows[x.quantity, x.given, s].value for s in ("lower", "median", "upper")]
            ends = np.array(three, dtype=float)
            ax.plot(ends, [len(names)] * 3, "-o", markevery=[1], color=colour(0))
            names.append(literal(x.name, 36) if is_one else title)
            ax.set_xlabel(title if is_one else f"ratio of {literal(x.name, 40)}")
    ax.axvline(1, color=GREY, linewidth=1)
    ax.set_yticks(range(len(names)), names, fontsize=9)
    ax.set(xscale="log", ylim=(len(names) - 0.5, -0.5))
    plain_numbers(ax.xaxis)


@quietly
def plan(test: PlanRecord) -> Figure:
    """The units that a test needs against its duration."""
    if not test.is_needed:
        raise InputError("the prior alone shows the requirement, so there is no test to plot")
    figure, (ax,) = panels()
    units, durations, classical = np.array(test.alternatives, dtype=float).T
    ax.plot(
        durations, units, color=colour(0), label="with the prior" if test.basis else "the tests"
    )
    if test.classical:
        ax.plot(classical, units, color=GREY, linestyle="--", label="with no prior")
    ax.plot(test.duration, test.units, "o", color=colour(1), label="this plan")
    ax.set(xscale="log", yscale="log", xlabel="duration", ylabel="units")
    for axis in (ax.xaxis, ax.yaxis):
        plain_numbers(axis)
    legend(ax)
    return figure
