"""The two models of wear, each of which implies a law of life."""

import copy
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.results import UsualName
from raylife.inference.core.space import POSITIVE, REAL, Vector
from raylife.inference.core.specs import Arguments, as_number
from raylife.inference.priors.assignment import PriorSpecs, named_priors
from raylife.inference.priors.prior import Prior
from raylife.inference.priors.standard import LogNormal, Normal
from raylife.inference.specification import Specification
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.degradation.laws import FirstPassage, PathLife
from raylife.models.degradation.least_squares import Curves
from raylife.models.degradation.measurements import TRANSFORMS, Measurements
from raylife.models.effects.effect import Effect
from raylife.models.effects.regression import Regression
from raylife.models.families.family import Family
from raylife.models.families.law import LOG_MEDIAN_HAZARD, Formulas, Law
from raylife.models.families.specification import LifetimeSpec

FREE = "free"
_RATE_SPREAD, _NOISE_SPREAD = 3.0, 2.0  # of the default priors, in the logarithm


class Wear(LifetimeSpec):
    """On the scale of its ``transform``, a unit's mean change is a rate times age^``power``.

    The power is 1 unless it is given a value or a prior, or the word ``free``. The data say what
    change ends a life. Where there are none, as in a study, ``distance`` does.
    """

    formulas: ClassVar[type[Formulas]]
    alike: ClassVar = ()
    curves: Curves  # once it has data

    def __init__(
        self, transform: str = "none", distance: float | None = None, **values: object
    ) -> None:
        if transform not in TRANSFORMS:
            raise unknown("transform", transform, TRANSFORMS)
        power = values.pop("power", 1)
        if isinstance(power, str) and power.replace(".", "", 1).isdigit():
            power = float(power)
        super().__init__(power=None if power == FREE else power, **values)
        self.transform, self._stated = transform, distance
        self.distance = np.nan if distance is None else as_number(distance, "distance")
        if self.distance <= 0:
            raise InputError(f"{self.name} needs a distance above 0")
        self.unequal = 0.0  # the spread of the log of the units' own distances
        self._data: Measurements | None = None

    @classmethod
    def keys(cls) -> dict[str, bool]:
        return super().keys() | {"transform": False, "distance": False}

    @classmethod
    def takes_word(cls, key: str) -> bool:
        return key in ("transform", "power")

    def arguments(self) -> Arguments:
        found = {**super().arguments(), "power": self.fixed.get("power", FREE)}
        found |= {"transform": self.transform, "distance": self._stated or "none"}
        return {k: x for k, x in found.items() if x != (1 if k == "power" else "none")}

    def anchored_by(self, priors: PriorSpecs) -> Self:
        """A prior frees a power that was left at 1."""
        if "power" not in named_priors(priors)[0] or self.fixed.get("power") != 1:
            return self
        model = copy.copy(self)
        model._fixed = {name: x for name, x in self.fixed.items() if name != "power"}
        return model

    def with_priors(self, priors: PriorSpecs) -> Self:
        return LifetimeSpec.with_priors(self.anchored_by(priors), priors)

    def of_data(self, data: Measurements) -> Self:
        model, changes = copy.copy(self), data.changes(self.transform)
        model._data, model.curves = data, Curves.of(changes, self.fixed.get("power"))
        logs = np.log(changes.distance)
        model.distance, model.unequal = float(np.exp(logs.mean())), float(logs.std())
        if self._stated and not np.isclose(self._stated, model.distance):
            raise InputError(f"the data put the level at {model.distance:g}; drop distance=")
        return model

    @property
    def units(self) -> LifeData:
        """A rough life for each unit, with its conditions, which is how effects know the units."""
        data = cast(Measurements, self._data)
        columns = {name: cells[data.is_first] for name, cells in data.columns.items()}
        return LifeData(self.curves.lives, columns=columns)

    def law(self, point: Point) -> Law:
        values = {**point, **self.fixed, "distance": self.distance, "unequal": self.unequal}
        return Law.among(self.formulas, values)

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        if data := self._data:
            changes, (g, inverse, _) = self.curves.changes, TRANSFORMS[self.transform]
            found = inverse(changes.start[changes.owner] + changes.sign * changes.change)
            gap = np.abs(found - data.value[data.time > 0]).max() / np.ptp([*data.value, 0])
            yield "a reading", gap, np.zeros(())
            gaps = np.abs(g(data.fails_at) - g(data.initial))
            yield "the level", np.log(self.distance), np.log(gaps).mean(keepdims=True)
        yield (
            "the life of a unit",
            *self._life_two_ways(self.law(point), cast(Point, {**point, **self.fixed})),
        )

    @abstractmethod
    def _life_two_ways(self, law: Law, point: Point) -> tuple[Numeric, Numeric]:
        """A logarithm by the law of life, and the same by the model of the readings."""

    def _log_rate(self, rows: Rows) -> float:
        """That of a unit whose life is typical of the rows."""
        return float(np.log(self.distance) - self.curves.power * np.log(rows.typical_time()))

    def _spread(self, usual: float, share: float = 1.0) -> float:
        """A free power leaves the unit of a rate open, the more so the further ages are from 1."""
        log_age = share * np.log(self.curves.changes.time.max()) * ("power" in self.free)
        return float(np.round(np.hypot(usual, log_age), 2))

    def default_for(self, name: str, rows: Rows) -> Prior:
        return LogNormal(0, 1)  # of the power

    def default_at_reference(self, name: str, rows: Rows) -> Prior:
        return self.default_for(name, rows)

    @abstractmethod
    def _rough(self, rows: Rows) -> dict[str, float]: ...

    def rough_point(self, rows: Rows) -> dict[str, float]:
        rough = self._rough(rows) | {"power": self.curves.power}
        return {n: rough[n] for n in self.free if self.support_of(n, rows).contains(rough[n])}


