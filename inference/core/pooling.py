"""Coordinates in which pooled groups are nearly independent and standard normal.

Were the likelihood quadratic, each group's coefficient would be normal given the other parameters,
with a known mean and width. Measured from those, it leaves cubature, or a chain's proposal, only
the remainder. Each route finds them on its own density, and has its own Jacobian for them.
"""

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.newton import Height, LocalMode, derivatives
from raylife.inference.core.space import Space

_ONE = np.zeros((), dtype=int)  # the only replicate


class Straightened:
    """``log`` is a density in the space's own coordinates, and ``mode`` its highest point."""

    def __init__(self, space: Space, log: Height, mode: LocalMode) -> None:
        self._space, self._log, names = space, log, list(space)
        self._owners = {name: pool.sd for pool in space.pools for name in pool.names}
        self._groups = [names.index(name) for name in self._owners]
        self._others = [
            i for i, n in enumerate(names) if n not in {*self._owners, *self._owners.values()}
        ]
        # The expansion is in the coefficients themselves, with their normal prior taken out.
        self._centre, widths = (
            mode.centre.copy(),
            1 / np.linalg.norm(np.linalg.inv(mode.factor), axis=0),
        )
        units = self._scales(mode.centre)[1]
        self._centre[self._groups] *= units
        widths[self._groups] *= units

        def without_prior(x: Floats) -> Floats:
            (sd, units), b, u = self._scales(x), x[self._groups], x.copy()
            u[self._groups] = b / units
            return log(u) + ((b / sd) ** 2 / 2 + np.log(sd / units)).sum(axis=0)

        _, slope, curvature = derivatives(without_prior, self._centre, np.diag(widths))
        slope, curvature = (
            np.nan_to_num(slope / widths),
            np.nan_to_num(curvature / np.outer(widths, widths)),
        )
        self._precision = np.maximum(-np.diag(curvature)[self._groups], 0)
        self._pull = slope[self._groups] + self._precision * self._centre[self._groups]
        self._coupling = curvature[np.ix_(self._groups, self._others)]

    def _scales(self, u: Floats) -> tuple[Floats, Floats]:
        """For each group, the standard deviation of its pool and the unit of its coordinate."""
        point = self._space.point(u, _ONE)
        units = self._space.pooled_units(point)
        return np.array([point[sd] for sd in self._owners.values()]), np.array([*units.values()])

    def unbent(self, w: Floats) -> tuple[Floats, Floats]:
        """The space's coordinates at these points, and by how much each group's is stretched."""
        u = w.reshape(len(w), -1).copy()
        sd, units = self._scales(u)
        width = sd / np.sqrt(1 + sd * sd * self._precision[:, None])
        pull = self._pull[:, None] + self._coupling @ (
            u[self._others] - self._centre[self._others, None]
        )
        u[self._groups] = width / units * (width * pull + u[self._groups])
        return u.reshape(w.shape), width / units

    def log(self, w: Floats) -> Floats:
        u, stretch = self.unbent(w)
        return self._log(u) + np.log(stretch).sum(axis=0)

    def measured_jacobian(self, w: Floats) -> tuple[Floats, Floats]:
        """As `unbent`, with the Jacobian from a unit step in every group, in which it is linear."""
        moved = w.copy()
        moved[self._groups] += 1
        u = self.unbent(w)[0]
        return u, np.log((self.unbent(moved)[0] - u)[self._groups]).sum(axis=0)

    def start(self) -> Floats:
        w = self._centre.copy()
        w[self._groups] = 0
        return w
