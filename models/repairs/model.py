"""The likelihood of a log of repairs, as rows of censored lifetimes.

Under minimal repair it is Π h(t) · exp(-H). A window of watching is a unit that enters late and
survives, which gives exp(-H), and a repair is a unit that fails as it enters, which gives h(t).
Otherwise each wait from one repair to the next is a lifetime. So each route keeps its own censored
likelihood, and an identity holds the rows that they share to the log.

Repairs at one age all count at the hazard that the system had just before. A wait of zero would
decide a renewal's shape by itself.
"""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np

from raylife.inference.check.claims import Cautious, NoCautiousPosterior
from raylife.inference.core import math
from raylife.inference.core.arrays import Bind, Floats, Numeric, Point, Tensor, Tensors
from raylife.inference.core.errors import InputError
from raylife.inference.core.space import Support
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.model import Data, binds, model_class
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.claims import Claim
from raylife.inference.specification import Specification
from raylife.models.data.rows import Rows
from raylife.models.data.samples import Samples
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.families.remaining import remaining
from raylife.models.lifetimes.cautious import cautious_posterior
from raylife.models.lifetimes.independent import IndependentUnits
from raylife.models.lifetimes.sufficient import same_likelihood
from raylife.models.repairs.counted import counted_since
from raylife.models.repairs.log import RepairLog
from raylife.models.repairs.quantities import Intensity, Mtbf
from raylife.models.repairs.specification import MINIMAL, RENEWAL, ImperfectRepairs, Repairs

# Unless repair is minimal, a figure costs as much at each point as so many terms of a likelihood.
# Counting that among the terms keeps the draws and the Sobol points few enough.
_MEAN_FUNCTION = 1500
_LEAST_LATE = 3  # repairs counted after a system's first spell, which bound the shape
_ALL = slice(None)


class _Power(Prior):
    least: float
    power: float

    @property
    def support(self) -> Support:
        return Support(self.least)

    @property
    def proper(self) -> bool:
        return False

    def logpdf(self, x: Numeric) -> Numeric:
        return math.log(x) * self.power


def _joined(*parts: Rows) -> Rows:
    return Rows._make(np.concatenate(columns) for columns in zip(*parts, strict=True))


def windows_and_repairs(log: RepairLog) -> Rows:
    spells = log.spells.rows
    if log.is_counted:  # each spell has its own law
        spells = spells._replace(place=np.arange(len(log)))
    opens = log.opens | (spells.place != np.roll(spells.place, 1))
    windows = spells.take(opens)._replace(lower=log.end[np.r_[opens[1:], True]])
    windows = windows._replace(upper=windows.lower + np.inf)
    repairs = spells._replace(units=log.repairs, entry=log.end).take(log.repairs > 0)
    return _joined(windows, repairs)


def waits(log: RepairLog, is_numbered: bool = False) -> Rows:
    """The spells, timed from the repair before them, and then any further repairs at one age."""
    spells = log.spells.rows
    spells = spells._replace(
        **{x: getattr(spells, x) - log.last_repair for x in ("lower", "upper", "entry")},
        place=np.arange(len(log)) if is_numbered else spells.place,
    )
    tied = spells._replace(units=log.repairs - 1, entry=spells.lower).take(log.repairs > 1)
    return _joined(spells, tied)


class VirtualSpells(NamedTuple):
    """Each spell's law, and the ages that its system seemed to have, of shape (spell, point)."""

    law: Law
    start: Floats
    end: Floats

    @classmethod
    def of(cls, spec: Repairs, log: RepairLog, point: Point, part: slice = _ALL) -> Self:
        """By the definition, and so not from the rows."""
        repaired, last = np.zeros((len(log), 1)), 0.0
        for i, (is_first, end, n) in enumerate(
            zip(log.is_first, log.end, log.repairs, strict=True)
        ):
            repaired[i] = last = 0.0 if is_first else last
            last = end if n else last
        kept = spec.kept(point) * repaired[part]
        law = spec.life.laws(point, log.spells.rows.place[part, None])
        return cls(law, *(x[part, None] - repaired[part] + kept for x in (log.start, log.end)))

    def spent(self) -> Floats:
        """The cumulative hazard that a system had when each spell began."""
        return np.where(self.start > 0, -self.law.logsf(self.start), 0)

    def expected(self) -> Floats:
        """The hazard that each spell added, which is the number of repairs that were due in it."""
        return -self.law.logsf(self.end) - self.spent()


