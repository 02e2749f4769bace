"""The posterior means of very many chances, such as one for each unit of a fleet, by both routes.

Each route averages over its own points. To evaluate every chance at every point would take
minutes, but the chances are smooth functions of a few parameters, so their values at a few points
fix them at the rest. Those points come from a pivoted QR factorisation of some of the chances: an
interpolative decomposition. Every chance is then tested at further points, and those that fail
the test are taken again in smaller sets, and in the end one by one.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import methodcaller

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.routes import Answers
from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.points import Points
from raylife.inference.core.question import Question
from raylife.inference.core.results import Result, Statistic, finite
from raylife.inference.core.summaries import Answer, NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.few import QuadratureReference
from raylife.inference.reference.routes import Reference

# The chances with some indices, which lie on a first axis ahead of those of the points.
type Chances = Callable[[At, Integers], Floats]

_FEW = 64  # chances, which adaptive quadrature takes one by one
_SAMPLE, _CANDIDATES, _TESTS = 96, 1500, 32  # chances, points and points
_BATCHES = 32  # of the draws, whose means give the Monte Carlo error
_BLOCK = 200_000  # values at a time
_AFFORDABLE = 2e7  # values


def checked_chances(analysis: Analysis, chances: Chances, size: int) -> tuple[Result, ...]:
    """A judged row for each index below ``size``. Like chances should have neighbouring indices."""
    return analysis.judged(lambda x: _rows(x, chances, size))


def _rows(analysis: Analysis, chances: Chances, size: int) -> list[Result]:
    answers = Answers()
    analysis.attempt(
        answers,
        lambda: _exact(analysis.exact, chances, size),
        lambda: _sampled(analysis, chances, size),
    )
    # The first chance gets the route, the notes and any doubt, which are those of all.
    firsts = {name: _first(x) for name, x in answers.given.items()}
    blank = Result("", Statistic.PROBABILITY)
    first = analysis.vetted(analysis.filled(blank, replace(answers, given=firsts)))
    exact, error = _columns(answers.given.get("exact"), size)
    mcmc, mcse = _columns(answers.given.get("mcmc"), size)
    words = first.route, first.verdict, first.note
    return [
        Result("", blank.statistic, None, None, x, y, e, *words, error=own)
        for x, y, e, own in zip(exact, mcmc, mcse, error, strict=True)
    ]


def _first(answer: Answer) -> Answer:
    """NaN if any chance is, so that the doubt is not lost."""
    return replace(answer, value=answer.value[:1] + 0 * answer.value.sum())


def _columns(answer: Answer | None, size: int) -> Iterator[list[float | None]]:
    for x in (answer.value, answer.mcse) if answer else (None, None):
        yield [None] * size if x is None else [y if y == y else None for y in x.tolist()]


def _exact(reference: Reference, chances: Chances, size: int) -> Answer:
    is_adaptive = isinstance(reference, QuadratureReference)
    if is_adaptive and size <= _FEW:
        return _one_by_one(reference, chances, np.arange(size))
    nodes = reference.nodes()
    rule = _Rule(nodes, nodes.shape[1], chances)
    if is_adaptive and nodes.shape[1] == 1:
        # The nodes were placed for the density, so a steep chance may fall between them.
        some = np.linspace(0, size - 1, 7).astype(int)
        wanted = _one_by_one(reference, chances, some).value
        if not np.abs(rule.by_batch(some)[:, 0] - wanted).max() < 1e-6:
            nodes = reference.weighted_points()
            rule = _Rule(nodes, nodes.shape[1], chances)
    value, error = rule.means(size)
    return (
        Answer(value, nodes.route, mcse=error)
        if nodes.shape[1] > 1
        else Answer(value, "quadrature")
    )


def _one_by_one(reference: Reference, chances: Chances, indices: Integers) -> Answer:
    def mean(index: int) -> Answer:
        def chance(at: At) -> Floats:
            return chances(at, np.full([1] * (1 + max(map(np.ndim, at.values()))), index))[0]

        ask = methodcaller("mean", Target(chance, uses, bounded=True))
        return reference.answer(Question(Statistic.MEAN, ask, is_chance=True))

    uses = frozenset(reference.model.spec.unknowns)
    found = [mean(i) for i in indices.tolist()]
    errors = np.array([finite(x.mcse) or 0.0 for x in found])
    value = np.concatenate([x.value for x in found]).clip(0, 1)
    return Answer(value, min(x.route for x in found), mcse=errors if errors.any() else None)


def _sampled(analysis: Analysis, chances: Chances, size: int) -> Answer:
    chains = analysis.chains
    value, error = _Rule(chains.draws, _BATCHES, chances).means(size)
    # A region too small to be drawn could still hold so much of a chance.
    return Answer(value, mcse=np.maximum(error, 0.5 / chains.diagnostics.ess[0]))


class _Rule:
    """Weighted points in equal batches, whose differences give the error of a mean."""

    def __init__(self, points: Points, batches: int, chances: Chances) -> None:
        total = points.shape[1] * points.shape[2]
        self._batches, self._chances = min(batches, total), chances

        def flat(x: Floats) -> Floats:
            return np.broadcast_to(x, points.shape).ravel()[: total - total % self._batches]

        weights = flat(points.weights)
        self._weights = weights / weights.mean()
        self._at = {name: flat(x) for name, x in points.at.items()}

    def means(self, size: int) -> tuple[Floats, Floats]:
        """The mean of each chance, and its standard error."""
        found, waiting = np.empty((size, self._batches)), [np.arange(size)]
        while waiting:
            index = waiting.pop()
            if len(index) <= max(2 * _SAMPLE, _AFFORDABLE / len(self._weights) / 4):
                found[index] = self.by_batch(index)
                continue
            found[index], missed = self._interpolated(index)
            mean, error = self._summed(found[index])
            failed = index[~(missed <= 1e-6 * mean + error / 2 + 1e-12)]
            waiting += [half for half in np.array_split(failed, 2) if len(half)]
        mean, error = self._summed(found)
        return mean.clip(0, 1), error

    def by_batch(self, index: Integers) -> Floats:
        """Each batch's weighted mean of each chance, from all its points."""
        return np.vstack([self._batched(x) for x in self._values(index, slice(None))])

    def _values(self, index: Integers, points: Integers | slice) -> Iterator[Floats]:
        at = At({name: x[points] for name, x in self._at.items()})
        weights = self._weights[points]
        step = max(1, _BLOCK // len(weights))
        for start in range(0, len(index), step):
            # A point of no weight may lie where the formulas fail.
            yield np.where(weights > 0, self._chances(at, index[start : start + step, None]), 0)

    def _batched(self, values: Floats) -> Floats:
        return (values * self._weights).reshape(len(values), self._batches, -1).mean(axis=2)

    def _summed(self, batches: Floats) -> tuple[Floats, Floats]:
        mean = batches.mean(axis=1)
        spread = batches - mean[:, None] * self._batched(np.ones((1, 1)))
        return mean, np.sqrt(spread.var(axis=1) / max(self._batches - 1, 1))

    def _picked(self, power: float, size: int) -> Integers:
        """Points in proportion to a power of their weights, in no regular pattern."""
        shares = np.cumsum(self._weights**power)
        return shares.searchsorted(shares[-1] * (np.arange(1, size + 1) * (5**0.5 - 1) / 2 % 1))

    def _interpolated(self, index: Integers) -> tuple[Floats, Floats]:
        """As `by_batch`, and how far each chance is missed at points that had no part in it."""
        from scipy.linalg import qr

        # The chances bend most at the two ends, so the sample crowds there.
        places = (1 - np.cos(np.linspace(0, np.pi, _SAMPLE))) / 2 * (len(index) - 1)
        sample = np.vstack([*self._values(index[np.unique(places.astype(int))], slice(None))])
        if not np.isfinite(sample).all():
            raise NoAnswer("a chance is beyond floating point")
        sample /= self._batched(sample).mean(axis=1, keepdims=True) + 1e-12
        tests = self._picked(1, _TESTS)
        candidates = np.setdiff1d(self._picked(0.5, _CANDIDATES), tests)
        triangle, order = qr(sample[:, candidates], mode="r", pivoting=True)
        sizes = np.abs(np.diag(triangle))
        skeleton = candidates[order[: max(1, np.sum(sizes > 1e-10 * sizes[0]))]]
        wanted = np.hstack([self._batched(sample), sample[:, tests]])
        rule = np.linalg.lstsq(sample[:, skeleton], wanted, rcond=1e-12)[0]
        found, missed = [], []
        for values in self._values(index, np.r_[skeleton, tests]):
            batches, tested = np.hsplit(values[:, :-_TESTS] @ rule, [self._batches])
            found.append(batches)
            missed.append(np.sqrt(((tested - values[:, -_TESTS:]) ** 2).mean(axis=1)))
        return np.vstack(found), np.concatenate(missed)
