"""Whether a process fits a log of repairs: three score tests.

Under the model, the repairs seen less those due form a martingale, whatever each moment is
weighted by, so long as the weight is known beforehand. Each test takes the weights that show one
kind of misfit. What the parameters could absorb is projected out, as in Neyman's C(α) tests.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import chdtrc, ndtr

from raylife.inference.check.warning import WARNING_RATE, Adequacy
from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import quietly
from raylife.inference.core.targets import At
from raylife.models.repairs.model import RepairProcess, VirtualSpells
from raylife.models.repairs.specification import MINIMAL

_LEAST_REPAIRS = 8
_NODES, _WEIGHTS = legendre.leggauss(8)
_DEGREE = 3  # of the polynomial in age by which the rate may stray
_STEP = 1e-4  # in the free coordinate of a parameter
_LOST = 0.02  # of a weight's variance; if the parameters leave less, it tests nothing
_FEW_TIES = 1.25  # see `clumping`


class _Score(NamedTuple):
    """One test: its p-value, and the misfit in words, with the remedy."""

    p: float
    fault: str


def clumping(model: RepairProcess) -> float:
    """The factor by which repairs that come several at once raise the variance of a count."""
    n = model.log.repairs
    return 1.0 if model.log.is_counted else float(n @ n / max(n.sum(), 1))


def clumping_caution(model: RepairProcess) -> str | None:
    if not (factor := clumping(model)) > _FEW_TIES:
        return None
    n = model.log.repairs
    return (
        f"{n[n > 1].sum():,.0f} of the {n.sum():,.0f} repairs came several at once, and the model "
        f"takes each as separate. If they had one cause, the intervals are about "
        f"{np.sqrt(factor):.1f} times too narrow; count such a visit as one repair."
    )


class _Moments:
    """Nodes across each spell, and last its end. Arrays have the shape (spell, node)."""

    def __init__(self, model: RepairProcess, point: At) -> None:
        self._model, self._point, log = model, point, model.log
        spells = VirtualSpells.of(model.spec, log, point)
        self.due = np.clip(np.nan_to_num(spells.expected()), 0, 1e100)
        self.hazards = self.due * np.r_[(1 + _NODES) / 2, 1]
        virtual = np.exp(spells.law.log_age(np.log(spells.spent() + self.hazards)))
        self._early = spells.end - np.clip(np.nan_to_num(virtual), spells.start, spells.end)
        self.ages = log.end[:, None] - self._early
        self.expected = (self.due * np.r_[_WEIGHTS / 2, 0]).ravel()
        self.seen = (log.repairs[:, None] * np.r_[0 * _WEIGHTS, 1]).ravel()
        # Near 0, the score of q has a heavy tail. To leave it in only makes a test more cautious.
        self._absorbed = np.column_stack([*map(self._slope, model.spec.life.free), 0 * self.seen])

    def _slope(self, name: str) -> Floats:
        """Of the log of the hazard, along a parameter."""
        support, logs = self._model.space[name], []
        for step in (_STEP, -_STEP):
            moved = At(
                self._point, **{name: support.value(support.coordinate(self._point[name]) + step)}
            )
            spells = VirtualSpells.of(self._model.spec, self._model.log, moved)
            logs.append(spells.law.log_hazard(spells.end - self._early))
        return np.nan_to_num(logs[0] - logs[1], posinf=0, neginf=0).ravel() / (2 * _STEP)

    def before(self, x: Floats, restarts: np.ndarray) -> Floats:
        """The sum of x over the spells before each, since the last that ``restarts`` marks."""
        total = x.cumsum() - x
        return (total - total[restarts][restarts.cumsum() - 1])[:, None]

    def _by_spell(self, weights: Floats) -> Floats:
        """Where repairs were only counted, a weight can be no finer than its mean over a spell."""
        if not self._model.log.is_counted:
            return weights
        means = np.r_[_WEIGHTS / 2, 0] @ weights.reshape(*self.hazards.shape, -1)
        return means.repeat(self.hazards.shape[1], axis=0)

    def scores(self, weights: Floats) -> Floats:
        """Independent standard normal scores, for weights along a last axis."""
        weights, root = weights.reshape(len(self.seen), -1), np.sqrt(self.expected)[:, None]
        weights, absorbed = self._by_spell(weights), self._by_spell(self._absorbed)
        size = np.linalg.norm(root * absorbed, axis=0)
        basis = absorbed / np.where(size > 1e-6 * np.linalg.norm(root), size, np.inf)
        left = weights - basis @ np.linalg.lstsq(root * basis, root * weights, rcond=1e-5)[0]
        variances, axes = np.linalg.eigh((root * left).T @ (root * left))
        centred = weights - np.average(weights, 0, self.expected)
        kept = variances > _LOST * (self.expected @ centred**2).max() + 1e-12
        score = (self.seen - self.expected) @ left @ (axes * np.sign(axes[0]))
        return score[kept] / np.sqrt(variances[kept] * clumping(self._model))


@quietly
def assess(model: RepairProcess, point: At) -> Adequacy:
    """Test a log at a central value of the parameters, or at a draw if there are many."""
    if (visits := int(np.count_nonzero(model.log.repairs))) < _LEAST_REPAIRS:
        words = "There are too few repairs to test the model."
        return Adequacy(None, None, words if visits else "With no repair, the model is untested.")
    moments = _Moments(model, point)
    suited = (_of_age, _of_counts) if model.log.is_counted else (_of_age, _of_waits, _of_systems)
    tests = [x for test in suited if (x := test(model, moments))]
    worst = min(tests, default=_Score(np.nan, ""))
    if np.isnan(p := float(1 - (1 - worst.p) ** max(len(tests), 1))):
        return Adequacy(None, None, "The model's fit could not be tested on these data.")
    evidence = f"p = {p:.2g}" if p >= 1e-4 else "p < 0.0001"
    name = f"{model.spec.title} with {model.spec.repair} repair"
    if p >= WARNING_RATE:
        return Adequacy(True, p, f"The data show no sign that {name} is wrong ({evidence}).")
    return Adequacy(False, p, f"The model, {name}, does not fit ({evidence}): {worst.fault}.")


@quietly
def are_alike(model: RepairProcess, point: At) -> bool:
    """Whether the systems were tested for differences, and showed none."""
    is_tested = np.count_nonzero(model.log.repairs) >= _LEAST_REPAIRS
    test = _of_counts if model.log.is_counted else _of_systems
    score = test(model, _Moments(model, point)) if is_tested else None
    return score is not None and score.p >= WARNING_RATE


def _of_age(model: RepairProcess, moments: _Moments) -> _Score | None:
    """The weights are polynomials in the share of the fleet's repairs that were due by then."""
    order = np.argsort(moments.ages, axis=None)
    shares = (moments.expected[order].cumsum() - moments.expected[order] / 2) / moments.due.sum()
    weights = legendre.legvander(2 * shares[order.argsort()] - 1, _DEGREE).copy()
    # A repair that ends the log is at the last share by design, where every polynomial is greatest.
    weights.reshape(*moments.ages.shape, -1)[model.log.end == model.log.now, -1, 1:] = 0
    if not len(scores := moments.scores(weights)):
        return None
    return _Score(
        float(chdtrc(len(scores), scores @ scores)),
        "the rate of repairs changes with age in another way. Rank other families and kinds of "
        "--repair with raylife compare",
    )


