"""The coordinates in which a chain moves."""

from typing import Any

import numpy as np

from raylife.inference.reference.density import FamilyDensity

_OFFSETS = np.sinh(np.linspace(-4.2, 4.2, 301))  # in spreads of the outer coordinate


class Frame:
    """Straightens a two-parameter posterior, which heavy censoring bends into a thin curve.

    The inner coordinate is measured from the ridge, in the ridge's own width. Any such change
    leaves the posterior as it is, so an error here can cost only speed.
    """

    def __init__(self, density: FamilyDensity | None) -> None:
        self._grid = None
        if density and len(density.names) == 2:
            outer = density.peaks[1]
            self._grid = outer.centre[:, None] + outer.spread[:, None] * _OFFSETS
            components = density.replicate.repeat(len(_OFFSETS))
            ridge = density.inner_peak(components, [self._grid.ravel()])
            self._ridge = [x.reshape(self._grid.shape) for x in (ridge.centre, ridge.spread)]

    def axis(self, outer: Any) -> tuple[Any, ...]:
        """The origin and the unit of the inner coordinate. Replicates are on the first axis."""
        assert self._grid is not None
        return tuple(np.array(list(map(np.interp, outer, self._grid, x))) for x in self._ridge)

    def free(self, v: Any) -> tuple[Any, Any]:
        """The free coordinates at points of shape (replicate, parameter, ...), and the Jacobian."""
        if self._grid is None:
            return v, 0.0
        origin, unit = self.axis(v[:, 1])
        return np.stack([origin + unit * v[:, 0], v[:, 1]], axis=1), np.log(unit)
