"""The exact posterior of a change in a rate: a mixture over the position and the location."""

from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np
from scipy.special import gammaln, ndtri

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.math import logsumexp
from raylife.inference.core.points import Influences, Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.reference.closed_forms import ROUTE, ClosedForm
from raylife.inference.reference.quadrature import Quadrature
from raylife.inference.reference.quasi_monte_carlo import SCRAMBLES
from raylife.inference.reference.rate_laws import GammaLaw
from raylife.inference.reference.routes import Reference, landmarks_of
from raylife.inference.reference.tails import Existence, Tails
from raylife.models.change_point.segments import CellIndex, Segment, SegmentDensity
from raylife.models.change_point.sequence import SequenceSpec
from raylife.models.data.rows import Rows

_MAX_COMPONENTS = {1: 100_000, 2: 600}  # by the number of dimensions integrated over
_MOST_CELLS, _LEAST_LOG_WEIGHT = 5000, -20.0  # of a fixed rule
_POINTS = 4096  # in each scramble
_STEPS = np.linspace(-3.2, 3.2, 49)


def why_improper(priors: str) -> str:
    return (
        f"the change may fall beside the first or the last unit, and with {priors} that unit "
        "alone does not bound the law of its segment (a running unit cannot). Give a proper "
        "prior, such as gamma(mean=, cv=); raylife elicit finds one from what you believe of the "
        "life with no change"
    )


def existence_in_cells(target: Target, summary: Summary, cells: At, possible: Flags) -> Integers:
    """For a target of the discrete parameters alone, whose every sum is finite."""
    result = np.zeros(len(possible), dtype=int)
    if summary.needs_positive:
        result[((target.value(cells) <= 0) & possible).any(axis=(1, 2))] = Existence.NOT_POSITIVE
    return result


