"""How a column changes life: it is multiplied by exp(b (g(x) - g(ref)))."""

import re
import unicodedata
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Reals
from raylife.inference.core.results import UsualName
from raylife.inference.core.specs import Piece

_KELVIN_PER_EV = 11604.518
_UNITS = "unit=celsius, unit=kelvin or unit=fahrenheit"
_SCALES = {"celsius": (-273.15, 1.0), "kelvin": (0.0, 1.0), "fahrenheit": (-459.67, 1.8)}


def _scale(unit: str) -> str | None:
    bare = re.sub(
        r"^(°|º|deg(rees?)?)", "", unicodedata.normalize("NFKC", unit.replace("º", "°")).lower()
    )
    return next((name for name in _SCALES if bare and name.startswith(bare)), None)


class Effect(Piece, ABC, kind="effect"):
    """The family's own parameters are those of a unit at ``ref``."""

    coefficient: ClassVar = UsualName()


class Stress(Effect):
    """The effect of a number. ``ref`` defaults to its mean over the units."""

    ref: float | None = None
    floor_name: ClassVar[str] = ""
    scale_name: ClassVar[str] = ""  # of g, for an axis

    @property
    def floor(self) -> float:
        """Every value must lie above this."""
        return -np.inf

    def check(self) -> None:
        self.require(self.ref is None or self.ref > self.floor, f"ref above {self.floor_name}")

    def measured_in(self, unit: str, column: str) -> Self:
        """With what it can learn from the unit of the column's cells, or from its name."""
        return self

    def is_in(self, unit: str) -> bool:
        """Whether it knows its values to be in this unit."""
        return False

    @abstractmethod
    def g(self, x: Reals) -> Floats:
        """The scale on which the log of life is linear."""

    @abstractmethod
    def factor(self, b: Numeric, x: float, ref: float) -> Numeric:
        """Life at x over life at ref, written apart from :meth:`g`, which it checks."""


class Linear(Stress, name="linear"):
    """Each unit of x multiplies life by exp(b).

    Parameters
    ----------
    ref : float, optional
        The value at which the family's own parameters hold. By default, the mean over the units.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.effects.Linear(ref=20))
    linear(ref=20)
    """

    def g(self, x: Reals) -> Floats:
        return np.asarray(x)

    def factor(self, b: Numeric, x: float, ref: float) -> Numeric:
        return np.exp(b * (x - ref))


class Power(Stress, name="power"):
    """Life is proportional to x^b: the inverse power law of voltage or load.

    Parameters
    ----------
    ref : float, optional
        The value at which the family's own parameters hold. By default, the mean over the units.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.effects.Power(ref=30))
    power(ref=30)
    """

    floor_name: ClassVar = "zero"
    scale_name: ClassVar = "log"
    coefficient: ClassVar = UsualName("exponent")

    @property
    def floor(self) -> float:
        return 0.0

    def g(self, x: Reals) -> Floats:
        return np.log(x)

    def factor(self, b: Numeric, x: float, ref: float) -> Numeric:
        return cast(Numeric, (x / ref) ** b)


class Arrhenius(Stress, name="arrhenius"):
    """Temperature, in celsius, kelvin or fahrenheit. b is the activation energy in eV.

    Parameters
    ----------
    ref : float, optional
        The value at which the family's own parameters hold. By default, the mean over the units.
    unit : {"celsius", "kelvin", "fahrenheit"}
        The unit of the column, and of ``ref``.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.effects.Arrhenius(unit="celsius"))
    arrhenius(unit=celsius)
    """

    unit: str | None = None
    floor_name: ClassVar = "absolute zero"
    scale_name: ClassVar = "1/T"
    coefficient: ClassVar = UsualName("activation energy", "eV")

    @property
    def floor(self) -> float:
        return _SCALES[str(self.unit)][0]

    def check(self) -> None:
        self.require(self.unit in (None, *_SCALES), _UNITS)
        if self.unit:
            super().check()

    def measured_in(self, unit: str, column: str) -> Self:
        # A lone C at the end of a name may be a label, but not after "temp" or in brackets.
        named = re.search(
            r"(?i)(?:°|deg|[(\[]|temp\w*[_ ])\s*([cfk])[)\]]?$|celsius|kelvin|fahr", column
        )
        told = _scale(unit) or (named and _scale(named[1] or named[0]))
        self.require(bool(self.unit or told), _UNITS)
        self.require(not (self.unit and unit) or self.is_in(unit), f"the unit of the cells, {unit}")
        return replace(self, unit=self.unit or told)

    def is_in(self, unit: str) -> bool:
        return _scale(unit) == self.unit or not unit.strip("°º")

    def g(self, x: Reals) -> Floats:
        zero, degrees_per_kelvin = _SCALES[str(self.unit)]
        return _KELVIN_PER_EV * degrees_per_kelvin / (np.asarray(x) - zero)

    def factor(self, b: Numeric, x: float, ref: float) -> Numeric:
        from scipy import constants

        here, there = constants.convert_temperature([x, ref], str(self.unit), "kelvin")
        return np.exp(b * constants.eV / constants.Boltzmann * (1 / here - 1 / there))


class Factor(Effect, name="factor"):
    """Each level multiplies life by its own exp(b). `ref` defaults to the first level.

    Parameters
    ----------
    ref : str, optional
        The level at which the family's own parameters hold.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.effects.Factor(ref="A"))
    factor(ref=A)
    """

    ref: str | None = None


class Pooled(Effect, name="pooled"):
    """Groups such as lots, whose b are normal about 0 with a standard deviation to be found."""
