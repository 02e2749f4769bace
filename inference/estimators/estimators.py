"""The estimators that a paper sets against the Bayes estimate."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import product
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.newton import LocalMode
from raylife.inference.core.question import Subject
from raylife.inference.core.results import Breach
from raylife.inference.core.specs import Piece, function_name, label_of
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import Target
from raylife.inference.estimators import bootstrap, expansions, hyperpriors, identities
from raylife.inference.estimators.likelihood import Likelihood, Words, as_words
from raylife.inference.estimators.posterior_mode import posterior_mode
from raylife.inference.estimators.returned import Returned, collected
from raylife.inference.model import Data
from raylife.inference.questions.balanced import decision_for
from raylife.inference.questions.losses import Loss


@dataclass(frozen=True)
class Task:
    """What to estimate in each replicate, whose data ``sample`` gives.

    Resamples follow from ``seed``, and are drawn by the ``design`` if there is one.
    """

    likelihood: Likelihood
    sample: Callable[[int], Data]
    subjects: Sequence[Subject]
    losses: Sequence[object]
    level: float
    seed: Sequence[int] = (0,)
    design: bootstrap.Experiment | None = None
    _resamples: dict[int, bootstrap.Resamples] = field(default_factory=dict)

    def resamples(self, size: int) -> bootstrap.Resamples:
        """The same for every estimator that asks for so many."""
        if size not in self._resamples:
            self.likelihood.require_regular()
            targets, rng = [x.target for x in self.subjects], np.random.default_rng([*self.seed, 3])
            self._resamples[size] = bootstrap.Resamples(
                self.likelihood, self._repeat(), targets, size, self.level, rng
            )
        return self._resamples[size]

    def _repeat(self) -> bootstrap.Repeat:
        if self.design:
            return bootstrap.Repeat(self.design, "by the design")
        if not isinstance(model := self.likelihood.model, bootstrap.HasRepeat):
            raise NoAnswer(f"{model.spec.name} draws no new data outside a study")
        return bootstrap.Repeat(*model.repeat())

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
    # What a table says beneath its rows, in which {level} stands for that of the intervals.
    footnote: ClassVar[str | None] = None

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


def _at(task: Task, subject: Subject, modes: LocalMode) -> Estimates:
    found = _blank(task, subject, None, task.likelihood.value(subject.target, modes))
    return found.unless(np.where(np.isfinite(found.value), "", "the quantity is infinite there"))


def _breach(fault: str | None) -> str | None:
    return fault and Breach.of(fault)


class _WithInterval(Estimator):
    """The maximum-likelihood estimate, with some interval about it."""

    derivatives = 2

    def estimates(self, task: Task) -> Iterator[Estimates]:
        for subject in task.subjects:
            try:
                yield self._estimates(task, subject)
            except NoAnswer as reason:
                blank = _blank(task, subject, None).unless(str(reason))
                yield replace(blank, ends=(blank.value, blank.value))

    @abstractmethod
    def _estimates(self, task: Task, subject: Subject) -> Estimates: ...


class MaximumLikelihood(_WithInterval, name="mle"):
    """Maximum likelihood, with the Wald interval from the observed information."""

    def _estimates(self, task: Task, subject: Subject) -> Estimates:
        likelihood, target, fault = task.likelihood, subject.target, None
        if why := likelihood.irregularity or expansions.KINKED * target.has_kinks:
            found = _at(task, subject, likelihood.maximum).unless(likelihood.why)
            none, note = found.value + np.nan, f"{why}, and Wald's interval is withheld"
            notes = np.where(found.notes == "", note, found.notes)
            return replace(found, notes=notes, ends=(none, none))
        x, slope, _ = expansions.local(likelihood, target, likelihood.maximum)
        reach = ndtri((1 + task.level) / 2) * np.linalg.norm(slope, axis=1)
        lower, upper = x - reach, x + reach
        if task.trial:
            i, one = task.trial
            fault = identities.is_normal_limit(one, target, task.level, lower[i], upper[i])
        found = Estimates(subject, None, x, likelihood.notes, (lower, upper))
        found = found.unless(np.where(np.isfinite(upper), "", expansions.NOT_SMOOTH))
        return found.unless(_breach(fault)).unless(likelihood.why)


class _Bootstrap(_WithInterval):
    replicates: int = 1000
    is_studentised: ClassVar[bool]

    def check(self) -> None:
        self.require(50 <= self.replicates <= 100_000, "from 50 to 100,000 replicates")

    def _estimates(self, task: Task, subject: Subject) -> Estimates:
        resamples, index = task.resamples(self.replicates), task.subjects.index(subject)
        lower, upper, why, notes = resamples.intervals(index, self.is_studentised)
        found = _at(task, subject, task.likelihood.maximum)
        found = replace(found, notes=notes, ends=(lower, upper)).unless(found.notes)
        return found.unless(why).unless(task.likelihood.why)


class PercentileBootstrap(_Bootstrap, name="bootstrap-p"):
    """Maximum likelihood, with the percentile interval of a parametric bootstrap."""

    is_studentised = False
    footnote = "bootstrap-p: the MLE, and the {level} percentile interval of its resamples."


class StudentisedBootstrap(_Bootstrap, name="bootstrap-t"):
    """Maximum likelihood, with the studentised interval of a parametric bootstrap."""

    is_studentised = True
    footnote = "bootstrap-t: the MLE, and the {level} studentised interval of its resamples."


class PosteriorMode(Estimator, name="map"):
    """The joint mode of the posterior in the parameters as named, and each quantity there."""

    footnote = "map: at the joint mode of the posterior, in the parameters as named."

    def estimates(self, task: Task) -> Iterator[Estimates]:
        try:
            modes, why = posterior_mode(task.likelihood)
        except NoAnswer as reason:
            for subject in task.subjects:
                yield _blank(task, subject, None).unless(str(reason))
        else:
            yield from (_at(task, subject, modes).unless(why) for subject in task.subjects)


class ExpectedBayes(Estimator, name="e-bayes"):
    """The Bayes estimate under a gamma prior, averaged over uniform laws of its shape and rate."""

    shape: tuple[float, ...]
    rate: tuple[float, ...]
    footnote = "e-bayes averages over its own gamma priors, and so aims at another number."

    def check(self) -> None:
        for key, ends in (("shape", self.shape), ("rate", self.rate)):
            holds = len(ends) == 2 and 0 <= ends[0] <= ends[1] and ends[1] > 0
            self.require(holds, f"{key}=[least, greatest], from 0 upwards, as in {key}=[0, 1]")

    def estimates(self, task: Task) -> Iterator[Estimates]:
        pairs = list(product(task.subjects, task.losses))
        asked = [(subject.target, Loss.parse(loss)) for subject, loss in pairs]
        try:
            box = hyperpriors.Box(self.shape, self.rate)
            found = hyperpriors.averaged(task.likelihood, box, asked)
        except NoAnswer as reason:
            found = [(np.array(np.nan), as_words(str(reason)))] * len(pairs)
        for (subject, loss), (value, why) in zip(pairs, found, strict=True):
            yield _blank(task, subject, label_of(loss), value).unless(why)


class Expanded(Estimator):
    """The Bayes estimate under each loss, from approximated moments."""

    expansion: ClassVar[type[expansions.Expansion]]

    def estimates(self, task: Task) -> Iterator[Estimates]:
        expansion = cache(self.expansion)
        for subject, loss in product(task.subjects, task.losses):
            rule = Loss.parse(loss)
            decision = decision_for(subject.target, rule, task.likelihood.anchor)
            try:
                if decision.best.function is None:
                    raise NoAnswer(expansions.NO_MOMENTS)
                if subject.target.has_kinks:
                    raise NoAnswer(expansions.KINKED)
                posterior = expansion(task.likelihood)
                found = _blank(task, subject, label_of(loss), decision.estimate(posterior).value)
                found = replace(found, notes=posterior.notes)
                found = found.unless(np.where(np.isfinite(found.value), "", posterior.failure))
                found = found.unless(posterior.unfit(subject.target, decision.best))
                found = found.unless(_breach(self._fault(task, subject.target, rule, expansion)))
                found = found.unless(task.likelihood.lacking(subject.target, rule))
                yield found.unless(posterior.why)
            except NoAnswer as reason:
                yield _blank(task, subject, label_of(loss)).unless(reason.args[0])

    @staticmethod
    def _fault(
        task: Task, target: Target, loss: Loss, expansion: Callable[..., expansions.Expansion]
    ) -> str | None:
        if not task.trial:
            return None
        one = task.trial[1]
        decision = decision_for(target, loss, one.anchor)
        if one.lacking(target, loss)[0]:
            return None
        return identities.is_leading_term(
            one,
            decision.target,
            decision.estimate,
            lambda weight: decision.estimate(expansion(one, weight)).value,
        )


class Lindley(Expanded, name="lindley"):
    """Lindley's expansion about the maximum of the likelihood, in the parameters as named."""

    derivatives, expansion = 3, expansions.LindleyExpansion


class TierneyKadane(Expanded, name="tierney-kadane"):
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
    """The highest derivative of the likelihood that any of them, or a maximum, takes."""
    return max([1, *(x.derivatives for x in estimators.values())])


type EstimatorSpec = str | Estimator | type[Estimator] | Callable[..., Returned]
