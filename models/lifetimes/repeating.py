"""The life test that gave a data set, as far as its rows show it, to be run again."""

from dataclasses import dataclass

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.estimators.bootstrap import Experiment
from raylife.inference.specification import Specification
from raylife.models.data.rows import MAX_LISTED_UNITS, Rows, one_per_unit
from raylife.models.data.samples import Samples
from raylife.models.families.law import Law
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.nonparametric import records_in
from raylife.models.lifetimes.watching import Watch

_MOST_TESTS = 100  # sets of conditions that may each have been stopped at a failure of their own


def repeat(rows: Rows) -> tuple[Experiment, str, str | None]:
    """As ``HasRepeat.repeat``, from rows with no axis of replicates."""
    if (records := records_in(rows)) and not (rows.place.any() or rows.mode.any()):
        return records, "each a run of as many records", None
    groups = [rows.take(rows.place == place) for place in np.unique(rows.place)[:_MOST_TESTS]]
    counted = [_Counted.of(group) for group in groups]
    is_censored = bool(rows.terms() & {"left", "right"})
    if is_censored and all(counted) and sum(len(x.lower) for x in groups) == len(rows.lower):
        tests = [x for x in counted if x]
        size = sum(len(x.at_risk) for x in tests)
        words = "with units withdrawn at the same failures as in the data"
        faults = (x.fault(group) for x, group in zip(tests, groups, strict=True))
        return _Repeated(rows, size, tests), words, next(filter(None, faults), None)
    if rows.units.sum() > MAX_LISTED_UNITS:
        raise NoAnswer(f"it takes at most {MAX_LISTED_UNITS:,} units; use Wald's interval")
    watch = Watch(one_per_unit(rows))
    return _Repeated(rows, len(watch.rows.lower), watch), watch.words, watch.fault()


@dataclass(frozen=True)
class _Counted:
    """A test that is ruled by its failures and not by the clock: type II, or progressive.

    ``below`` failures went unseen, and ``withdrawn`` units left at each of the others.
    """

    below: int
    withdrawn: Floats
    place: Integers

    @classmethod
    def of(cls, rows: Rows) -> "_Counted | None":
        """The test, if every censored unit was censored at the very age of a failure."""
        masks = rows.masks()
        failed, early, running = (rows.take(masks[x]) for x in ("failed", "left", "right"))
        if rows.terms() & {"interval", "entry", "cutoff"} or not len(failed.lower):
            return None
        if failed.units.sum() + early.units.sum() > MAX_LISTED_UNITS:
            return None
        ages = np.sort(one_per_unit(failed).lower)
        if np.any(early.upper != ages[0]) or not np.isin(running.lower, ages).all():
            return None
        at = ages.searchsorted(running.lower, "right") - 1
        return cls(
            int(early.units.sum()), np.bincount(at, running.units, len(ages)), rows.place[:1]
        )

    @property
    def at_risk(self) -> Floats:
        """The units on test just before each failure, seen or not."""
        leaving = 1 + np.r_[np.zeros(self.below), self.withdrawn]
        return leaving[::-1].cumsum()[::-1]

    def fault(self, rows: Rows) -> str | None:
        """With the data's own failures, it must have kept as many units on test for as long."""
        ages = np.sort(one_per_unit(rows.take(rows.masks()["failed"])).lower)
        on_test = np.diff(ages, prepend=0) @ self.at_risk[self.below :]
        if np.isclose(on_test, rows.units @ rows.lower, 1e-9, 0):
            return None
        return "the withdrawals of the resamples do not give the data's time on test"

    def run(self, spec: LifetimeSpec, truth: Point, size: int, rng: np.random.Generator) -> Rows:
        """The cumulative hazard between failures is exponential, at the rate of the units left."""
        gaps = rng.standard_exponential((len(self.at_risk), size)) / self.at_risk[:, None]
        law = spec.laws(truth, self.place[:, None])
        ages = np.exp(law.log_age(np.log(gaps.cumsum(axis=0)[self.below :])))
        if not np.isfinite(ages).all():
            raise NoAnswer("under the fitted model, a test may never reach its last failure")
        lower = np.vstack([0 * ages[:1], ages, ages])
        upper = np.vstack([ages[:1], ages, ages + np.inf])
        units = np.r_[self.below, np.ones(len(ages)), self.withdrawn]
        rows = Rows.of(lower, upper, units[:, None] + 0 * lower, 0 * lower)
        return rows._replace(place=np.full(lower.shape, self.place[0])).take(units > 0)


@dataclass(frozen=True)
class _Repeated:
    rows: Rows
    units: int
    scheme: Watch | list[_Counted]

    def simulate(
        self, spec: Specification, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Samples:
        assert isinstance(spec, LifetimeSpec)
        if isinstance(self.scheme, Watch):
            units = self.scheme.rows.take(np.s_[:, None])
            ages = lifetimes(spec.laws(truth, units.place), units, (replicates,), rng)
            new = self.scheme.observe(ages, rng)
        else:
            tests = (test.run(spec, truth, replicates, rng) for test in self.scheme)
            new = Rows._make(np.vstack(column) for column in zip(*tests, strict=True))
            ages = np.where(new.lower == new.upper, new.upper, np.nan)
        if self.rows.mode.any() and (causes := spec.laws(truth, new.place).causes()):
            new = new._replace(mode=self._modes(causes, ages, rng) * (new.upper < np.inf))
        return Samples(new)

    def _modes(self, causes: list[Law], ages: Floats, rng: np.random.Generator) -> Floats:
        """Each in proportion to its hazard, and unknown as often as in the data."""
        hazards = np.array([x.log_hazard(ages) + rng.gumbel(size=ages.shape) for x in causes])
        failed = self.rows.take(self.rows.upper < np.inf)
        if isinstance(self.scheme, list):  # there, an unseen failure has no age and no mode
            failed = failed.take(failed.lower == failed.upper)
        is_known = rng.random(ages.shape) < np.average(failed.mode > 0, weights=failed.units)
        return (1.0 + hazards.argmax(axis=0)) * (is_known & np.isfinite(ages))


def lifetimes(law: Law, rows: Rows, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """So many new ones for each row, given its entry and its cutoff."""
    cutoff = rows.cutoff if "cutoff" in rows.terms() else None
    return law.draw(rows.entry, rng.standard_exponential((len(rows.lower), *size)), cutoff)
