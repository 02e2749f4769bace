"""Two groups, each with its own posterior, side by side and by both routes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import combinations
from operator import methodcaller
from typing import TYPE_CHECKING

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.routes import Answers
from raylife.inference.check.verdicts import condemned, judge
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Question, Subject
from raylife.inference.core.results import AgeWords, Askable, Result, Statistic, plain_age
from raylife.inference.core.summaries import Answer, Below, NoAnswer, just
from raylife.inference.core.targets import Target
from raylife.inference.questions.asking import interval_questions
from raylife.inference.questions.request import Request
from raylife.inference.questions.requirements import Requirement
from raylife.inference.reference.ratios import Marginal, Ratio
from raylife.inference.specification import Specification, placed
from raylife.models.families.identities import misplaced
from raylife.models.families.law import LOG_MEDIAN_HAZARD
from raylife.models.life.future import FutureLifetime
from raylife.models.life.new_unit import NewUnit

if TYPE_CHECKING:
    from raylife.inference.mcmc.draws import Draws

type Pair = tuple[str, str]

_RATIO = Target(lambda at: at["x"], frozenset("x"))
_ABOVE_ONE = Requirement.parse("x > 1")
_NO_RATIO = "both groups' figures may be infinite, and then they have no ratio"


@dataclass(frozen=True)
class GroupFigure:
    """One group's life figure. Its distribution is found once, for all the pairs."""

    analysis: Analysis
    subject: Subject

    @property
    def target(self) -> Target:
        return self.subject.target

    @cached_property
    def marginal(self) -> Marginal:
        if self.target.signed is not False or self.target.discrete:
            raise InputError(
                f"{self.subject.label} is discrete or can be negative, so has no ratio; contrast "
                "a life figure such as life(p=0.1)"
            )
        exact = self.analysis.exact
        typical = float(self.target.value(exact.typical())[0])
        return Marginal(lambda x: exact.evaluate(self.target, just(Below(x))), typical)


@dataclass(frozen=True)
class GroupUnit:
    """A new unit of one group, under the conditions of ``spec``."""

    analysis: Analysis
    spec: Specification

    @cached_property
    def future(self) -> FutureLifetime:
        return FutureLifetime(NewUnit(self.spec))

    @cached_property
    def marginal(self) -> Marginal:
        exact, future = self.analysis.exact, self.future
        typical = np.exp(future.unit.law(exact.typical()).log_age(LOG_MEDIAN_HAZARD))
        return Marginal(lambda age: future.cdf(exact, np.array([age])), float(np.ravel(typical)[0]))


class Outlives(Askable):
    def title(self, age: AgeWords = plain_age) -> str:
        return "One unit outlives the other"


@quietly
def contrasted(groups: Mapping[str, Analysis], request: Request) -> dict[Pair, tuple[Result, ...]]:
    """For each pair, the ratios of first over second, and the chance of outliving."""

    def retest() -> list[Result]:
        longer = {group: analysis.longer for group, analysis in groups.items()}
        return [row for rows in _pairs(longer, request).values() for row in rows]

    found = _pairs(groups, request)
    judged = iter(judge([row for rows in found.values() for row in rows], retest))
    return {pair: tuple(next(judged) for _ in rows) for pair, rows in found.items()}


def _pairs(groups: Mapping[str, Analysis], request: Request) -> dict[Pair, list[Result]]:
    figures = {g: [GroupFigure(x, s) for s in request.subjects(x.spec)] for g, x in groups.items()}
    units = {
        group: {given: GroupUnit(x, spec) for given, spec in placed(x.spec, request.given).items()}
        for group, x in groups.items()
    }
    return {
        (a, b): [
            row
            for first, second in zip(figures[a], figures[b], strict=True)
            for row in ratio_rows(first, second, request.level)
        ]
        + [replace(outlives_row(x, units[b][given]), given=given) for given, x in units[a].items()]
        for a, b in combinations(groups, 2)
    }


def ratio_rows(first: GroupFigure, second: GroupFigure, level: float) -> list[Result]:
    """The interval of first over second, and the probability that it is above 1."""
    groups, ratio = (first.analysis, second.analysis), Ratio(first.marginal, second.marginal)
    asked = first.subject.put([*interval_questions(_RATIO, level), _ABOVE_ONE.question(_RATIO)])
    if _has_no_value(ratio):
        return [replace(q.blank(), verdict="undefined", note=_NO_RATIO) for q in asked]

    @cache
    def sampled() -> "Draws":
        from raylife.models.life import pairs

        draws = first.analysis.chains.draws, second.analysis.chains.draws
        return pairs.ratios(draws, (first.target, second.target))

    named = (x.analysis.breach(interval_questions(x.target, level)[1]) for x in (first, second))
    fault = next(filter(None, named), None)
    return [_row(groups, q, partial(q.ask, ratio), sampled, fault) for q in asked]


def outlives_row(first: GroupUnit, second: GroupUnit) -> Result:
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

    places = (misplaced(x.future.unit.life, x.analysis.exact.landmarks()) for x in (first, second))
    return _row(
        groups,
        Question(
            Statistic.ESTIMATE, methodcaller("mean", _RATIO), quantity="outlives", about=Outlives()
        ),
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
    row = groups[0].filled(question.blank(), answers)
    if all(answer.value[0] == np.inf for answer in answers.given.values()) and answers.given:
        row = replace(row, verdict="undefined", note="the ratio is infinite here")
    if "mcmc" in answers.given:
        tests = (test(question.ask, sampled()) for test in question.identities)
        fault = fault or next(filter(None, tests), None)
        if groups[1].complaint:
            row = replace(row, verdict="inconclusive", note=groups[1].complaint)
        if question.is_chance and row.mcse is not None:
            p, ess = row.value or 0, np.min([group.chains.diagnostics.ess for group in groups])
            row = replace(row, mcse=max(row.mcse, float(np.sqrt(p * (1 - p) / ess))))
    if fault := groups[0].broken or groups[1].broken or fault:
        return condemned(row, fault)
    return row