class SequenceReference(Reference):
    """Arrays have shape (replicate, position, location), so time and memory are O(n w)."""

    def __init__(self, model: Model, spec: SequenceSpec, rows: Rows, tolerance: float) -> None:
        super().__init__(model)
        self._spec, self._tolerance, self._scramble = spec, tolerance, 0
        ends = rows.units.cumsum(axis=0).T
        row = np.array([np.searchsorted(end, np.arange(end[-1]), "right") for end in ends])
        self.units = units = Rows._make(np.take_along_axis(c.T, row, 1)[..., None] for c in rows)
        self.segments = {name: Segment(spec, name, units, tolerance) for name in spec.free}
        self._shape = self.segments[spec.free[0]].exposure.shape
        # Only the Rayleigh has several locations. With one, this term is the same in every cell.
        age = units.upper - spec.locations
        log_ages = np.where(units.lower == units.upper, np.log(np.maximum(age, 0)), 0).sum(axis=1)
        self._log_location = np.where((age > 0).all(axis=1), log_ages, -np.inf)
        self._log_location += np.log(spec.weights)
        self._tails: dict[tuple[str, ...], Tails] = {}
        self._quadratures: dict[tuple[str, ...], Quadrature] = {}
        is_conjugate = all(segment.conjugate for segment in self.segments.values())
        self._route = ROUTE if is_conjugate else "quadrature"

    @cached_property
    def _log_evidence(self) -> dict[str, Floats]:
        """The integral over each rate, in every cell."""
        return {name: self._integrate(segment) for name, segment in self.segments.items()}

    def _integrate(self, segment: Segment) -> Floats:
        if segment.conjugate:
            (a, b), (shape, rate) = segment.conjugate, segment.gamma()
            constant = a * np.log(b) - gammaln(a) if np.all(b > 0) else 0
            return constant + gammaln(shape) - shape * np.log(rate)
        result = np.full(self._shape, -np.inf)
        live = np.nonzero(np.broadcast_to(self._log_location[:, None] > -np.inf, self._shape))
        for start in range(0, len(live[0]), 5000):
            cells = tuple(index[start : start + 5000] for index in live)
            log, _, doubtful = segment.lines(segment.density(cells)).mass()
            result[cells] = np.where(doubtful, np.nan, log)
        return result

    def _log_joint(self, without: tuple[str, ...] = ()) -> Floats:
        """The log weight of every cell, leaving out the integrals over the named rates."""
        total = sum(log for name, log in self._log_evidence.items() if name not in without)
        location = self._log_location[:, None]
        return np.broadcast_to(np.where(location > -np.inf, location + total, -np.inf), self._shape)

    @cached_property
    def cells(self) -> Points:
        """The joint posterior of m and the location."""
        positions = np.arange(1, self._shape[1])[None, :, None]
        labels = At(self._spec.located(self._spec.locations[None, None, :]), m=positions)
        return Points(labels, self._log_joint()[:, :-1], self._route)

    @property
    def _log_cells(self) -> Floats:
        return cast(Floats, self.cells.log_weights)

    def log_bayes_factor(self) -> Answer:
        """For a change against none, where a single rate has the prior of the first."""
        joint = self._log_joint()
        change = logsumexp(joint[:, :-1].reshape(len(joint), -1), axis=1) - np.log(
            self._shape[1] - 1
        )
        return Answer(change - logsumexp(joint[:, -1], axis=1), self._route)

    def nodes(self) -> Points:
        """In each likely cell, the product of a sinh rule for each rate."""
        cells = np.nonzero(self._log_cells > _LEAST_LOG_WEIGHT)
        if len(cells[0]) > _MOST_CELLS:
            raise NoAnswer("too many positions of the change are plausible for quadrature")
        values, log = {}, self._log_cells[cells][:, None, None]
        for axis, segment in enumerate(self.segments.values(), 1):
            density, each = segment.density(cells), np.arange(len(cells[0]))[:, None]
            peak = density.peaks[0]
            u = peak.centre[:, None] + 2 * peak.spread[:, None] * np.sinh(_STEPS)
            u = np.clip(u, *density.space.limits[0])
            own = np.fmax(density.log(each, u), -np.inf) + np.log(np.cosh(_STEPS))
            log = log + np.expand_dims(own - logsumexp(own, axis=1, keepdims=True), axis)
            values[segment.name] = np.expand_dims(density.space[segment.name].value(u), axis)
        for name in self.cells.at.keys() - {"replicate"}:
            values[name] = np.broadcast_to(self.cells.at[name], self.cells.shape)[cells][
                :, None, None
            ]
        kept = log > _LEAST_LOG_WEIGHT
        flat = {n: np.broadcast_to(x, log.shape)[kept][None, None] for n, x in values.items()}
        return Points(flat, log[kept][None, None], "quadrature")

    def weighted_points(self) -> Points:
        return self._sobol_points

    @cached_property
    def _sobol_points(self) -> Points:
        """One Sobol coordinate chooses the cell, and one places each rate about its peak there."""
        from scipy.stats import qmc

        rng, names = np.random.default_rng(self._scramble), tuple(self.segments)
        nets = (qmc.Sobol(1 + len(names), rng=rng).random(_POINTS) for _ in range(SCRAMBLES))
        first, *others = np.vstack([*nets]).T + 2.0**-31
        ends = np.exp(self._log_cells).cumsum()
        drawn, each = np.unique(ends.searchsorted(first * ends[-1]), return_inverse=True)
        cells = np.unravel_index(drawn, self._log_cells.shape)
        values = {
            n: np.broadcast_to(x, self.cells.shape)[cells][each] for n, x in self.cells.at.items()
        }
        log = np.zeros(len(each))
        for (name, segment), uniform in zip(self.segments.items(), others, strict=True):
            density, z = segment.density(cells), ndtri(uniform)
            centre, spread = density.peaks[0].centre[each], density.peaks[0].spread[each]
            u = np.clip(centre + 2 * spread * np.sinh(0.6 * z), *density.space.limits[0])
            log += np.fmax(density.log(each[:, None], u[:, None])[:, 0], -np.inf)
            log += (
                z**2 / 2 + np.log(spread * np.cosh(0.6 * z)) - self._log_evidence[name][cells][each]
            )
            values[name] = density.space[name].value(u)
        shape = (1, SCRAMBLES, _POINTS)
        point = {name: x.reshape(shape) for name, x in values.items() if name != "replicate"}
        return Influences(point, log.reshape(shape), "cubature")

    def why_improper(self, priors: str, data: str) -> str:
        return why_improper(priors)

    def _rates(self, target: Target) -> tuple[str, ...]:
        return tuple(name for name in self.segments if name in target.uses)

    def _routes(self, target: Target) -> Iterator[Posterior]:
        names = self._rates(target)
        if not names:
            yield self.cells
            return
        if len(names) == 1 and names[0] in self._closed_forms:
            yield self._closed_forms[names[0]]
        if names not in self._quadratures:
            self._quadratures[names] = self._quadrature(names)
        yield self._quadratures[names]

    @cached_property
    def _closed_forms(self) -> dict[str, ClosedForm]:
        live = (self._log_location > -np.inf).any(axis=0)

        def flat(array: Floats) -> Floats:
            whole = np.broadcast_to(array, self.cells.shape)
            return whole[:, :, live].reshape(self._shape[0], -1)

        log_weights = flat(self._log_cells) - np.log(np.prod(self.cells.shape[1:]))
        labels = self._spec.located(flat(self._spec.locations))
        return {
            name: ClosedForm(
                name, GammaLaw(*(flat(x[:, :-1]) for x in s.gamma())), log_weights, labels
            )
            for name, s in self.segments.items()
            if self._route == ROUTE
        }

    def _quadrature(self, names: tuple[str, ...]) -> Quadrature:
        limit = _MAX_COMPONENTS[len(names)] * self._shape[0]
        for least in (-np.inf, -100.0, -25.0):  # drop cells of no weight only if there are too many
            cells = np.nonzero(self._log_cells > least)
            if len(cells[0]) <= limit / (1 if least == -25 else 10):
                segments = [self.segments[name] for name in names]
                density = SegmentDensity(segments, cells, self._log_joint(names)[cells])
                return Quadrature(density, self._tolerance)
        raise NoAnswer("too many positions of the change are plausible for quadrature")

    def _tails_of(self, names: tuple[str, ...]) -> Tails:
        """The shortest segments have the heaviest tails, so only the two ends are followed."""
        if names not in self._tails:
            ends = np.zeros(self._shape, dtype=bool)
            live = self._log_location > -np.inf
            ends[:, [0, -2]] = (live | ~live.any(axis=1, keepdims=True))[:, None]
            cells = np.nonzero(ends)
            segments = [self.segments[name] for name in names]
            self._tails[names] = Tails(SegmentDensity(segments, cells, np.zeros(len(cells[0]))))
        return self._tails[names]

    def _likeliest(self) -> CellIndex:
        best = self._log_cells.reshape(self._shape[0], -1).argmax(axis=1)
        return np.arange(len(best)), *np.divmod(best, self._shape[2])

    def typical(self) -> At:
        at, cells = At(), self._likeliest()
        for segment in self.segments.values():
            density = segment.density(cells)
            at |= density.at(cells[0], density.peaks[0].centre)
        return at

    def landmarks(self) -> At:
        cell = tuple(index[:1] for index in self._likeliest())
        first, second = (landmarks_of(segment.density(cell)) for segment in self.segments.values())
        return At(first | second)

    def existence(self, target: Target, summary: Summary) -> Integers:
        if names := self._rates(target):
            return self._tails_of(names).existence(target, summary)
        return existence_in_cells(target, summary, self.cells.at, self._log_cells > -np.inf)

    def overflows(self) -> Flags:
        return np.any([self._tails_of((name,)).overflows() for name in self.segments], axis=0)

    def improper(self) -> Flags:
        improper = (self._log_location == -np.inf).all(axis=1)
        for name, prior in self._spec.priors.items():
            if not prior.proper:
                improper |= self._tails_of((name,)).improper()
        return improper