def _of_waits(model: RepairProcess, moments: _Moments) -> _Score | None:
    """The weight is 1 just after a repair, and fades as the next becomes due."""
    log = model.log
    restarts = log.opens | np.r_[False, log.repairs[:-1] > 0]
    since = moments.before(moments.due[:, 0], restarts) + moments.hazards
    is_after = ~log.opens[restarts][restarts.cumsum() - 1]
    # Before a system's first repair there is nothing to be soon after, so the weight is its mean.
    scores = moments.scores(np.where(is_after[:, None], np.exp(-since), 0.5))
    if not len(scores) or clumping(model) > _FEW_TIES:
        return None
    if model.spec.repair != MINIMAL:
        fault = "the waits between repairs follow another law. Rank others with raylife compare"
    elif scores[0] > 0:
        fault = (
            "repairs come in bursts, as when a fault is not cured at the first visit. Count a "
            "burst as one repair, or rank the kinds of --repair with raylife compare"
        )
    else:
        fault = (
            "systems seldom fail soon after a repair, so it does more good than the model allows. "
            "Rank the kinds of --repair with raylife compare"
        )
    return _Score(float(2 * ndtr(-abs(scores[0]))), fault)


def _of_systems(model: RepairProcess, moments: _Moments) -> _Score | None:
    """The weight is how far a system has run ahead of the repairs that were due."""
    log = model.log
    if log.owner[-1] == 0 or model.spec.latent:
        return None
    due = moments.before(moments.due[:, 0], log.is_first) + moments.hazards
    scores = moments.scores((moments.before(log.repairs, log.is_first) - due) / (1 + due))
    if not len(scores):
        return None
    return _Score(
        float(ndtr(-scores[0])),
        "some systems need more repairs than others, beyond chance. Add --effect COLUMN=pooled, "
        "with the column that names them",
    )


def _of_counts(model: RepairProcess, moments: _Moments) -> _Score | None:
    """Pearson's test of each system's total, or of each spell's if there is one system."""
    log = model.log
    cell = log.owner if log.owner[-1] else np.arange(len(log))
    seen, due = (np.bincount(cell, x) for x in (log.repairs, moments.due[:, 0]))
    if model.spec.latent or (freedom := len(due) - len(model.spec.free)) < 1:
        return None
    # Small means widen the statistic, so it is matched to a χ² with the same two moments.
    stretch = 1 + np.mean(1 / due) / 2
    return _Score(
        float(chdtrc(freedom / stretch, np.sum((seen - due) ** 2 / due) / stretch)),
        "the counts differ by more than chance. If systems differ, add --effect COLUMN=pooled, "
        "with the column that names them",
    )