class Path(Wear, name="path"):
    """Each unit has its own rate, whose log is normal (`mu`, `sigma`). Readings have `noise`.

    A unit fails when its path, without the noise, reaches the level (Lu and Meeker 1993).
    """

    parameters: ClassVar = {"mu": REAL, "sigma": POSITIVE, "noise": POSITIVE, "power": POSITIVE}
    usual_names: ClassVar = {
        "mu": UsualName("μ, the mean of ln rate"),
        "sigma": UsualName("σ, between units"),
        "noise": UsualName("σ of a reading"),
    }
    formulas = PathLife

    @property
    def summed_out(self) -> Mapping[str, Vector]:
        labels = tuple(self._data.names.tolist()) if self._data else ()
        return {"log_rate": Vector("unit", labels, tuple(f"log_rate[{x}]" for x in labels))}

    def _life_two_ways(self, law: Law, point: Point) -> tuple[Numeric, Numeric]:
        """A unit one standard deviation faster than the median outlasts 15.9% of the others."""
        log_life = law.log_age(np.log(-np.log(0.8413447461)))
        return point["mu"] + np.hypot(point["sigma"], self.unequal) + point[
            "power"
        ] * log_life, np.log(self.distance)

    def default_for(self, name: str, rows: Rows) -> Prior:
        found = {
            "mu": Normal(self._log_rate(rows), self._spread(_RATE_SPREAD)),
            "sigma": LogNormal(-1, 1),
            "noise": LogNormal(np.log(self.curves.noise), _NOISE_SPREAD),
        }
        return found.get(name) or super().default_for(name, rows)

    def _rough(self, rows: Rows) -> dict[str, float]:
        sigma = max(self.curves.power * float(np.log(rows.times()).std()), 0.02)
        return {"mu": self._log_rate(rows), "sigma": sigma, "noise": self.curves.noise}


class Wiener(Wear, name="wiener"):
    """Every unit wanders alike, by N(`drift`, `noise`²) for each unit of age^power.

    A unit fails when it first touches the level (Whitmore and Schenkelberg 1997).
    """

    parameters: ClassVar = dict.fromkeys(("drift", "noise", "power"), POSITIVE)
    usual_names: ClassVar = {"drift": UsualName("μ"), "noise": UsualName("σ, the diffusion")}
    formulas = FirstPassage

    def _life_two_ways(self, law: Law, point: Point) -> tuple[Numeric, Numeric]:
        """By Kendall's identity, the density of the passage follows from that of the change."""
        log_age = np.nan_to_num(law.log_age(LOG_MEDIAN_HAZARD)).clip(-60, 60)
        clock = np.exp(point["power"] * log_age)
        spread = point["noise"] * np.sqrt(clock)
        score = (self.distance - point["drift"] * clock) / spread
        wanted = np.log(self.distance * point["power"] / (spread * np.sqrt(2 * np.pi)))
        return law.logpdf(np.exp(log_age)) + log_age, wanted - score**2 / 2

    def default_for(self, name: str, rows: Rows) -> Prior:
        spreads = {"drift": self._spread(_RATE_SPREAD), "noise": self._spread(_NOISE_SPREAD, 0.5)}
        if name not in spreads:
            return super().default_for(name, rows)
        return LogNormal(np.log(self._rough(rows)[name]), spreads[name])

    def _rough(self, rows: Rows) -> dict[str, float]:
        """On the clock of a unit at the reference, where the rows are."""
        curves, changes = self.curves, self.curves.changes
        paces = np.ravel(curves.lives / np.ravel(rows.times()))[changes.owner] ** -curves.power
        spans = changes.steps(changes.time**curves.power) * paces
        steps = changes.steps(changes.change)
        drift = np.exp(self._log_rate(rows))
        noise = np.sqrt(np.mean((steps - drift * spans) ** 2 / spans))
        return {"drift": float(drift), "noise": float(noise or curves.noise)}


class AcceleratedWear(Regression):
    """Conditions change the pace of a unit's clock, and so its wear and its life alike."""

    @classmethod
    def of(cls, wear: Wear, effects: Mapping[str, Effect]) -> Self:
        # It has all that a regression asks of a family.
        return cls(cast(Family, wear), effects, wear.units)

    @property
    def summed_out(self) -> Mapping[str, Vector]:
        return self.family.summed_out


def wear_of(spec: Specification) -> Wear:
    """The model without its effects."""
    return cast(Wear, spec.baseline if isinstance(spec, Regression) else spec)


def specified(
    spec: Specification, effects: Sequence[tuple[str, Effect]], data: Measurements
) -> Wear | AcceleratedWear:
    """For these data, with these effects and the priors that it has."""
    wear = wear_of(spec).of_data(data)
    if len(dict(effects)) < len(effects):
        raise InputError("a column is given two effects; keep one, or rank them with compare")
    if not effects:
        return wear
    model = AcceleratedWear.of(wear, dict(effects))
    return model.with_priors({n: x for n, x in spec.priors.items() if n in model.free})


def log_factors(spec: LifetimeSpec, point: Point, place: np.ndarray) -> Floats:
    """By whose exponential the clocks of the units at these places run slow."""
    return np.asarray(spec.laws(point, place).values.get("log_factor", 0.0))
