"""The reference for a product of posteriors: quadrature on each, and cubature across them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property, partial, reduce

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers, Point
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, Formula, NoAnswer, Percentile, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.factors import Factor, log_product, owner
from raylife.inference.model import Model
from raylife.inference.reference.few import QuadratureReference
from raylife.inference.reference.many import SobolReference
from raylife.inference.reference.many_density import FIRST, ManyDensity
from raylife.inference.reference.quasi_monte_carlo import QuasiMonteCarlo
from raylife.inference.reference.resampling import EqualPoints, nets, resampled

_FINEST = 1e-9
_MOST_TOGETHER = 4  # parameters, for which one set of points on the whole is as quick
_POINTS, _ROUGH_POINTS = 4096, 512  # in each scramble
_FEW = 6  # factors, beyond which there are half as many points


class _Product(ManyDensity):
    def __init__(self, model: Model, factors: Sequence[Factor]) -> None:
        super().__init__(model)
        self._factors = factors
        self.terms = sum(y.terms for x in factors for y in (x.model, x.weighted) if y)

    def _log_kernel(self, component: Integers, at: At) -> Floats:
        return log_product(self._factors, at)

    @property
    def improper_priors(self) -> list[str]:
        """Each factor follows its own ridges."""
        return []


class _Marginal(Posterior):
    """One factor's posterior, asked about by the names that its parameters have in the whole."""

    def __init__(self, factor: Factor, tolerance: float, scramble: int) -> None:
        kind = QuadratureReference if len(factor.names) <= 2 else SobolReference
        self.factor, self.reference = factor, kind(factor.model, tolerance, scramble)
        self._targets: dict[Target, Target] = {}

    @cached_property
    def improper(self) -> Flags:
        return self.reference.improper()

    def own(self, target: Target) -> Target:
        if target not in self._targets:  # so that what is known of it is found again
            self._targets[target] = self.factor.target(target)
        return self._targets[target]

    def evaluate(self, target: Target, formula: Formula) -> Answer:
        return self.reference.evaluate(self.own(target), formula)


def _placed(
    factor: Factor, uniform: Callable[[], Floats], place: int, scramble: int
) -> tuple[Point, Floats | None]:
    """A factor's points in the whole, and the log of any weight that it has at them."""
    pair, density = uniform()[:, 2 * place : 2 * place + 2], ManyDensity(factor.model)
    own = QuasiMonteCarlo(
        density.height,
        lambda x: density.values(density.stretched(x)),
        density.modes,
        density.terms,
        scramble,
        most=pair.shape[2],
    )
    first, *_, second = (own.at[name][0] for name in 2 * [*factor.names])
    index = np.array([*map(resampled, own.weights[0], first, second, pair)])
    at = At(
        {n: np.take_along_axis(own.at[n][0], index, 1)[None] for n in factor.names}, replicate=FIRST
    )
    if not factor.weighted:
        return factor.named(at), None
    return factor.named(at), factor.weighted.log_posterior(at) - factor.model.log_posterior(at)


class FactoredReference(SobolReference):
    def __init__(
        self, model: Model, factors: Sequence[Factor], tolerance: float, scramble: int = 0
    ) -> None:
        super().__init__(model, tolerance, scramble)
        self.density, self._factors = _Product(model, factors), factors

    @cached_property
    def _marginals(self) -> list[_Marginal]:
        how = max(self.tolerance, _FINEST), self._scramble
        return [x.kept((_Marginal, *how), partial(_Marginal, x, *how)) for x in self._factors]

    @cached_property
    def _points(self) -> QuasiMonteCarlo | NoAnswer:
        is_rough, count = self.tolerance > 1e-6, len(self._factors)
        if len(self.density.space) <= _MOST_TOGETHER and not is_rough:
            return super()._points
        how = count, _ROUGH_POINTS if is_rough else _POINTS // (1 + (count > _FEW)), self._scramble
        uniform = cache(partial(nets, 2 * count, *how[1:]))
        values: dict[str, Floats] = {}
        weights = []
        for i, factor in enumerate(self._factors):
            try:
                own, log = factor.kept(
                    (i, *how), partial(_placed, factor, uniform, i, self._scramble)
                )
            except NoAnswer as reason:
                return reason
            values |= own
            weights += [] if log is None else [log]
        return EqualPoints(values, reduce(np.logaddexp, weights) if weights else None)

    def _marginal(self, target: Target) -> _Marginal | None:
        factor = owner(self._factors, target)
        return next(
            (x for x in self._marginals if x.factor is factor and len(factor.names) <= 2), None
        )

    def _routes(self, target: Target) -> Iterator[Posterior]:
        yield from filter(None, [self._marginal(target)])
        yield self.weighted_points()

    def typical(self) -> At:
        return self._typical

    @cached_property
    def _typical(self) -> At:
        each = (x.factor.named(x.reference.typical()) for x in self._marginals)
        return At({n: x for some in each for n, x in some.items()}, replicate=np.zeros(1, int))

    def landmarks(self) -> At:
        each = [x.factor.named(x.reference.landmarks()) for x in self._marginals]
        places = np.arange(max(len(x) for some in each for x in some.values()))
        values = {n: x.take(places, mode="wrap") for some in each for n, x in some.items()}
        return At(values, replicate=0 * places)

    def existence(self, target: Target, summary: Summary) -> Integers:
        if marginal := self._marginal(target):
            return marginal.reference.existence(marginal.own(target), summary)
        if isinstance(summary, Percentile):  # which need not wait for the tails of the whole
            return np.zeros(1, dtype=int)
        return super().existence(target, summary)

    def improper(self) -> Flags:
        return np.any([x.improper for x in self._marginals], axis=0)

    def overflows(self) -> Flags:
        return np.any([x.reference.overflows() for x in self._marginals], axis=0)
