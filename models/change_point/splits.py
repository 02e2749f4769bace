"""Where chains on a change in a rate begin. Only the PyMC density says which start weighs more."""

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Reals
from raylife.inference.core.peaks import Peak, locate
from raylife.inference.core.space import Space
from raylife.inference.core.targets import At, Tilt
from raylife.inference.mcmc.metropolis import LogTarget, Proposal
from raylife.models.change_point.sequence import SequenceSpec
from raylife.models.change_point.starts import strata
from raylife.models.data.rows import Rows

_STRATA = 24
_COMPONENTS = 12


class Splits:
    """The rates that suit a spread of positions of the change, the last position among them."""

    def __init__(self, spec: SequenceSpec, space: Space, units: Rows) -> None:
        self._spec, self._space = spec, space
        age = np.where(units.upper < np.inf, (units.lower + units.upper) / 2, units.lower)
        mu = spec.locations[:, None, None]
        each = spec.exposure(age, mu) - spec.exposure(units.entry, mu)
        each = np.broadcast_to(each, (len(mu), *age.shape))
        exposure = each.cumsum(axis=1).T  # (replicate, position, location)
        failures = (units.upper < np.inf).cumsum(axis=0).T[..., None]
        possible = np.isfinite(spec.log_positions(len(age)))
        later = np.pad(each[:, :0:-1].cumsum(axis=1)[:, ::-1].T, ((0, 0), (0, 1), (0, 0)))
        counts = [failures[:, possible], failures[:, -1:] - failures[:, possible]]
        totals = [exposure[:, possible], later[:, possible]]
        profile = np.add(*(d * np.log((d + 0.5) / t) for d, t in zip(counts, totals, strict=True)))
        stretches = strata(profile.shape[1], 8, _STRATA)
        best = np.stack(
            [a + np.fmax(profile[:, a:b], -np.inf).argmax(1) for a, b in stretches], axis=1
        )
        self._shape = best.shape
        self._statistics = {
            name: [np.take_along_axis(x, best, axis=1).reshape(-1, 1) for x in pair]
            for name, *pair in zip(spec.free, counts, totals, strict=True)
        }
        self._replicate, _, self._location = (i.reshape(-1, 1) for i in np.indices(best.shape))
        self._possible = spec.locations < units.first_failure()[:, None, None]

    def free(self, points: Floats) -> tuple[Floats, Reals]:
        return points, 0.0

    def _peak(self, name: str, tilt: Tilt | None) -> Peak:
        """One rate's peak, with arrays of shape (replicate, position, location)."""
        spec, support = self._spec, self._space[name]
        failures, exposure = self._statistics[name]

        def log_f(line: Integers, u: Floats) -> Floats:
            rate, index = support.value(u), line[:, 0]
            location = self._location[index]
            log = failures[index] * np.log(rate) - exposure[index] * rate + support.log_jacobian(u)
            log += spec.log_prior(name, rate, location)
            at = At(
                {name: rate, **spec.located(spec.locations[location])},
                replicate=self._replicate[index],
            )
            return log + (tilt(at) if tilt else 0)

        found = locate(log_f, len(failures), support.limits)
        return Peak(*(x.reshape(self._shape) for x in (found.centre, found.spread, found.height)))

    def start(
        self, target: LogTarget, tilt: Tilt | None = None, uses: frozenset[str] = frozenset()
    ) -> Proposal:
        """Components at the splits where the target is highest, no two in the same place."""
        tilted = uses & self._space.keys()
        peaks = [self._peak(name, tilt if tilted == {name} else None) for name in self._space]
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
