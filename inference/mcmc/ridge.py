"""Where a chain on one or two parameters begins, and the coordinates in which it moves."""

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Reals
from raylife.inference.core.peaks import Surface, inner_peak, peaks
from raylife.inference.core.targets import At, Tilt
from raylife.inference.mcmc.metropolis import LogTarget, Proposal
from raylife.inference.model import Model

_OFFSETS = np.sinh(np.linspace(-4.2, 4.2, 301))  # in spreads of the outer coordinate


class Ridge:
    """Straightens a two-parameter posterior, which heavy censoring bends into a thin curve.

    The inner coordinate is measured from the ridge, in the ridge's own width. Any such change
    leaves the posterior as it is, so an error here can cost only speed.
    """

    def __init__(self, model: Model, log: Surface) -> None:
        self._space, self._log, self._size = model.space, log, model.replicates
        self._peaks = peaks(log, self._size, self._space.limits)
        if len(self._peaks) == 2:
            self._grid = self._peaks[1].centre[:, None] + self._peaks[1].spread[:, None] * _OFFSETS
            self._ridge = self._along(log, self._grid)

    def _along(self, log: Surface, outer: Floats) -> list[Floats]:
        replicate = np.arange(self._size).repeat(outer.shape[1])
        found = inner_peak(log, replicate, [outer.ravel()], self._space.limits[0])
        return [x.reshape(outer.shape) for x in (found.centre, found.spread)]

    def _axis(self, outer: Floats) -> list[Floats]:
        """The origin and the unit of the inner coordinate. Replicates are on the first axis."""
        return [np.array(list(map(np.interp, outer, self._grid, x))) for x in self._ridge]

    def free(self, points: Floats) -> tuple[Floats, Reals]:
        """The free coordinates at points of shape (replicate, parameter, ...), and the Jacobian."""
        if len(self._peaks) == 1:
            return points, 0.0
        origin, unit = self._axis(points[:, 1])
        return np.stack([origin + unit * points[:, 0], points[:, 1]], axis=1), np.log(unit)

    def start(
        self, target: LogTarget, tilt: Tilt | None = None, uses: frozenset[str] = frozenset()
    ) -> Proposal:
        """Components round the peak of the tilted posterior, spread along its outer coordinate."""

        def log(replicate: Integers, *u: Floats) -> Floats:
            found = self._log(replicate, *u)
            return (
                found + tilt(At(self._space.variables(u, replicate), replicate=replicate))
                if tilt
                else found
            )

        found = peaks(log, self._size, self._space.limits) if tilt else self._peaks
        reach = 2 if len(found) == 2 else int(self._size == 1)  # a study needs speed
        offsets = np.arange(-reach, reach + 1.0)
        outer = found[-1].centre[:, None] + found[-1].spread[:, None] * offsets
        centre, spread = [outer], [0 * outer + (0.7 if reach else 1) * found[-1].spread[:, None]]
        if len(found) == 2:
            (middle, width), (origin, unit) = self._along(log, outer), self._axis(outer)
            centre, spread = [(middle - origin) / unit, *centre], [width / unit, *spread]
        weight = np.tile(np.exp(-(offsets**2) / 3), (len(outer), 1))
        scale = np.stack(spread, axis=2)[..., None] * np.eye(len(found))
        return Proposal(weight / weight.sum(axis=1, keepdims=True), np.stack(centre, axis=2), scale)
