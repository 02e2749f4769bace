"""Where a chain on one or two parameters begins, and the coordinates in which it moves."""

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Reals
from raylife.inference.core.peaks import Surface, inner_peak, peaks
from raylife.inference.core.targets import At, Tilt
from raylife.inference.mcmc.metropolis import LogTarget, Proposal
from raylife.inference.model import Model

_KNOTS = np.linspace(-4.2, 4.2, 301)  # whose sinh is in spreads of the outer coordinate


class Ridge:
    """Straightens a two-parameter posterior, which heavy censoring bends into a thin curve.

    The inner coordinate is measured from the ridge, in the ridge's own width. Any such change
    leaves the posterior as it is, so an error here can cost only speed.
    """

    def __init__(self, model: Model, log: Surface) -> None:
        self._space, self._log, self._size = model.space, log, model.replicates
        self._peaks = peaks(log, self._size, self._space.limits)
        if len(self._peaks) == 2:
            centre, spread = self._peaks[1].centre[:, None], self._peaks[1].spread[:, None]
            self._ridge = self._along(log, centre + spread * np.sinh(_KNOTS))

    def _along(self, log: Surface, outer: Floats) -> list[Floats]:
        replicate = np.arange(self._size).repeat(outer.shape[1])
        near = self._peaks[0].centre[replicate]
        found = inner_peak(log, replicate, [outer.ravel()], self._space.limits[0], near)
        return [x.reshape(outer.shape) for x in (found.centre, found.spread)]

    def _axis(self, outer: Floats) -> list[Floats]:
        """The origin and the unit of the inner coordinate. Replicates are on the first axis."""
        flat, peak, last = outer.reshape(self._size, -1), self._peaks[1], len(_KNOTS) - 1
        knot = np.arcsinh((flat - peak.centre[:, None]) / peak.spread[:, None])
        place = np.fmin(np.fmax((knot - _KNOTS[0]) * (last / np.ptp(_KNOTS)), 0), last - 1e-9)
        index = place.astype(np.intp)
        place -= index
        index += len(_KNOTS) * np.arange(self._size)[:, None]
        ends = ((x.take(index), x.take(index + 1)) for x in self._ridge)
        return [(low + place * (high - low)).reshape(outer.shape) for low, high in ends]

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
