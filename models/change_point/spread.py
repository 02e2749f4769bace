"""Where chains on a change in any family begin: at its modes, and along the arms between them."""

import numpy as np

from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.newton import find_modes
from raylife.inference.core.targets import At, Tilt
from raylife.inference.mcmc.metropolis import LogTarget, Proposal
from raylife.inference.model import Model
from raylife.models.change_point.starts import far_out

_FIRST = np.zeros((), dtype=int)
_MOST_MODES = 8
_LOWEST = 15.0  # below the highest mode, past which a start is given no component


class Spread:
    """A short segment says little of its parameters, so a change near an end makes a long arm.

    A search climbs out of it, so the starts themselves get wide components too.
    """

    def __init__(self, model: Model) -> None:
        self._space = model.space
        self._starts = np.column_stack([*map(self._space.coordinates, model.starts())])

    def free(self, points: Floats) -> tuple[Floats, Reals]:
        return points, 0.0

    def start(
        self, target: LogTarget, tilt: Tilt | None = None, uses: frozenset[str] = frozenset()
    ) -> Proposal:
        def log(u: Floats) -> Floats:
            at = At(self._space.point(u, _FIRST), replicate=np.zeros(u.shape[1], dtype=int))
            return target(u[None])[0] + (tilt(at) if tilt else 0)

        starts = np.hstack([self._starts, far_out(self._starts)]) if tilt else self._starts
        modes = find_modes(log, starts)[:_MOST_MODES]
        # Cholesky factors, without squaring.
        uppers = [np.linalg.qr(mode.factor.T, mode="r") for mode in modes]
        scales = [upper.T * np.sign(np.diag(upper)) for upper in uppers]
        masses = np.nan_to_num(np.exp([x.log_mass - modes[0].log_mass for x in modes]), nan=1)
        found = Proposal(
            (masses[None] + 0.05) / (masses + 0.05).sum(),
            np.array([[mode.centre for mode in modes]]),
            np.array([scales]),
        )
        others = self._starts[:, log(self._starts) > modes[0].height - _LOWEST].T
        if tilt or not len(others):
            return found
        widths = np.hypot(np.linalg.norm(scales[0], axis=1), (others - modes[0].centre) / 3)
        weight = np.full((1, len(others)), 1 / len(others))
        arms = Proposal(weight, others[None], widths[None, ..., None] * np.eye(len(self._space)))
        return Proposal.joined([found, arms], (0.7, 0.3))
