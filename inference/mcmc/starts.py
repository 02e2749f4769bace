"""Where a sampler begins. Starts say where to look; only the PyMC density says what weighs more."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from raylife.inference.core.targets import At
from raylife.inference.mcmc.frame import Frame
from raylife.inference.mcmc.metropolis import LogTarget, Proposal
from raylife.inference.reference.density import FamilyDensity
from raylife.inference.reference.panels import Peak, locate
from raylife.models.data.life_data import Rows
from raylife.models.families.family import first_failure
from raylife.models.structures.change_point import RayleighChangePoint

type Tilt = Callable[[At], Any]

_STRATA = 24
_COMPONENTS = 12


def around_peak(density: FamilyDensity, frame: Frame, tilt: Tilt | None) -> Proposal:
    """Components round the peak of a posterior, spread along its outer coordinate."""
    peaks = density.tilted_peaks(tilt) if tilt else density.peaks
    reach = 2 if len(peaks) == 2 else int(len(density.replicate) == 1)  # a study needs speed
    offsets = np.arange(-reach, reach + 1.0)
    outer = peaks[-1].centre[:, None] + peaks[-1].spread[:, None] * offsets
    centre, spread = [outer], [0 * outer + (0.7 if reach else 1) * peaks[-1].spread[:, None]]
    if len(peaks) == 2:
        ridge = density.inner_peak(density.replicate.repeat(len(offsets)), [outer.ravel()], tilt)
        origin, unit = frame.axis(outer)
        centre.insert(0, (ridge.centre.reshape(outer.shape) - origin) / unit)
        spread.insert(0, ridge.spread.reshape(outer.shape) / unit)
    weight = np.tile(np.exp(-(offsets**2) / 3), (len(outer), 1))
    scale = np.stack(spread, axis=2)[..., None] * np.eye(len(peaks))
    return Proposal(weight / weight.sum(axis=1, keepdims=True), np.stack(centre, axis=2), scale)


class Splits:
    """The rates that suit a spread of positions of the change, the last position among them."""

    def __init__(self, model: RayleighChangePoint, units: Rows) -> None:
        self._model, self._rows = model, units
        age = np.where(units.upper < np.inf, (units.lower + units.upper) / 2, units.lower)
        mu = model.locations[:, None, None]
        each = np.maximum(age - mu, 0) ** 2 - np.maximum(units.entry - mu, 0) ** 2
        exposure = each.cumsum(axis=1).T  # (replicate, position, location)
        failures = (units.upper < np.inf).cumsum(axis=0).T[..., None]
        counts = [failures[:, :-1], failures[:, -1:] - failures[:, :-1]]
        totals = [exposure[:, :-1], each[:, :0:-1].cumsum(axis=1)[:, ::-1].T]
        profile: Any = sum(d * np.log((d + 0.5) / t) for d, t in zip(counts, totals, strict=True))
        n = profile.shape[1]
        ends = np.geomspace(1, n, 8)
        edges = np.unique(np.r_[0, ends, n - ends, np.linspace(0, n, _STRATA)].round().astype(int))
        strata = pairwise(edges)
        best = np.stack(
            [a + np.fmax(profile[:, a:b], -np.inf).argmax(1) for a, b in strata], axis=1
        )
        self._shape = best.shape
        self._statistics = {
            name: [np.take_along_axis(x, best, axis=1).reshape(-1, 1) for x in pair]
            for name, *pair in zip(model.free, counts, totals, strict=True)
        }
        self._replicate, _, self._location = (i.reshape(-1, 1) for i in np.indices(best.shape))
        self._possible = model.locations < first_failure(units)[:, None, None]

    def peak(self, name: str, tilt: Tilt | None = None) -> Peak:
        """One rate's peak, with arrays of shape (replicate, position, location)."""
        model, support = self._model, self._model._support(name, self._rows)
        failures, exposure = self._statistics[name]

        def log_f(line: Any, u: Any) -> Any:
            rate, index = support.value(u), line[:, 0]
            location = self._location[index]
            log = failures[index] * np.log(rate) - exposure[index] * rate + support.log_jacobian(u)
            log += model._log_prior(name, rate, location)
            at = At({name: rate}, mu=model.locations[location], replicate=self._replicate[index])
            return log + (tilt(at) if tilt else 0)

        found = locate(log_f, len(failures), support.limits)
        return Peak(*(x.reshape(self._shape) for x in (found.centre, found.spread, found.height)))

    def proposal(self, target: LogTarget, tilts: dict[str, Tilt]) -> Proposal:
        """Components at the splits where the target is highest, no two in the same place."""
        peaks = [self.peak(name, tilts.get(name)) for name in self._model.free]
        replicates = np.arange(self._shape[0])
        centre = np.stack([p.centre.reshape(len(replicates), -1) for p in peaks], axis=2)
        spread = np.stack([p.spread.reshape(len(replicates), -1) for p in peaks], axis=2)
        score = np.fmax(target(centre.swapaxes(1, 2)) + np.log(spread).sum(axis=2), -1e300)
        possible = np.broadcast_to(self._possible, self._shape).reshape(score.shape)
        open_, picks = np.where(possible, score, -np.inf), []
        for _ in range(_COMPONENTS):
            pick = np.where(open_.max(axis=1) > -np.inf, open_.argmax(axis=1), score.argmax(axis=1))
            gap = (centre - centre[replicates, pick, None]) / spread[replicates, pick, None]
            open_ = np.where((gap**2).sum(axis=2) < 2, -np.inf, open_)
            picks.append(pick)
        chosen = (replicates[:, None], np.column_stack(picks))
        weight = np.exp(score[chosen] - score[chosen].max(axis=1, keepdims=True)) + 0.03
        scale = spread[chosen][..., None] * np.eye(2)
        return Proposal(weight / weight.sum(axis=1, keepdims=True), centre[chosen], scale)
