"""Where chains on three or more parameters begin: at the modes of the PyMC log-density."""

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.newton import (
    MAX_DIMENSIONS,
    LocalMode,
    find_mode,
    find_modes,
    scattered,
    tilted_modes,
)
from raylife.inference.core.peaks import Surface
from raylife.inference.core.pooling import Straightened
from raylife.inference.core.space import REAL_STRETCH
from raylife.inference.core.targets import At, Tilt
from raylife.inference.mcmc.metropolis import LogTarget, Proposal
from raylife.inference.model import Model

_FIRST = np.zeros((), dtype=int)
_OFFSETS = (-1.0, 0.0, 1.0)  # along the longest axis, so that tuning can follow a curved ridge


class AtModes:
    def __init__(self, model: Model, log: Surface) -> None:
        self._space, self._log = model.space, log
        self._real = self._space.unbounded
        guesses = np.column_stack([*map(self._space.coordinates, model.starts())])
        guesses[self._real] = REAL_STRETCH * np.sinh(guesses[self._real] / REAL_STRETCH)
        terms, rng = len(model.counts), np.random.default_rng(1)
        self._straight: Straightened | None = None
        self._modes = find_modes(self._height, scattered(self._height, guesses, terms, rng))
        if self._space.pools and len(self._space) <= MAX_DIMENSIONS:
            self._straight = Straightened(self._space, self._height, self._modes[0])
            self._modes = [find_mode(self._height, self._straight.start())]

    def _height(self, x: Floats) -> Floats:
        u, log_jacobian = self.free(x[None])
        return (self._log(_FIRST, *u[0]) + log_jacobian)[0]

    def free(self, points: Floats) -> tuple[Floats, Floats]:
        """Chains move an unbounded parameter on its own scale, where a ridge stays straight."""
        u, log_jacobian = points.copy(), np.zeros(())
        if self._straight:
            u[0], log = self._straight.measured_jacobian(points[0])
            log_jacobian = log.reshape(points[:, 0].shape)
        x = points[:, self._real] / REAL_STRETCH
        u[:, self._real] = REAL_STRETCH * np.arcsinh(x)
        return u, log_jacobian - np.log1p(x * x).sum(axis=1) / 2

    def start(
        self, target: LogTarget, tilt: Tilt | None = None, uses: frozenset[str] = frozenset()
    ) -> Proposal:
        def tilted(x: Floats) -> Floats:
            u = self.free(x[None])[0][0]
            at = At(self._space.variables(u, _FIRST), replicate=np.zeros(u.shape[1], dtype=int))
            return self._height(x) + (tilt(at) if tilt else 0)

        modes = (
            [x for mode in self._modes for x in tilted_modes(tilted, mode)] if tilt else self._modes
        )
        centre, scale = map(
            np.array, zip(*(part for mode in modes for part in _spread(mode)), strict=True)
        )
        return Proposal(np.full((1, len(centre)), 1 / len(centre)), centre[None], scale[None])


def _spread(mode: LocalMode) -> list[tuple[Floats, Floats]]:
    axes, sizes, _ = np.linalg.svd(mode.factor)
    upper = np.linalg.qr(mode.factor.T, mode="r")  # a Cholesky factor, without squaring
    scale = upper.T * np.sign(np.diag(upper))
    return [(mode.centre + x * sizes[0] * axes[:, 0], scale) for x in _OFFSETS]
