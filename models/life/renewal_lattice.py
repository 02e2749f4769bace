"""The failures at a position whose unit is replaced each time that it fails, given the parameters.

Time is cut into equal cells, and a failure is taken to lie anywhere in its cell with equal chance.
That keeps the mean life, however short it is beside a cell. The renewal equation is then a division
of power series, done by a damped Fourier transform (Abate and Whitt 1992), so its cost does not
grow with the number of failures. Where the law is smooth, the error falls as the square of a cell.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # whose ``fft`` loads on first use

from raylife.inference.core.arrays import Floats, Integers
from raylife.models.families.law import Law
from raylife.models.life.binomial_sums import Complexes

_ALIASED = 1e-10  # the weight with which a transform wraps round
_DEPTH = 30.0  # in the log of the age, to which the first cell is followed
_ROUNDING = 1e-9  # of a cell


class Spans(NamedTuple):
    """Each position starts with a unit of an ``age``, and is run for a time, its ``reach``.

    Failures count in the last ``width`` of that time.
    """

    age: Floats
    reach: Floats
    width: Floats

    def cells(self, counted: int) -> int:
        """Over the longest reach, if so many cover the greatest width."""
        return int(np.ceil(counted * self.reach.max() / self.width.max() - _ROUNDING))


@cache
def _gauss(size: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def _log_survival(law: Law, age: Floats) -> Floats:
    return np.where(age > 0, law.logsf(age), 0)


def _mean_survival(law: Law, step: float, cells: int) -> Floats:
    """Over each cell. Nearly all of a short life lies at the very start of the first."""
    nodes, weights = _gauss(3)
    ages = step * (np.arange(1, cells)[:, None] + nodes)
    later = np.exp(law.logsf(ages)) @ weights
    nodes, weights = _gauss(min(72 + cells // 2, 400))
    shares = np.exp(-_DEPTH * nodes)
    first = np.exp(law.logsf(step * shares[None])) @ (_DEPTH * weights * shares) + np.exp(-_DEPTH)
    return np.concatenate([first, later], axis=-1)[:, None]


class _Series:
    """Power series of so many terms, as their values round a circle."""

    def __init__(self, terms: int) -> None:
        self.size = scipy.fft.next_fast_len(2 * terms, real=True)
        radius = _ALIASED ** (1 / self.size)
        self.damping = radius ** np.arange(terms)
        self.circle = radius * np.exp(-2j * np.pi * np.arange(self.size) / self.size)

    def whole(self, terms: Floats) -> Complexes:
        return scipy.fft.fft(terms * self.damping, self.size)

    def half(self, terms: Floats) -> Complexes:
        return scipy.fft.rfft(terms * self.damping, self.size)

    def terms(self, half: Complexes) -> Floats:
        return scipy.fft.irfft(half, self.size)[..., : len(self.damping)] / self.damping


class RenewalLattice:
    """Arrays have the axes (point, position, cell), and each position's cells end when it does.

    Its time runs at a ``pace``, at most 1, against the clock of the one ``law``. ``counted`` cells
    cover the greatest width.
    """

    def __init__(self, law: Law, spans: Spans, pace: Floats, counted: int) -> None:
        step, cells = spans.width.max() / counted, spans.cells(counted)
        age, reach, width = ((x * pace)[..., None] for x in spans)
        survival = _mean_survival(law, step, cells)
        again = 1 - survival[..., :1]  # the chance that the next failure is in the same cell
        edges = reach / step - np.arange(cells, -1, -1)
        edges = np.where(np.abs(edges) < _ROUNDING * reach / step, 0, edges)
        now = _log_survival(law, age)

        def failed_by(time: Floats) -> Floats:
            chance = np.fmin(-np.expm1(np.minimum(_log_survival(law, age + time) - now, 0)), 1)
            return np.where(time > 0, chance, 0)

        failed, unborn = failed_by(step * edges.clip(0)), (-edges[..., :-1]).clip(0, 1)
        uncounted, tail = failed_by(reach - width), np.s_[..., -counted:]
        inside = np.diff(np.maximum(failed[..., -counted - 1 :], uncounted))
        first, self._alone = _delayed(inside, unborn[tail], again)
        if np.any(spans.reach > spans.width):
            before = _delayed(np.diff(np.minimum(failed, uncounted)), unborn, again)[0]
            early = ((reach - width) / step - edges[..., :-1]).clip(0, 1)
            first += _carried_over(before, early, survival)[tail]
        series = _Series(counted)
        # The sum of a series up to the last cell is one coefficient of it over 1 - x.
        summing = series.circle ** (1 - counted) / (1 - series.circle) / series.size
        self._first = series.whole(first) * summing
        self._outlasts = ((1 - series.circle) * series.whole(survival[..., :counted])).mT

    def moments(self) -> Floats:
        """The means of N and of N (N - 1), on the first axis."""
        renewals = 1 / self._outlasts
        sums = (self._first @ np.concatenate([renewals, renewals**2 - renewals], axis=-1)).real
        return np.stack([sums[..., 0] + self._alone, 2 * sums[..., 1]])

    def generating(self, turns: Complexes, some: Integers) -> Complexes:
        """E z^N - 1 at some of the points. ``turns`` is z - 1, of shape (point, 1, z)."""
        renewals = 1 / (self._outlasts[some] * (1 + turns) - turns)
        return turns * (self._first[some] @ renewals + self._alone[some, :, None])


def _delayed(chances: Floats, unborn: Floats, again: Floats) -> tuple[Floats, Floats]:
    """Where a position starts within a cell, its first failure is later than the cell's would be.

    A share moves to the next cell to make up for it: half of the missing part if lives are long,
    and all of it if they are short. What leaves the last cell is a failure that none follows.
    """
    moved, alone = (chances * unborn * (1 + again) / 2)[..., :-1], (chances * unborn)[..., -1]
    kept = chances - np.concatenate([moved, alone[..., None]], axis=-1)
    kept[..., 1:] += moved
    return kept, alone


def _carried_over(before: Floats, early: Floats, survival: Floats) -> Floats:
    """The chance that the first failure to count is in each cell, and is a replacement's.

    ``before`` has the first unit's failures that come too soon to count, and ``early`` the share
    of each cell that does. Within a cell, the count starts at either edge, with those odds.
    """
    series = _Series(before.shape[-1])
    outlasts = (1 - series.circle[: series.size // 2 + 1]) * series.half(survival)
    renewed = early * series.terms(series.half(before) * (1 / outlasts - 1))
    following = series.terms(series.half(before + renewed) * (1 - outlasts))
    return (1 - early) * (following - renewed * (1 - survival[..., :1]))
