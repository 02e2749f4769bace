"""The estimators that a paper sets against the Bayes estimate."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.question import Subject
from raylife.inference.core.results import Breach
from raylife.inference.core.specs import Piece, function_name, label_of
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.estimators import expansions, identities
from raylife.inference.estimators.likelihood import Likelihood, Words, as_words
from raylife.inference.estimators.returned import Returned, collected
from raylife.inference.model import Data
from raylife.inference.questions.decisions import Decision
from raylife.inference.questions.losses import Loss


@dataclass(frozen=True)
class Task:
    """What to estimate in each replicate, whose data ``sample`` gives."""

    likelihood: Likelihood
    sample: Callable[[int], Data]
    subjects: Sequence[Subject]
    losses: Sequence[object]
    level: float

    @cached_property
    def trial(self) -> tuple[int, Likelihood] | None:
        """The first replicate with a maximum, on which the identities are tried."""
        found = np.flatnonzero(self.likelihood.maximum.settled)
        return (found[0], self.likelihood.of_replicate(found[0])) if len(found) else None


@dataclass(frozen=True)
class Estimates:
    """Over the replicates. Where a value is NaN, its note says why."""

    subject: Subject
    loss: str | None
    value: Floats
    notes: Words
    ends: tuple[Floats, Floats] | None = None

    def unless(self, why: Words | str | None) -> "Estimates":
        """Undefined wherever there is a reason."""
        reasons = np.broadcast_to(
            why if isinstance(why, np.ndarray) else as_words(why or ""), self.value.shape
        )
        blank = np.where(reasons == "", 1.0, np.nan)
        return replace(
            self,
            value=self.value * blank,
            notes=np.where(reasons == "", self.notes, reasons),
            ends=self.ends and (self.ends[0] * blank, self.ends[1] * blank),
        )


class Estimator(Piece, kind="estimator"):
    """An estimator to set beside the Bayes estimate.

    To add one, subclass with ``name=`` and write ``__call__``. A plain function of the data serves
    too.

    Examples
    --------
    >>> import raylife as rl
    >>> class Unbiased(rl.Estimator):
    ...     def __call__(self, data):
    ...         return {"theta": (len(data) - 1) / (data.lower**2).sum()}
    >>> fit = rl.fit("rayleigh", [1, 2, 3], of="theta", also=Unbiased(), method="exact")
    >>> round(fit.approximations[0].value, 3)
    0.143
    """

    derivatives: ClassVar[int] = 0  # of the likelihood, at its maximum

    def __call__(self, data: Data) -> Returned:
        """Estimates by the name of a parameter or a quantity: numbers, or (value, lower, upper)."""
        raise InputError(f"the estimator {self.name} needs a method __call__(self, data)")

    def estimates(self, task: Task) -> Iterator[Estimates]:
        samples = map(task.sample, range(task.likelihood.model.replicates))
        found = collected(self, self.name, task.likelihood.spec, samples, task.subjects)
        for subject, ((value, lower, upper), notes) in zip(task.subjects, found, strict=True):
            ends = None if np.isnan([lower, upper]).all() else (lower, upper)
            yield Estimates(subject, None, value, notes, ends)

    @classmethod
    def parse(cls, spec: object) -> "Estimator":
        if isinstance(spec, str | Estimator | type):
            return super().parse(spec)
        if not callable(spec):
            names = ", ".join(cls.registry)
            raise InputError(f"{spec!r} is no estimator; give a function of the data, or: {names}")
        function = spec

        class FunctionEstimator(Estimator):
            def __call__(self, data: Data) -> Returned:
                return function(data)

        FunctionEstimator.name = function_name(spec)
        return FunctionEstimator()


def _blank(task: Task, subject: Subject, loss: str | None, value: Reals = np.nan) -> Estimates:
    size = task.likelihood.model.replicates
    return Estimates(subject, loss, value + np.zeros(size), np.full(size, "", dtype=object))


def _breach(fault: str | None) -> str | None:
    return fault and Breach.of(fault)


class MaximumLikelihood(Estimator, name="mle"):
    """Maximum likelihood, with the Wald interval from the observed information."""

    derivatives = 2

    def estimates(self, task: Task) -> Iterator[Estimates]:
        for subject in task.subjects:
            try:
                yield self._estimates(task, subject)
            except NoAnswer as reason:
                blank = _blank(task, subject, None).unless(str(reason))
                yield replace(blank, ends=(blank.value, blank.value))

    def _estimates(self, task: Task, subject: Subject) -> Estimates:
        likelihood, target, fault = task.likelihood, subject.target, None
        x, slope, _ = expansions.local(likelihood, target, likelihood.maximum)
        reach = ndtri((1 + task.level) / 2) * np.linalg.norm(slope, axis=1)
        lower, upper = x - reach, x + reach
        if task.trial:
            i, one = task.trial
            fault = identities.is_normal_limit(one, target, task.level, lower[i], upper[i])
        found = Estimates(subject, None, x, likelihood.notes, (lower, upper))
        found = found.unless(np.where(np.isfinite(upper), "", expansions.NOT_SMOOTH))
        return found.unless(_breach(fault)).unless(likelihood.why)


class _Approximation(Estimator):
    """The Bayes estimate under each loss, from approximated moments."""

    expansion: ClassVar[type[expansions.Expansion]]

    def estimates(self, task: Task) -> Iterator[Estimates]:
        expansion = cache(self.expansion)
        for subject, loss in product(task.subjects, task.losses):
            decision = Decision(subject.target, Loss.parse(loss))
            try:
                if decision.best.function is None:
                    raise NoAnswer(expansions.NO_MOMENTS)
                posterior = expansion(task.likelihood)
                found = _blank(task, subject, label_of(loss), decision.estimate(posterior).value)
                found = replace(found, notes=posterior.notes)
                found = found.unless(np.where(np.isfinite(found.value), "", posterior.failure))
                found = found.unless(posterior.unfit(subject.target, decision.best))
                found = found.unless(_breach(self._fault(task, decision, expansion)))
                yield found.unless(posterior.why)
            except NoAnswer as reason:
                yield _blank(task, subject, label_of(loss)).unless(str(reason))

    @staticmethod
    def _fault(
        task: Task, decision: Decision, expansion: Callable[..., expansions.Expansion]
    ) -> str | None:
        if not task.trial:
            return None
        one = task.trial[1]
        return identities.is_leading_term(
            one,
            decision.target,
            decision.estimate,
            lambda weight: decision.estimate(expansion(one, weight)).value,
        )


class Lindley(_Approximation, name="lindley"):
    """Lindley's expansion about the maximum of the likelihood, in the parameters as named."""

    derivatives, expansion = 3, expansions.LindleyExpansion


class TierneyKadane(_Approximation, name="tierney-kadane"):
    """Tierney and Kadane's ratio of two Laplace approximations, in the parameters as named."""

    derivatives, expansion = 2, expansions.LaplaceRatio


def parsed(specs: Sequence[object]) -> dict[str, Estimator]:
    """Each estimator by its label, which must tell it from the others and from the routes."""
    found = {label_of(spec).strip(): Estimator.parse(spec) for spec in specs}
    if len(found) < len(specs) or found.keys() & {"exact", "mcmc"}:
        raise InputError(
            "estimators need names of their own, other than exact and mcmc; define them with "
            "def, and name each"
        )
    return found


def order(estimators: Mapping[str, Estimator]) -> int:
    """The highest derivative of the likelihood that any of them takes."""
    return max((x.derivatives for x in estimators.values()), default=0)


type EstimatorSpec = str | Estimator | type[Estimator] | Callable[..., Returned]
