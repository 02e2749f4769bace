"""The other estimates of one fit, beside its Bayes estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.core.question import Subject
from raylife.inference.core.results import Breach, Result, Statistic, Unit, finite
from raylife.inference.core.space import POSITIVE, REAL, Support
from raylife.inference.core.specs import as_list
from raylife.inference.core.targets import Target
from raylife.inference.estimators import estimators
from raylife.inference.estimators.estimators import (
    Estimates,
    Estimator,
    MaximumLikelihood,
    StudentisedBootstrap,
    Task,
)
from raylife.inference.estimators.goodness import Goodness, goodness
from raylife.inference.estimators.likelihood import Likelihood
from raylife.inference.questions.balanced import Anchor
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import Parameter


@dataclass(frozen=True)
class Approximation:
    """``exact`` and ``mcmc`` are the Bayes estimate: under ``loss``, or else the fit's first."""

    method: str
    quantity: str
    loss: str | None
    value: float | None
    exact: float | None
    mcmc: float | None
    lower: float | None
    upper: float | None
    given: str | None
    note: str | None


def _likelihood(analysis: Analysis, order: int) -> Likelihood:
    starts = analysis.model.starts()
    if starts and not any(starts):  # with no hint, the data's unit may be far off
        starts = [*starts, {n: x.flat[0] for n, x in analysis.exact.landmarks().items()}]
    return Likelihood(analysis.model, order, starts)


class FittedMaximum:
    """The ``Maximum`` of one fit, which is sought only if a balanced loss asks for it."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @cached_property
    def _likelihood(self) -> Likelihood:
        return _likelihood(self._analysis, 1)

    def __call__(self, target: Target) -> Anchor:
        return self._likelihood.anchor(target)


class Approximator:
    """The estimators that a request names, which share one maximum of the likelihood."""

    def __init__(self, analysis: Analysis, request: Request) -> None:
        self._analysis, self._request = analysis, request
        self._estimators = estimators.parsed(as_list(request.also))

    @cached_property
    def _likelihood(self) -> Likelihood:
        return _likelihood(self._analysis, estimators.order(self._estimators))

    def approximations(
        self, subjects: Sequence[Subject], answers: Sequence[Result]
    ) -> tuple[Approximation, ...]:
        if not self._estimators:
            return ()
        losses = as_list(self._request.losses or "squared")
        data, level = self._analysis.model.data, self._request.level
        task = Task(
            self._likelihood, lambda _: data, subjects, losses, level, [self._analysis.stream]
        )
        return tuple(
            _beside(
                method, estimator, self._in_range(estimator, found).unless(self._fault), answers
            )
            for method, estimator in self._estimators.items()
            for found in estimator.estimates(task)
        )

    def _in_range(self, estimator: Estimator, found: Estimates) -> Estimates:
        """A Wald interval that leaves the quantity's range is taken on the log or logit scale.

        A study keeps the plain one, since that is the estimator which papers tabulate.
        """
        if not (isinstance(estimator, MaximumLikelihood | StudentisedBootstrap) and found.ends):
            return found
        label, _, target, about = found.subject
        allowed = POSITIVE if target.signed is False else REAL
        if isinstance(about, Parameter):
            allowed = self._analysis.spec.parameters.get(label.strip(), allowed)
        elif about.unit is Unit.PROBABILITY:
            allowed = Support(0.0, 1.0)
        lower, upper = found.ends
        if not (lower < allowed.lower or upper > allowed.upper):
            return found
        if isinstance(estimator, StudentisedBootstrap):
            return replace(found, notes=found.notes + "; the interval leaves the quantity's range")
        u = allowed.coordinate(found.value)
        reach = (upper - lower) / 2 / np.exp(allowed.log_jacobian(u))
        scale = "logit" if allowed.is_bounded else "log"
        note = f"its interval is on the {scale} scale, as the plain one would leave its range"
        ends = allowed.value(u - reach), allowed.value(u + reach)
        return replace(found, ends=ends, notes=np.where(found.notes == "", note, found.notes))

    def goodness(self) -> Goodness | None:
        if not any(isinstance(x, MaximumLikelihood) for x in self._estimators.values()):
            return None
        return Goodness(note=self._fault) if self._fault else goodness(self._likelihood)

    @property
    def _fault(self) -> str | None:
        """What the routes share, the estimators share too."""
        return self._analysis.broken and Breach.of(self._analysis.broken)


def _beside(
    method: str, estimator: Estimator, found: Estimates, answers: Sequence[Result]
) -> Approximation:
    label, given, *_ = found.subject
    rows: Iterator[Result] = (
        row
        for row in answers
        if (row.quantity, row.given, row.statistic) == (label, given, Statistic.ESTIMATE)
        and found.loss in (None, row.loss)
    )
    bayes, note = next(rows), found.notes[0] or None
    is_expansion = isinstance(estimator, estimators.Expanded)
    if is_expansion and bayes.verdict == "undefined" and finite(found.value) is not None:
        note = f"it approximates an estimate that does not exist: {bayes.note}"
    lower, upper = map(finite, found.ends or (None, None))
    value = finite(found.value)
    return Approximation(
        method, label, found.loss, value, bayes.exact, bayes.mcmc, lower, upper, given, note
    )


def breaches(approximations: Sequence[Approximation], maximum: Goodness | None) -> list[Result]:
    rows = [(x.quantity, x.loss, x.note) for x in approximations]
    rows += [("log-likelihood", None, maximum.note)] if maximum else []
    return [
        Result(quantity, Statistic.ESTIMATE, loss, verdict="disagrees", note=note)
        for quantity, loss, note in rows
        if isinstance(note, Breach)
    ]
