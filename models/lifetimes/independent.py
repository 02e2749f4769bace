"""Life data whose units are independent given the parameters, so that rows can be summed."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Bind, Floats, Point, Tensor
from raylife.inference.core.targets import At
from raylife.models.data.rows import SLICES, Rows
from raylife.models.data.shortening import by_kind, merged
from raylife.models.families import gaps
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.families.offers import modes_of
from raylife.models.lifetimes import distance
from raylife.models.lifetimes.gaps import in_posterior
from raylife.models.lifetimes.likelihood import summed_log_likelihood, unit_log_likelihood
from raylife.models.lifetimes.model import Lifetimes
from raylife.models.lifetimes.sufficient import same_likelihood, shortened

_FEW_ROWS = 40  # so few are sampled as they were read
_MOST_SLICING_ERROR = 0.01  # in the change of the log-likelihood across the posterior
_FAR_LOG_HAZARDS = np.array([[3.5], [4.5], [6]])


class IndependentUnits(Lifetimes):
    """One sample, with or without effects."""

    @property
    @abstractmethod
    def family(self) -> Family:
        """The law of a unit, less any effects."""

    @property
    def freedom(self) -> int:
        return min(2, len(self.family.free) or 1)

    @cached_property
    def blocks(self) -> list[Rows]:
        """The rows, shortened."""
        return shortened(self.spec, self.rows)

    @property
    def terms(self) -> int:
        return sum(len(block.lower) for block in self.blocks)

    def log_kernel(self, at: At) -> Floats:
        return summed_log_likelihood(self.spec, self.blocks, at)

    def identities(self, at: At) -> Iterator[str | None]:
        yield from super().identities(at)
        yield from self.shortening_faults(at)

    def shortening_faults(self, at: At) -> Iterator[str | None]:
        wanted = self.total_log_likelihood(at)
        for blocks in (self.blocks, self.chain_blocks):
            first = [block.take(np.s_[:, :1]) for block in blocks]
            yield same_likelihood(summed_log_likelihood(self.spec, first, at), wanted, self.counts)

    def gap(self, landmarks: At) -> str | None:
        found = in_posterior(self, self.blocks, landmarks)
        return f"{found}; {gaps.REMEDY}" if found else self._coarse_slices(landmarks)

    def _coarse_slices(self, at: At) -> str | None:
        """Both routes cut the intervals of failure modes alike, so finer slices must agree."""
        rows = self.rows.take(np.s_[:, :1])
        rows = rows.take(((rows.mode > 0) & (rows.lower < rows.upper))[:, 0])
        if not (len(rows.lower) and modes_of(self.spec)):
            return None
        law = self.spec.laws(at, rows.place)
        usual, finer = (unit_log_likelihood(law, rows, n) for n in (SLICES, 8 * SLICES))
        error = rows.units[:, 0] @ (usual - finer)
        if not np.nanmax(np.abs(error - error[0]), initial=0) > _MOST_SLICING_ERROR:
            return None
        return (
            "some interval of failure is too wide for its modes to be told apart accurately; "
            "narrow it, or leave its mode blank"
        )

    def far_gap(self, landmarks: At) -> str | None:
        return gaps.in_law(self.spec.law(landmarks), _FAR_LOG_HAZARDS)

    def degeneracy(self) -> str | None:
        """No failures, or tied ones if a law with no spread at all would explain every unit."""
        rows, free, rate = self.as_read, self.spec.free, self.family.free_rate()
        is_vague = rate and not (self.failures or self.spec.priors[rate.parameter].proper)
        if (
            is_vague
            and rate
            and rate.side == "survival"
            and rate.age_power
            and not self.family.origin_name
        ):
            return (
                "for the classical bound from a test with no failures, name the same law as "
                f'--model "weibull(shape={-1 / rate.age_power:g})"'
            )
        if modes_of(self.spec) or len(free) < 2 or rows.lower.max() > rows.upper.min():
            return None
        if (count := rows.units[rows.masks()["failed"]].sum()) < 2:
            return None
        return (
            f"{count:,.0f} failures are tied at {rows.upper.min():g}, and nothing else shows a "
            f"spread from which to estimate {' and '.join(free)}. Give the ties as intervals (the "
            "ages between which they failed), or fix a parameter"
        )

    @cached_property
    def chain_blocks(self) -> list[Rows]:
        return self.blocks if self.rows.lower.size > _FEW_ROWS else by_kind(self.rows)

    @property
    def chain_terms(self) -> int:
        return sum(len(block.lower) for block in self.chain_blocks)

    @abstractmethod
    def pymc_law(self, name: str, rows: Rows, point: Point, bind: Bind | None) -> Law:
        """The lifetimes of the rows in the PyMC model."""

    def _observe(
        self, name: str, rows: Rows, point: Point, bind: Bind | None = None, dims: str | None = None
    ) -> None:
        from raylife.models.lifetimes.censored import observe

        observe(name, self.pymc_law(name, rows, point, bind), rows, bind, dims=dims)

    def add_copies(self, bind: Bind, copies: Tensor) -> None:
        self.copied(bind, copies)

    def copied(self, bind: Bind, copies: Tensor) -> dict[str, Tensor]:
        """As `add_copies`, and gives the parameters."""
        point = self._variables(self.space, bind, shape=(copies,))
        for i, block in enumerate(self.chain_blocks):
            self._observe(f"life{i}", block, point, bind)
        return point

    def graph_key(self) -> Hashable:
        from raylife.models.lifetimes.censored import formulas_key

        return formulas_key(self.spec), tuple(block.terms() for block in self.chain_blocks)

    def irregularity(self) -> str | None:
        family, rows = self.family, self.rows
        for name in family.free:  # a threshold is a parameter whose range the data set
            a, b = (family.support_of(name, x) for x in (rows, rows.paced(1e-30)))
            if a.lower != b.lower or np.any(a.upper != b.upper):
                return f"{name} is a threshold, so the likelihood is not regular"
        return None

    def derivatives(self, centre: Floats, moves: Floats, order: int, whole: bool = False) -> Floats:
        from raylife.models.lifetimes.derivatives import derivatives

        blocks = by_kind(merged(self.rows)) if whole else self.blocks
        return derivatives(self.spec, blocks, centre, moves, order)

    def distance(self, at: At) -> tuple[float, str | None]:
        return distance.distance(self.spec, self.rows, at)
