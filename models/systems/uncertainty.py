"""Which fit's uncertainty matters most: Sobol's first-order index of the system's reliability.

It is the share of the variance that would go, on average, if that fit's parameters became known.
The variance is that of the reliability's rank in its own posterior, so no far tail rules it, and it
is the same on any scale. The estimator is that of Saltelli et al. (2010).
"""

from dataclasses import replace
from functools import partial

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Ask, Question
from raylife.inference.core.results import Statistic, mismatch
from raylife.inference.core.summaries import Answer
from raylife.inference.reference.routes import Reference
from raylife.models.systems.parts import Source
from raylife.models.systems.specification import System
from raylife.models.systems.structure import Structure

_BINS = 40
_SLIGHT = 0.05  # the mean size of the points' influence on an index


class Uncertainty:
    """Of the reliability at one age."""

    def __init__(self, spec: System, age: float) -> None:
        self._spec, self._age = spec, age

    def question(self, fit: Source) -> Question:
        ask, identity = partial(self._index, fit), partial(self._is_explained, fit)
        label = f"uncertainty(part={fit.name}, t={self._age:.12g})"
        return Question(Statistic.VARIANCE_SHARE, ask, (), (identity,), quantity=label)

    def _alive(self, points: Points) -> dict[str, Floats]:
        def each() -> dict[str, Floats]:
            parts = self._spec.parts.by_name.items()
            logs = {name: x.law(points.at).logsf(self._age / x.factor) for name, x in parts}
            return {name: np.minimum(x, np.zeros(points.shape)) for name, x in logs.items()}

        return points.at.kept(self, "alive", each)

    def _ranked(self, alive: dict[str, Floats]) -> tuple[Floats, Floats]:
        """The system's reliabilities in order, and each point's rank among them."""
        whole = Structure(alive).alive(self._spec.diagram)
        ordered = np.sort(whole, axis=None)
        return ordered, _ranks(whole, ordered)

    def _index(self, fit: Source, posterior: Posterior) -> Answer:
        points = posterior.weighted_points() if isinstance(posterior, Reference) else posterior
        assert isinstance(points, Points)
        alive, kept = self._alive(points), [x.name for x in self._spec.parts.of(fit)]
        partner = np.random.default_rng(0).permutation(points.shape[2])
        mixed = {name: x if name in kept else x[..., partner] for name, x in alive.items()}
        ordered, own = points.at.kept(self, "ranks", lambda: self._ranked(alive))
        rank = _ranks(Structure(mixed).alive(self._spec.diagram), ordered)
        # Dividing by the same estimate of the whole cancels the noise of a fit that rules.
        terms, whole = (own * (x - own[..., partner]) for x in (rank, own))
        if not (variance := whole.mean()) > 0:
            return Answer(np.zeros(1), points.route, 0 * own)
        index = terms.mean() / variance
        # Each point has a hand in two terms: its own, and that in which it is the partner.
        each = (terms - index * whole) / variance
        influence = each + each[..., partner.argsort()]
        # Near 0 or 1 a few points rule the error, which is then far too small to matter.
        is_slight = np.abs(influence).mean() < _SLIGHT
        found = Answer(np.clip([index], 0, 1), points.route, influence)
        return replace(found, influence=None, mcse=np.array([_SLIGHT / 50])) if is_slight else found

    def _is_explained(self, fit: Source, ask: Ask, draws: Points) -> str | None:
        """A part acts through its own reliability, so bins of that explain the same share."""
        from scipy.stats import rankdata

        first, *others = self._spec.parts.of(fit)
        law, (found,) = self._spec.law(draws.at), ask(draws).value
        rank = rankdata(law.logsf(self._age))
        order = np.argsort(first.law(draws.at).logsf(self._age / first.factor), axis=None)
        if len(rank) < 50 * _BINS or not np.var(rank) > 0 or not np.isfinite(found):
            return None
        means = [x.mean() for x in np.array_split(rank[order], _BINS)]
        wanted = np.var(means) / np.var(rank)
        slack = 0.02 + 12 / np.sqrt(len(rank))
        holds = found > wanted - slack and (bool(others) or found < wanted + slack)
        claim = f"the uncertainty from {fit.name} is not the variance that it explains"
        return mismatch(claim, found, wanted, np.bool_(holds))


def _ranks(values: Floats, ordered: Floats) -> Floats:
    """From -1/2 to 1/2. Ties take their middle."""
    places = ordered.searchsorted(values) + ordered.searchsorted(values, "right")
    return places / (2 * len(ordered)) - 0.5
