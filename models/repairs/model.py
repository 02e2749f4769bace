"""The likelihood of a log of repairs, Π h(t) · exp(-H), as rows of censored lifetimes.

A window of watching is a unit that enters late and survives, which gives exp(-H). A repair is a
unit that fails at the moment at which it enters, which gives h(t). So each route keeps its own
censored likelihood, and an identity holds the rows that they share to the log.
"""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Self, cast

import numpy as np

from raylife.inference.check.claims import Cautious
from raylife.inference.core.arrays import Bind, Point, Tensor, Tensors
from raylife.inference.core.errors import InputError
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.model import Data, binds, model_class
from raylife.inference.questions.claims import Claim
from raylife.inference.specification import Specification
from raylife.models.data.rows import Rows
from raylife.models.data.samples import Samples
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.lifetimes.cautious import cautious_posterior
from raylife.models.lifetimes.independent import IndependentUnits
from raylife.models.lifetimes.sufficient import same_likelihood
from raylife.models.repairs.log import RepairLog
from raylife.models.repairs.specification import Repairs


def rows_of(log: RepairLog) -> Rows:
    """Those of the windows, and then those of the repairs."""
    spells = log.spells.rows
    opens = log.opens | (spells.place != np.roll(spells.place, 1))
    windows = spells.take(opens)._replace(lower=log.end[np.r_[opens[1:], True]])
    windows = windows._replace(upper=windows.lower + np.inf)
    repairs = spells._replace(units=log.repairs, entry=log.end).take(log.repairs > 0)
    return Rows._make(np.concatenate(pair) for pair in zip(windows, repairs, strict=True))


def first_failures(log: RepairLog) -> Rows:
    """The spells up to each system's first repair, which are plain lifetimes."""
    earlier = log.repairs.cumsum() - log.repairs
    return log.spells.rows.take(earlier == earlier[log.is_first][log.owner])


@binds(Repairs)
class RepairProcess(IndependentUnits):
    """Its data are a log, or rows that were made from one."""

    spec: Repairs

    def __init__(self, spec: Specification, data: Data) -> None:
        is_log = isinstance(data, RepairLog)
        rows = Samples(rows_of(cast(RepairLog, data)).take(np.s_[:, None])) if is_log else data
        super().__init__(spec, rows)
        life, self.data = self.spec.life, data
        self._first_failure = cast(IndependentUnits, model_class(life)(life, rows))

    @classmethod
    def of(cls, spec: Specification, data: Data) -> Self:
        if not isinstance(data, RepairLog):
            raise InputError(f"{spec} takes a log of repairs, and not a {type(data).__name__}")
        spec = cast(Repairs, spec).of_log(data)
        life = spec.life.resolved(first_failures(data).take(np.s_[:, None]))
        return cls(spec.around(life), data)

    @property
    def log(self) -> RepairLog:
        return cast(RepairLog, self.data)

    @property
    def family(self) -> Family:
        return self._first_failure.family

    @cached_property
    def rows(self) -> Rows:
        return self._first_failure.rows

    @property
    def fleet(self) -> Rows:
        raise InputError("a count of first failures needs life data; ask for events(t=)")

    def starts(self) -> list[dict[str, float]]:
        return self.spec.rough_points(first_failures(self.log).take(np.s_[:, None]))

    def identities(self, at: At) -> Iterator[str | None]:
        yield from super().identities(at)
        log = self.log
        law = self.spec.laws(at, log.spells.rows.place[:, None])
        start, end, repairs = (x[:, None] for x in (log.start, log.end, log.repairs))
        watched = law.logsf(end) - np.where(start > 0, law.logsf(start), 0)
        wanted = (np.where(repairs > 0, repairs * law.log_hazard(end), 0) + watched).sum(axis=0)
        if same_likelihood(self.total_log_likelihood(at), wanted, self.counts):
            yield "the rows of windows and repairs do not have the likelihood of the log"

    def pymc_law(self, name: str, rows: Rows, point: Point, bind: Bind | None) -> Law:
        return self._first_failure.pymc_law(name, rows, point, bind)

    def _vectors(self, point: Tensors, bind: Bind | None, shape: tuple[Tensor, ...]) -> Tensors:
        return self._first_failure._vectors(point, bind, shape)

    def cautious(self, defaults: Collection[str], claim: Claim, typical: At) -> Cautious | None:
        terms = getattr(self.spec.life, "terms", ())
        return cautious_posterior(self, defaults, claim, typical, terms)

    def degeneracy(self) -> str | None:
        return None

    def distance(self, at: At) -> tuple[float, str | None]:
        raise NoAnswer("repairs are no sample of lifetimes")
