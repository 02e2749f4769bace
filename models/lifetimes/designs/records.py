"""Record values."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import flip
from raylife.inference.specification import Specification
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.data.validation import TIME_RANGE, refuse
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.designs.scheme import CensoringScheme, stacked


class Records(CensoringScheme, name="records", printed="Upper records"):
    """The first n upper records of an endless sequence of lifetimes.

    Parameters
    ----------
    n : int
        The number of records.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.Records(n=5))
    records(n=5)
    """

    n: int
    reading: ClassVar = "each record is known to exceed the one before, so it enters late there"
    counted_by: ClassVar = "n"

    def _log_hazard(self, log_sums: Floats) -> Floats:
        """The cumulative hazards at upper records are sums of unit exponentials."""
        return log_sums

    def _watched(self, lifetimes: Floats) -> Floats:
        raise InputError(f"{self} needs an endless sequence of lives; use LifeData.records")

    def measures(
        self, spec: Specification, truth: Point, samples: Sequence[object]
    ) -> dict[str, Floats]:
        """None, since records come from no test of so many units."""
        return {}

    def _draw(
        self, spec: LifetimeSpec, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Floats:
        sums = rng.standard_exponential((replicates, self.n)).T.cumsum(axis=0)
        values = np.exp(spec.law(truth).log_age(self._log_hazard(np.log(sums))))
        least, most = TIME_RANGE
        problem = (
            f"a simulated record of {spec.name} under {self} lies outside {least:g} to {most:g}; "
            "take fewer records, or a model whose units all fail"
        )
        refuse(~((values >= least) & (values <= most)).all(axis=1), "lower", problem)
        return values

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        entry = np.vstack([0 * lifetimes[0], lifetimes[:-1]])
        return stacked((lifetimes, lifetimes, 1))._replace(entry=entry)

    def data(self, times: Floats) -> LifeData:
        return LifeData.records(self._counted(times, self.n))


class LowerRecords(Records, name="lower-records", printed="Lower records"):
    """The first n lower records of an endless sequence of lifetimes.

    Parameters
    ----------
    n : int
        The number of records.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.LowerRecords(n=5))
    lower-records(n=5)
    """

    reading: ClassVar = "each record is known to be below the one before, which is its cutoff"

    def _log_hazard(self, log_sums: Floats) -> Floats:
        """Here the sums are the values of -log F."""
        return flip(log_sums)

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        cutoff = np.vstack([lifetimes[0] + np.inf, lifetimes[:-1]])
        return stacked((lifetimes, lifetimes, 1))._replace(cutoff=cutoff)

    def data(self, times: Floats) -> LifeData:
        return LifeData.records(self._counted(times, self.n), lower=True)
