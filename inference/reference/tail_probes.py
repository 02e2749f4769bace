"""Sparse points far beyond a lattice, which show an integrand that dies away and rises again.

It does so for a moment under a vague prior. Such a rise is wide, so sparse points find it.
"""

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.peaks import Peak, inner_peak
from raylife.inference.core.targets import At
from raylife.inference.reference.density import Density

# In half-widths of the lattice, from the peak and from the ridge.
_OUTER = np.array([0.3, 0.7, 1.2, 1.55, 2, 2.6, 3.4, 5, 9, 25])
_INNER = np.array([0.12, 0.25, 0.4, 0.55, 0.7, 0.9, 1.15, 1.5, 2, 3, 5, 12, 100])


def ridge_at(density: Density, outer: Floats) -> Peak:
    """The peak along the inner coordinate, at outer ones of shape (replicate, knot)."""
    component = density.replicate.repeat(outer.shape[1])
    found = inner_peak(density.log, component, [outer.ravel()], density.space.limits[0])
    return Peak(*(x.reshape(outer.shape) for x in (found.centre, found.spread, found.height)))


def tail_probes(density: Density, half_width: float) -> tuple[At, Floats]:
    """The points, and roughly the log mass about each, of shape (replicate, point).

    ``half_width`` is in spreads, and so is the outer coordinate in that mass.
    """
    across, along = (half_width * np.r_[-x, 0, x] for x in (_OUTER, _INNER))
    peak, limits = density.peaks[1], density.space.limits
    outer = np.clip(peak.centre[:, None] + peak.spread[:, None] * across, *limits[1])
    ridge = ridge_at(density, outer)
    line, step = np.nonzero(np.maximum.outer(np.abs(across), np.abs(along)) > half_width)
    spread, component = ridge.spread[:, line], density.replicate[:, None]
    u = np.clip(ridge.centre[:, line] + spread * along[step], *limits[0]), outer[:, line]
    area = spread * np.hypot(1, across[line] / 4) * np.hypot(1, along[step] / 4)
    return density.at(component, *u), density.log(component, *u) + np.log(area)
