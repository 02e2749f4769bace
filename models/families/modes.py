"""Competing failure modes: a unit ends at the first of its independent lives."""

from collections.abc import Iterable
from functools import reduce
from itertools import compress
from operator import add
from typing import Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import logaddexp
from raylife.inference.core.space import Support
from raylife.inference.core.specs import spec_parts
from raylife.inference.specification import Specification
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.data.validation import mode_label
from raylife.models.families import competing
from raylife.models.families.combination import Combination, Part, as_family, failures, made_of
from raylife.models.families.law import Law


class Modes(Combination, name="modes"):
    """A family for each mode of --mode, as in modes(weibull, surge=exponential).

    Parameters
    ----------
    *usual : model or spec
        The family of each mode that is not named.
    **named : model or spec
        The family of a mode, by its name in the data.

    Examples
    --------
    >>> import raylife as rl
    >>> model = rl.Modes("weibull", surge="exponential")
    """

    is_smooth, limited_if = True, all
    _usual: Part | None = None  # the family of a mode that is not named
    _kept: tuple[str | None, str | None] = None, None  # what `by_modes` was asked for
    _whole: "Modes | None" = None

    def __new__(cls, *usual: Part, **named: Part) -> Self:
        if cls.kinds:
            return object.__new__(cls)
        if len(usual) > 1 or not (usual or named):
            raise InputError(f"modes takes a family for each mode; write {cls.usage()}")
        kinds = tuple(type(as_family(part)) for part in named.values())
        return object.__new__(made_of(cls, kinds, tuple(f"[{mode_label(x)}]" for x in named)))

    def __init__(self, *usual: Part, **named: Part) -> None:
        super().__init__(*named.values())
        self._usual = usual[0] if usual else None

    @classmethod
    def from_spec(cls, spec: str) -> Self:
        pairs = [text.partition("=") for text in spec_parts(spec)[1]]
        named = {key.strip(): rest for key, equals, rest in pairs if equals and "(" not in key}
        return cls(*("".join(pair) for pair in pairs if pair[0].strip() not in named), **named)

    @classmethod
    def usage(cls) -> str:
        return f"{cls.name}(F, MODE=G)"

    def __format__(self, style: str) -> str:
        parts = (f"{mode}={self.part(i):{style}}" for i, mode in enumerate(self.modes))
        return f"{self.name}({', '.join(parts)})"

    @property
    def modes(self) -> tuple[str, ...]:
        return tuple(suffix[1:-1] for suffix in self.suffixes)

    @property
    def alike(self) -> Iterable[tuple[str, ...]]:
        roles = [self.owner(name)[1] for name in self.free]
        sets = (
            tuple(compress(self.free, (x == role for x in roles))) for role in dict.fromkeys(roles)
        )
        return [names for names in sets if len(names) > 1]

    @classmethod
    def causes(cls, values: Point) -> list[Law]:
        return cls.laws_of(values)

    @classmethod
    def logsf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return reduce(add, (law.logsf(t) for law in cls.laws_of(values)))

    @classmethod
    def log_hazard(cls, t: Numeric, **values: Numeric) -> Numeric:
        return reduce(logaddexp, (law.log_hazard(t) for law in cls.laws_of(values)))

    @classmethod
    def logpdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls.log_hazard(t, **values) + cls.logsf(t, **values)

    @classmethod
    def log_age(cls, log_h: Numeric, **values: Numeric) -> Numeric:
        if len(cls.kinds) == 1:
            return cls.laws_of(values)[0].log_age(log_h)
        return cls._root(log_h, values)

    @classmethod
    def _bracket(cls, log_h: Floats, values: Point) -> tuple[Floats, Floats]:
        """The hazards add to h after one reaches its even share of h, and before one reaches h."""
        laws = cls.laws_of(values)
        low, high = (
            reduce(np.minimum, (law.log_age(x) for law in laws))
            for x in (log_h - np.log(len(laws)), log_h)
        )
        return low, high

    @classmethod
    def log_mean(cls, **values: Numeric) -> Numeric:
        laws = cls.laws_of(values)
        if len(laws) == 1:
            return laws[0].log_mean()
        return competing.log_mean(laws) + (np.inf if cls.is_limited else 0)

    def failed_by(self, t: Floats, values: Point) -> Floats:
        whole, (only, without) = self._whole or self, self._kept
        laws = dict(
            zip(whole.modes, whole.laws_of(cast(Point, {**whole.fixed, **values})), strict=True)
        )
        counted = (law for mode, law in laws.items() if mode != without and only in (None, mode))
        return 1 - reduce(np.multiply, (1 - np.exp(law.logcdf(t)) for law in counted))

    def by_modes(self, mode: str | None, without: str | None) -> "Modes":
        mode, without = (x and self.modes[self.index(x)] for x in (mode, without))
        kept = [x for x in self.modes if x == mode] if mode else list(self.modes)
        if not (kept := [x for x in kept if x != without]):
            raise InputError(f"without {without}, no mode is left to fail by; drop that key")
        view = Modes(**{x: self.part(self.index(x)) for x in kept})
        view._whole, view._kept = self, (mode, without)
        return view

    def index(self, mode: str) -> int:
        if (label := mode_label(mode)) not in self.modes:
            raise unknown("mode", mode, self.modes)
        return self.modes.index(label)

    def rows_of(self, index: int, rows: Rows) -> Rows:
        return rows.seen_by(index + 1)

    def support_of(self, name: str, rows: Rows) -> Support:
        index, plain = self.owner(name)
        known = rows._replace(units=rows.units * (rows.mode == index + 1))
        return self.part(index).support_of(plain, known)

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        each = [failures(self.rows_of(i, rows)) for i in range(len(self.kinds))]
        return [self._joined(each, rows), self._joined([rows] * len(each), rows)]


def with_modes(spec: Specification, data: LifeData) -> Specification:
    """The model with a family for each of the data's modes, in their order, if they have any."""
    if not isinstance(spec, Modes):
        return (
            Modes(**dict.fromkeys(data.modes, as_family(cast(Part, spec)))) if data.modes else spec
        )
    if not data.modes:
        raise InputError("modes needs the cause of each failure; add --mode COLUMN")
    for mode in {*spec.modes} - {*data.modes}:
        raise unknown("mode", mode, data.modes)
    parts = {mode: spec.part(i) for i, mode in enumerate(spec.modes)}
    if spec._usual is None and (lacking := [x for x in data.modes if x not in parts]):
        raise InputError(f"{spec} has no family for {lacking[0]}; add {lacking[0]}=weibull")
    return Modes(**{mode: parts.get(mode) or cast(Part, spec._usual) for mode in data.modes})
