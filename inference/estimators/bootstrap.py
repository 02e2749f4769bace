"""The parametric bootstrap's percentile and studentised intervals (Efron and Tibshirani 1993).

Resamples are drawn at the maximum of the likelihood and fitted side by side. They have no second
route, so three identities hold them: the score at the point that made them averages zero, the
first one's maximum is PyMC's too, and each end leaves its share of them outside.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from scipy.special import ndtri

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.newton import LocalMode
from raylife.inference.core.results import Breach, mismatch
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import Target
from raylife.inference.estimators import expansions, identities
from raylife.inference.estimators.differences import find_maxima
from raylife.inference.estimators.likelihood import Likelihood, Words, as_words
from raylife.inference.model import Batch, Data
from raylife.inference.specification import Specification

MOST_LACKING = 0.1  # of the resamples; with more, the rest are too select to stand for all
_ELEMENTS = 100_000  # units times resamples, at a time
_MOST_ELEMENTS = 10_000_000  # for one data set
_UNBOUNDED = "the quantity is infinite in too many resamples for the interval to end"
_ERRORS = 7.0  # a score is skewed, and a study tries it thousands of times


class Experiment(Protocol):
    """What makes new data sets. A study's design is one."""

    @property
    def units(self) -> int: ...

    def simulate(
        self, spec: Specification, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Sequence[Data]: ...


class Repeat(NamedTuple):
    """How a data set was observed: in ``words``, and with any identity that this account fails."""

    experiment: Experiment
    words: str = ""
    fault: str | None = None


@runtime_checkable
class HasRepeat(Protocol):
    """A model that can tell from its one data set how to draw more like it."""

    def repeat(self) -> tuple[Experiment, str, str | None]:
        """The fields of `Repeat`. May raise ``NoAnswer``."""


class Intervals(NamedTuple):
    """Of one target, over the replicates."""

    lower: Floats
    upper: Floats
    why: Words
    notes: Words


class Resamples:
    """Both intervals of each target, from the same resamples."""

    def __init__(
        self,
        likelihood: Likelihood,
        repeat: Repeat,
        targets: Sequence[Target],
        size: int,
        level: float,
        rng: np.random.Generator,
    ) -> None:
        self._likelihood, self._repeat, self._targets = likelihood, repeat, targets
        self._size, self._tail, self._rng = size, (1 - level) / 2, rng
        if (size + 1) * self._tail * (1 - MOST_LACKING) < 1:
            least = np.ceil(1 / self._tail / (1 - MOST_LACKING))
            raise NoAnswer(f"at this level it needs replicates={least:.0f} or more")
        if size * repeat.experiment.units > _MOST_ELEMENTS:
            raise NoAnswer(
                f"{size:,} resamples of {repeat.experiment.units:,} units pass the limit of "
                f"{_MOST_ELEMENTS:,} in all; lower replicates=, or use Wald's interval"
            )
        self._fault, self._is_tried = repeat.fault, False
        owners = np.flatnonzero(likelihood.maximum.settled)
        # By target: the estimate and its standard error, of each resample of each replicate.
        self._found = np.full((len(targets), 2, likelihood.model.replicates * size), np.nan)
        scores = np.full((self._found.shape[2], len(likelihood.space)), np.nan)
        places = (owners[:, None] * size + np.arange(size)).ravel()
        step = max(1, _ELEMENTS // repeat.experiment.units)
        for start in range(0, len(places), step):
            for some, resampled in self._drawn(places[start : start + step]):
                self._found[..., some], scores[some] = self._fitted(resampled, some // size)
        self._fault = self._fault or _is_centred(scores[np.isfinite(scores).all(axis=1)])

    def _drawn(self, places: Integers) -> Iterator[tuple[Integers, Likelihood]]:
        model, likelihood = self._likelihood.model, self._likelihood
        centres = likelihood.maximum.centre[places // self._size]
        truth = model.spec.completed(dict(zip(likelihood.space, centres.T, strict=True)))
        try:
            samples = self._repeat.experiment.simulate(model.spec, truth, len(places), self._rng)
        except InputError as error:
            raise NoAnswer(f"no resample could be drawn: {error}") from None
        if isinstance(samples, Batch):
            yield places, Likelihood(type(model)(model.spec, samples), 2)
        else:
            for place, sample in zip(places[:, None], samples, strict=True):
                yield place, Likelihood(type(model)(model.spec, sample), 2)

    def _fitted(self, resampled: Likelihood, owners: Integers) -> tuple[Floats, Floats]:
        """The estimates and their errors, and the score at the point that made each resample."""
        origin, surface = self._likelihood.maximum, resampled.surface(resampled.log)
        centre, moves = origin.centre[owners], 1e-3 * origin.factor[owners]
        each = np.arange(len(owners))
        ahead, behind = (surface(each, centre[..., None] + x) for x in (moves, -moves))
        modes = find_maxima(surface, resampled.space, centre)
        found = np.array([with_error(resampled, target, modes) for target in self._targets])
        if not self._is_tried and modes.settled.any():
            self._is_tried, first = True, int(modes.settled.argmax())
            one = resampled.alone(first, modes.centre[first])
            self._fault = self._fault or self._is_own_maximum(one, found[..., first])
        return found, (ahead - behind) / 2e-3

    def _is_own_maximum(self, one: Likelihood, found: Floats) -> str | None:
        """That a resample's numbers are those which a fit of it alone would check and give."""
        if why := one.why[0]:
            return why.removeprefix(Breach.opening) if isinstance(why, Breach) else None
        for target, (x, error) in zip(self._targets, found, strict=True):
            reach = ndtri(0.95) * error
            if fault := identities.is_normal_limit(one, target, 0.9, x - reach, x + reach):
                return f"in a resample, {fault}"
        return None

    def intervals(self, index: int, is_studentised: bool) -> Intervals:
        likelihood = self._likelihood
        x, error = (y[:, None] for y in with_error(likelihood, self._targets[index]))
        again, errors = self._found[index].reshape(2, len(x), self._size)
        if is_studentised:
            pivots = (again - x) / errors
            values = np.where(np.isfinite(pivots), x - error * pivots, np.nan)
        else:
            values = again
        kept = (~np.isnan(values)).sum(axis=1, keepdims=True)
        rank = np.maximum((kept + 1) * self._tail + 1e-9, 1).astype(int)
        ends = np.take_along_axis(np.sort(values), np.hstack([rank - 1, kept - rank]), axis=1)

        # By definition, an end is where the data's own pivot is as extreme as so many resamples'.
        own, theirs = (
            ((x - ends) / error, (again - x) / errors) if is_studentised else (ends, again)
        )
        fault = self._fault or _leaves_tails(np.sort(own), theirs, self._tail)
        lacking = self._size - kept[:, 0]
        why = np.select(
            [lacking > MOST_LACKING * self._size, ~np.isfinite(ends).all(axis=1)],
            [f"more than {MOST_LACKING:.0%} of its resamples have no estimate", _UNBOUNDED],
            "",
        )
        left_out = (f"; {n} with no estimate are left out" if n else "" for n in lacking)
        notes = [f"{self._size:,} resamples, {self._repeat.words}{more}" for more in left_out]
        reasons = np.where(bool(fault), as_words(Breach.of(fault or "")), why.astype(object))
        return Intervals(ends[:, 0], ends[:, 1], reasons, np.array(notes, dtype=object))


def with_error(likelihood: Likelihood, target: Target, modes: LocalMode | None = None) -> Floats:
    """A target at each maximum, and its standard error by the delta method."""
    x, slope, _ = expansions.local(likelihood, target, modes or likelihood.maximum)
    return np.array([x, np.sqrt(np.vecdot(slope, slope))])


def _is_centred(scores: Floats) -> str | None:
    """Bartlett's first identity, which fails unless the resamples follow the likelihood."""
    if not len(scores):
        return None
    # In these coordinates a score's variance is near 1, though few resamples may not show it.
    error = np.maximum(scores.std(axis=0), 1) / np.sqrt(len(scores))
    mean = scores.mean(axis=0)
    holds = np.abs(mean) < _ERRORS * error + 1e-3
    return mismatch("the resamples' mean score is not 0 where they were drawn", mean, 0, holds)


def _leaves_tails(ends: Floats, values: Floats, tail: float) -> str | None:
    count = (~np.isnan(values)).sum(axis=1)
    slack = 2 + np.isinf(values).sum(axis=1)  # an infinite pivot was left out
    for sign, end in zip((1, -1), ends.T[..., None], strict=True):
        gaps = sign * (end - values)
        beyond, up_to = ((gaps > x * np.abs(end)).sum(axis=1) for x in (1e-7, -1e-7))
        up_to = np.maximum(up_to, (gaps >= 0).sum(axis=1))
        is_wrong = (beyond > tail * count + slack) | (up_to < tail * count - slack)
        holds = ~(is_wrong & np.isfinite(ends).all(axis=1))
        claim = "an end leaves the wrong share of the resamples outside"
        if fault := mismatch(claim, beyond / count, tail, holds):
            return fault
    return None
