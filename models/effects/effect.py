"""How a column changes life: it is multiplied by exp(b (g(x) - g(ref)))."""

from abc import ABC, abstractmethod
from typing import ClassVar, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Reals
from raylife.inference.core.specs import Piece

_KELVIN_PER_EV = 11604.518
_SCALES = {"celsius": (-273.15, 1.0), "kelvin": (0.0, 1.0), "fahrenheit": (-459.67, 1.8)}


class Effect(Piece, ABC, kind="effect"):
    """The family's own parameters are those of a unit at ``ref``."""


class Stress(Effect):
    """The effect of a number. ``ref`` defaults to its mean over the units."""

    ref: float | None = None
    floor_name: ClassVar[str] = ""

    @property
    def floor(self) -> float:
        """Every value must lie above this."""
        return -np.inf

    def check(self) -> None:
        self.require(self.ref is None or self.ref > self.floor, f"ref above {self.floor_name}")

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

    @property
    def floor(self) -> float:
        return _SCALES[str(self.unit)][0]

    def check(self) -> None:
        self.require(self.unit in _SCALES, "unit=celsius, unit=kelvin or unit=fahrenheit")
        super().check()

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
