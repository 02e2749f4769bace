"""A plan for a life test, as a user writes one: how complete lifetimes become censored data."""

from abc import abstractmethod
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.specification import Specification
from raylife.inference.studies import design
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows, one_per_unit
from raylife.models.data.samples import Samples, side_by_side
from raylife.models.data.shortening import merged
from raylife.models.families.offers import HasSegments, modes_of
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.designs.causes import with_causes
from raylife.models.lifetimes.designs.duration import has_mean, measured

MAX_SAMPLE = 10_000_000


class _FromN:
    """The value of ``n``. Unlike a property, it leaves a key of its own name with no default."""

    def __get__(self, plan: "Design | None", _: type) -> int:
        if plan is None:
            raise AttributeError("units")
        if not hasattr(plan, "n"):
            raise InputError(
                f"the design {plan.name} does not say how many units it tests; give it the key "
                "n: int, or else units"
            )
        return plan.n


class Design(design.Design):
    """A plan for a life test. Subclass with ``name=``, annotate its keys, and write ``sample``.

    Attributes
    ----------
    units : int
        How many lifetimes ``sample`` is given. It may be a key, an attribute or a property, and is
        the key ``n`` by default.

    Examples
    --------
    >>> import numpy as np
    >>> import raylife as rl
    >>> class Inspected(rl.Design, name="inspected"):
    ...     n: int
    ...     every: float
    ...
    ...     def sample(self, lifetimes, rng):
    ...         found = np.ceil(lifetimes / self.every)
    ...         return rl.LifeData((found - 1) * self.every, found * self.every)
    >>> study = rl.study(
    ...     model="rayleigh",
    ...     truth={"theta": 2},
    ...     designs="inspected(n=20, every=0.25)",
    ...     replicates=20,
    ...     method="exact",
    ... )
    >>> print(study.samples()[0].summary()["units"])
    20
    """

    if TYPE_CHECKING:

        @property
        def units(self) -> int: ...

    else:
        units = _FromN()

    shortcuts: ClassVar = {"_simulated": ("sample",), "holdouts": ("sample",)}
    reading: ClassVar[str]  # what it makes of a column of times
    counted_by: ClassVar[str | None] = None  # the key, if any, that is the number of times
    is_ordered: ClassVar[bool] = False  # whether the rows are the units, in the order made
    may_stop_early: ClassVar[bool] = False  # so that a file need not show every planned withdrawal

    def __post_init__(self) -> None:
        super().__post_init__()
        units: object = self.units
        is_whole = isinstance(units, Real) and 1 <= float(units) <= MAX_SAMPLE and not units % 1
        self.require(is_whole, f"a whole number of units from 1 to {MAX_SAMPLE:,}, not {units!r}")

    @abstractmethod
    def sample(self, lifetimes: Floats, rng: np.random.Generator) -> LifeData:
        """What one test records.

        Parameters
        ----------
        lifetimes : array
            The lifetime of each unit, in random order. One that never fails has ``inf``.
        rng : numpy.random.Generator
            The source of any further chance, so that a study follows from its seed.

        Returns
        -------
        LifeData
            With no modes and no columns, which a study adds itself.

        Examples
        --------
        >>> import numpy as np
        >>> import raylife as rl
        >>> print(rl.designs.TypeII(n=3, above=1).sample([30, 10, 20], np.random.default_rng(1)))
        3 units: 2 failed, 1 still running
        """

    def data(self, times: Floats) -> LifeData:
        """The data of a test on which these were the failure times."""
        raise InputError(
            f"under the design {self.name}, only the file can say which units failed; give it a "
            "column of status, and drop --design"
        )

    @property
    def holdouts(self) -> int | None:
        """The fewest survivors that can keep the test going without end, if any are known to."""
        return None

    def simulate(
        self, spec: Specification, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Samples:
        if not isinstance(spec, LifetimeSpec):
            raise InputError(f"the design {self.name} is a life test, and {spec.name} has no life")
        if isinstance(spec, HasSegments) and not self.is_ordered:
            raise InputError(f"{spec.name} needs units in their order; use sequence(n=)")
        with np.errstate(divide="ignore"):
            return Samples(self._simulated(spec, truth, replicates, rng), modes_of(spec))

    def _simulated(
        self, spec: LifetimeSpec, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Rows:
        lifetimes = drawn(spec, truth, int(self.units), replicates, rng)
        each = [self._checked(self.sample(x.copy(), rng)).rows for x in lifetimes.T]
        if not modes_of(spec):
            return side_by_side(each)
        rows = side_by_side([*map(one_per_unit, each)])  # units of one row may differ in cause
        rows = with_causes(rows, rows.upper < np.inf, spec.law(truth), rng)
        # An interval with a cause is costly, so equal rows are joined again.
        joined = (merged(rows.take(np.s_[:, i : i + 1])) for i in range(replicates))
        return side_by_side([x.take(np.s_[:, 0]) for x in joined])

    def _checked(self, data: object) -> LifeData:
        if not isinstance(data, LifeData):
            raise InputError(
                f"sample() of the design {self.name} gave a {type(data).__name__}; return a "
                "LifeData, such as LifeData.right_censored(times, failed)"
            )
        if data.modes or data.columns:
            raise InputError(
                f"sample() of the design {self.name} gave modes or columns, which the lifetimes do "
                "not follow; leave them out, and give the study a model of modes, or effects"
            )
        return data

    def measures(
        self, spec: Specification, truth: Point, samples: Sequence[object]
    ) -> dict[str, Floats]:
        """How long each test took, and how many units failed in it."""
        law = cast(LifetimeSpec, spec).law(truth)
        return measured(cast(Samples, samples).rows, has_mean(law, self.holdouts))


def drawn(
    spec: LifetimeSpec, truth: Point, n: int, replicates: int, rng: np.random.Generator
) -> Floats:
    """Lifetimes of shape (n, replicates)."""
    log_h = np.log(rng.standard_exponential((replicates, n))).T
    is_ordered = isinstance(spec, HasSegments)
    law = spec.laws(truth, np.arange(n)[:, None]) if is_ordered else spec.law(truth)
    return np.exp(law.log_age(log_h))