@binds(Repairs)
class RepairProcess(IndependentUnits):
    """Its data are a log, or rows that were made from one."""

    spec: Repairs

    def __init__(self, spec: Specification, data: Data) -> None:
        self.spec, rows = cast(Repairs, spec), data
        if isinstance(data, RepairLog):
            rows = Samples(self._rows_of(data).take(np.s_[:, None]))
        super().__init__(spec, rows)
        life, self.data = self.spec.life, data
        self._first_failure = cast(IndependentUnits, model_class(life)(life, rows))

    def _rows_of(self, log: RepairLog) -> Rows:
        return windows_and_repairs(log) if self.spec.repair == MINIMAL else waits(log)

    @classmethod
    def of(cls, spec: Specification, data: Data) -> Self:
        if not isinstance(data, RepairLog):
            raise InputError(f"{spec} takes a log of repairs, and not a {type(data).__name__}")
        spec = cast(Repairs, spec).of_log(data)
        if spec.repair != MINIMAL and data.is_counted:
            raise InputError(f"--repair {spec.repair} needs the age of each repair; use minimal")
        if spec.repair != MINIMAL and not data.is_whole:
            row = np.flatnonzero(data.opens & (data.start > 0))[0]
            raise InputError(
                f"system {data.system[row]} was not watched just before age {data.start[row]:g}, "
                f"so its last repair is unknown, and --repair {spec.repair} needs it; use minimal "
                "repair, or keep the systems that were watched from new"
            )
        return cls(spec.resolved(_lifetimes(spec, data)), data)

    @property
    def log(self) -> RepairLog:
        return cast(RepairLog, self.data)

    @property
    def family(self) -> Family:
        return self._first_failure.family

    @cached_property
    def rows(self) -> Rows:
        return self.as_read if self.spec.counted else self._first_failure.rows

    @property
    def fleet(self) -> Rows:
        raise InputError("that is about units that fail once; predict failures(within=)")

    @property
    def terms(self) -> int:
        return super().terms + 4 * _MEAN_FUNCTION * (self.spec.repair != MINIMAL)

    @property
    def chain_terms(self) -> int:
        return super().chain_terms + _MEAN_FUNCTION * (self.spec.repair != MINIMAL)

    @property
    def affords_tails(self) -> bool:
        return self.spec.repair == MINIMAL

    def starts(self) -> list[dict[str, float]]:
        return self.spec.rough_points(_lifetimes(self.spec, self.log))

    def by_spell(self, point: Point, part: slice = _ALL) -> Floats:
        """The log-likelihood of each spell, given all before it, of shape (spell, point)."""
        spells, n = VirtualSpells.of(self.spec, self.log, point, part), self.log.repairs[part, None]
        due = spells.expected()
        each = np.log(due) if self.log.is_counted else spells.law.log_hazard(spells.end)
        return np.where(n > 0, n * each, 0) - due

    def identities(self, at: At) -> Iterator[str | None]:
        yield from super().identities(at)
        wanted = self.by_spell(at).sum(axis=0)
        if same_likelihood(self.total_log_likelihood(at), wanted, self.counts):
            yield "the rows that are fitted do not have the likelihood of the log"

    def pymc_law(self, name: str, rows: Rows, point: Point, bind: Bind | None) -> Law:
        from raylife.inference.priors.distribution import as_constant

        if not (spells := self.spec.counted):
            return self._first_failure.pymc_law(name, rows, point, bind)
        own = spells.take(rows.place)
        start = (bind or as_constant)(f"{name}_since", own.entry, own.entry.ndim > 1)
        return counted_since(self._first_failure.pymc_law(name, own, point, bind), start)

    def graph_key(self) -> Hashable:
        return super().graph_key(), self.spec.counted is None

    def _vectors(self, point: Tensors, bind: Bind | None, shape: tuple[Tensor, ...]) -> Tensors:
        return self._first_failure._vectors(point, bind, shape)

    def cautious(self, defaults: Collection[str], claim: Claim, typical: At) -> Cautious | None:
        terms = getattr(self.spec.life, "terms", ())
        if terms and self.log.is_counted:
            raise NoCautiousPosterior("counts with effects have no classical test to match")
        is_shape_seen = self.log.repairs @ (self.log.start > 0) >= _LEAST_LATE
        if self.log.is_counted and self.spec.has_free_trend and not is_shape_seen:
            raise NoCautiousPosterior("totals hardly show a trend; fix it with --model exponential")
        found = cautious_posterior(self, defaults, claim, typical, terms)
        spread = self.family.log_spread
        if not (found and found.counted and spread and self.spec.repair == MINIMAL):
            return found
        # The imagined repair comes as the record ends, where the rate is the shape times its
        # average. Half a power more allows for a count's being whole, as Crow's MTBF bound does.
        about = claim.subject.about
        power = 1.5 if isinstance(about, Mtbf | Intensity) and about.t > 0.9 * self.log.now else 1
        flat = {
            name: _Power(prior.support.lower, -1 - spread[1] * power)
            for name, prior in found.flat
            if name == spread[0]
        }
        return replace(found, flat=tuple((dict(found.flat) | flat).items()))

    def degeneracy(self) -> str | None:
        return None

    def distance(self, at: At) -> tuple[float, str | None]:
        raise NoAnswer("repairs are no sample of lifetimes")


def _lifetimes(spec: Repairs, log: RepairLog) -> Rows:
    """The rows that follow the law of the first failure, and so can suggest its values."""
    return (
        waits(log).take(np.s_[: len(log), None]) if spec.repair == RENEWAL else log.first_failures
    )


@binds(ImperfectRepairs)
class ImperfectProcess(RepairProcess):
    spec: ImperfectRepairs

    def _rows_of(self, log: RepairLog) -> Rows:
        return waits(log, is_numbered=True)

    def starts(self) -> list[dict[str, float]]:
        """The waits suggest one for repairs that do much, and first failures one for the rest."""
        as_new = self.spec.life.rough_point(waits(self.log).take(np.s_[: len(self.log), None]))
        is_open = "q" in self.space and self.space["q"].contains(0.01)
        return [as_new | {"q": 0.01} if is_open else as_new, *super().starts()]

    @cached_property
    def rows(self) -> Rows:
        return self.as_read

    def pymc_law(self, name: str, rows: Rows, point: Point, bind: Bind | None) -> Law:
        from raylife.inference.priors.distribution import as_constant

        place = self.spec.conditions_of[rows.place]
        law = super().pymc_law(name, rows._replace(place=place), point, bind)
        last = self.spec.last_repair[rows.place]
        ages = (bind or as_constant)(f"{name}_last_repair", last, last.ndim > 1)
        return remaining(law, ages * point["q"])

    def cautious(self, defaults: Collection[str], claim: Claim, typical: At) -> Cautious | None:
        raise NoCautiousPosterior("imperfect repair has no classical test to match")
