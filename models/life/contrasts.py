"""Two groups, each with its own posterior, side by side and by both routes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from operator import methodcaller
from typing import TYPE_CHECKING

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.routes import Answers
from raylife.inference.check.verdicts import BROKEN
from raylife.inference.core.errors import InputError
from raylife.inference.core.question import Question, Result
from raylife.inference.core.summaries import Answer, Below, NoAnswer, just
from raylife.inference.core.targets import Target
from raylife.inference.questions import definitions
from raylife.inference.questions.asking import interval_questions
from raylife.inference.questions.requirements import Requirement
from raylife.inference.reference.ratios import Marginal, Ratio
from raylife.models.families.law import LOG_MEDIAN_HAZARD
from raylife.models.life.predictions import FutureLifetime, Next
from raylife.models.structure import Structure

if TYPE_CHECKING:
    from raylife.inference.mcmc.draws import Draws

_RATIO = Target(lambda at: at["x"], frozenset("x"))
_ABOVE_ONE = Requirement.parse("x > 1")
_NO_RATIO = "both groups' figures may be infinite, and then they have no ratio"


@dataclass(frozen=True)
class GroupFigure:
    """One group's life figure. Its distribution is found once, for all the pairs."""

    analysis: Analysis
    label: str
    target: Target

    @cached_property
    def marginal(self) -> Marginal:
        if self.target.signed is not False or self.target.discrete:
            raise InputError(
                f"{self.label} is discrete or can be negative, so has no ratio; contrast a life "
                "figure such as life(p=0.1)"
            )
        exact = self.analysis.exact
        typical = float(self.target.value(exact.typical())[0])
        return Marginal(lambda x: exact.evaluate(self.target, just(Below(x))), typical)


@dataclass(frozen=True)
class Lifetime:
    """A new unit of one group, under the conditions of ``model``."""

    analysis: Analysis
    model: Structure

    @cached_property
    def future(self) -> FutureLifetime:
        return FutureLifetime(Next(), self.model)

    @cached_property
    def marginal(self) -> Marginal:
        exact, future = self.analysis.exact, self.future
        typical = np.exp(future.unit.law(exact.typical()).log_age(LOG_MEDIAN_HAZARD))
        return Marginal(lambda age: future.cdf(exact, np.array([age])), float(np.ravel(typical)[0]))


def ratio_rows(first: GroupFigure, second: GroupFigure, level: float) -> list[Result]:
    """The interval of first over second, and the probability that it is above 1."""
    groups, ratio = (first.analysis, second.analysis), Ratio(first.marginal, second.marginal)
    asked = [
        *interval_questions(first.label, _RATIO, level),
        replace(_ABOVE_ONE.question(_RATIO), quantity=first.label),
    ]
    if _has_no_value(ratio):
        return [Result(q.quantity, q.statistic, verdict="undefined", note=_NO_RATIO) for q in asked]

    @cache
    def sampled() -> "Draws":
        from raylife.models.life import pairs

        draws = first.analysis.chains.draws, second.analysis.chains.draws
        return pairs.ratios(draws, (first.target, second.target))

    named = (
        x.analysis.breach(interval_questions(x.label, x.target, level)[1]) for x in (first, second)
    )
    fault = next(filter(None, named), None)
    return [_row(groups, q, partial(q.ask, ratio), sampled, fault) for q in asked]


def outlives_row(first: Lifetime, second: Lifetime) -> Result:
    """The chance that a unit of the first outlasts one of the second."""
    groups, ratio = (first.analysis, second.analysis), Ratio(first.marginal, second.marginal)

    @cache
    def sampled() -> "Draws":
        from raylife.models.life import pairs

        return pairs.outliving(
            (first.analysis.chains.draws, second.analysis.chains.draws),
            (first.future.unit.law, second.future.unit.law),
            np.random.default_rng([group.stream for group in groups]),
        )

    places = (definitions.misplaced(x.model, x.analysis.exact.landmarks()) for x in (first, second))
    return _row(
        groups,
        Question("outlives", "estimate", methodcaller("mean", _RATIO)),
        partial(_ABOVE_ONE.chance, _RATIO, ratio),
        sampled,
        next(filter(None, places), None),
    )


def _has_no_value(ratio: Ratio) -> bool:
    try:
        return ratio.both_infinite > 1e-4
    except NoAnswer:
        return False


def _row(
    groups: tuple[Analysis, Analysis],
    question: Question,
    exact: Callable[[], Answer],
    sampled: Callable[[], "Draws"],
    fault: str | None,
) -> Result:
    def from_draws() -> Answer:
        from raylife.inference.mcmc.draws import with_error

        answer = with_error(question.ask(sampled()))
        return replace(answer, influence=None)

    answers = Answers()
    groups[0].attempt(answers, exact, from_draws)
    row = groups[0].filled(Result(question.quantity, question.statistic), answers)
    if all(answer.value[0] == np.inf for answer in answers.given.values()) and answers.given:
        row = replace(row, verdict="undefined", note="the ratio is infinite here")
    if "mcmc" in answers.given:
        tests = (test(question.ask, sampled()) for test in question.identities)
        fault = fault or next(filter(None, tests), None)
        if groups[1].complaint:
            row = replace(row, verdict="inconclusive", note=groups[1].complaint)
        if question.statistic == "probability" and row.mcse is not None:
            p, ess = row.value or 0, np.min([group.chains.diagnostics.ess for group in groups])
            row = replace(row, mcse=max(row.mcse, float(np.sqrt(p * (1 - p) / ess))))
    if fault := groups[0].broken or groups[1].broken or fault:
        return replace(row, verdict="disagrees", note=f"{BROKEN}: {fault}")
    return row
