"""Loss functions. In each, d is the decision and x the quantity."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Floats, Numeric, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import exp, expm1, log
from raylife.inference.core.specs import Piece, function_name, label_of
from raylife.inference.core.summaries import (
    ExpectedLoss,
    ExpMean,
    Formula,
    LogVariance,
    Mean,
    Mode,
    Percentile,
    just,
)


class Loss(Piece, ABC, kind="loss"):
    """A loss. To add one, subclass with ``name=``, annotate its keys and write ``__call__``.

    A plain function of ``(d, x)`` serves too. Either is minimised numerically.

    Examples
    --------
    >>> import raylife as rl
    >>> class Quartic(rl.Loss):
    ...     def __call__(self, d, x):
    ...         return (d - x) ** 4
    >>> fit = rl.fit("rayleigh", [10, 20, 30], of="theta", losses=Quartic(), method="exact")
    """

    shortcuts: ClassVar = {"formulas": ("__call__",)}

    @abstractmethod
    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        """The cost of deciding d when the truth is x, on arrays."""

    def formulas(self) -> tuple[Formula, Formula]:
        """The Bayes estimate and the posterior risk."""
        numeric = Formula((ExpectedLoss(self),), None)
        return numeric, numeric

    @classmethod
    def parse(cls, spec: object) -> "Loss":
        if callable(spec) and not isinstance(spec, Loss | type):
            return _from_function(spec)
        return super().parse(spec)


def _from_function(function: Callable[..., Floats]) -> Loss:
    class FunctionLoss(Loss):
        def __call__(self, d: Numeric, x: Numeric) -> Floats:
            return on_arrays(function, d, x)

    FunctionLoss.name = function_name(function)
    return FunctionLoss()


def on_arrays(function: Callable[..., Floats], *args: Reals, **named: Reals) -> Floats:
    """Call a user's function, element by element if it was written for single numbers."""
    try:
        return np.asarray(function(*args, **named), dtype=float)
    except (TypeError, ValueError):

        def on_numbers(*args: float, **named: float) -> Reals:
            try:
                return function(*args, **named)
            except (OverflowError, ZeroDivisionError):
                return np.inf
            except ValueError:  # the math module's word for NaN
                return np.nan

        return np.vectorize(on_numbers, otypes=[float])(*args, **named)


def _excess(z: Floats) -> Floats:
    """exp(z) - 1 - z, which cancels near zero if computed as written."""
    series = z**2 / 2 * (1 + z / 3 * (1 + z / 4 * (1 + z / 5)))
    return np.where(np.abs(z) < 1e-3, series, np.expm1(z) - z)


class Squared(Loss, name="squared", printed="Squared error"):
    """(d - x)^2. The estimate is the mean and the risk the variance."""

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return (d - x) ** 2

    def formulas(self) -> tuple[Formula, Formula]:
        return just(Mean(1)), Formula((Mean(2), Mean(1)), lambda rms, mean: rms**2 - mean**2)


class Precautionary(Loss, name="precautionary", printed="Precautionary"):
    """(d - x)^2 / d. Underestimates cost more."""

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return (d - x) ** 2 / d

    def formulas(self) -> tuple[Formula, Formula]:
        best = Mean(2, stands_for=True)
        return just(best), Formula((best, Mean(1)), lambda rms, mean: 2 * (rms - mean))


class WeightedSquared(Loss, name="weighted-squared", printed="Weighted squared error"):
    """(d - x)^2 / x. Errors cost more where x is small."""

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return (d - x) ** 2 / x

    def formulas(self) -> tuple[Formula, Formula]:
        return just(Mean(-1)), Formula((Mean(1), Mean(-1)), lambda mean, d: mean - d)


class QuasiQuadratic(Loss, name="quasi-quadratic", printed="Quasi-quadratic"):
    """(exp(-cd) - exp(-cx))^2.

    Parameters
    ----------
    c : float
        Not 0, in the reciprocal of the quantity's unit.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.losses.QuasiQuadratic(c=2))
    quasi-quadratic(c=2)
    """

    c: float = 1.0

    def check(self) -> None:
        self.require(self.c != 0, "c other than 0")

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return (
            np.exp(np.maximum(-self.c * d, -self.c * x)) * np.expm1(-abs(self.c * (d - x)))
        ) ** 2

    def formulas(self) -> tuple[Formula, Formula]:
        def variance(d: Numeric, doubled: Floats) -> Floats:
            return -exp(-2 * self.c * doubled) * expm1(-2 * self.c * (d - doubled))

        return just(ExpMean(self.c)), Formula((ExpMean(self.c), ExpMean(2 * self.c)), variance)


class SquaredLog(Loss, name="squared-log", printed="Squared log error"):
    """(ln d - ln x)^2. The estimate is the geometric mean."""

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return np.log(d / x) ** 2

    def formulas(self) -> tuple[Formula, Formula]:
        return just(Mean(0)), just(LogVariance())


class Entropy(Loss, name="entropy", printed="Entropy"):
    """d/x - ln(d/x) - 1. Overestimates cost more."""

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return _excess(np.log(d / x))

    def formulas(self) -> tuple[Formula, Formula]:
        return GeneralEntropy(1).formulas()


class Linex(Loss, name="linex", printed="LINEX"):
    """exp(c(d - x)) - c(d - x) - 1. With c > 0, overestimates cost more.

    Parameters
    ----------
    c : float
        The asymmetry: not 0, in the reciprocal of the quantity's unit.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.losses.Linex(c=1))
    linex(c=1)
    """

    c: float

    def check(self) -> None:
        self.require(self.c != 0, "c other than 0")

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return _excess(self.c * (d - x))

    def formulas(self) -> tuple[Formula, Formula]:
        best = ExpMean(self.c)
        return just(best), Formula((best, Mean(1)), lambda d, mean: self.c * (mean - d))


class GeneralEntropy(Loss, name="general-entropy", printed="General entropy"):
    """(d/x)^q - q ln(d/x) - 1. With q > 0, overestimates cost more.

    Parameters
    ----------
    q : float
        The asymmetry, which is not 0. 1 is the entropy loss.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.losses.GeneralEntropy(q=2))
    general-entropy(q=2)
    """

    q: float

    def check(self) -> None:
        self.require(self.q != 0, "q other than 0")

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return _excess(self.q * np.log(d / x))

    def formulas(self) -> tuple[Formula, Formula]:
        best = Mean(-self.q)
        return just(best), Formula((best, Mean(0)), lambda d, centre: log(centre / d) * self.q)


class AlBayyati(Loss, name="al-bayyati", printed="Al-Bayyati"):
    """x^c (d - x)^2.

    Parameters
    ----------
    c : float
        The power of the weight. 0 is the squared loss.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.losses.AlBayyati(c=1))
    al-bayyati(c=1)
    """

    c: float

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return x**self.c * (d - x) ** 2

    def formulas(self) -> tuple[Formula, Formula]:
        c = self.c
        # A mean of order zero is raised to the power zero below, so another may stand in for it.
        means = tuple(Mean(c + i or c + 1 or c) for i in range(3))

        def risk(m0: Floats, m1: Floats, m2: Floats) -> Floats:
            return m1 ** (c + 2) * ((m2 / m1) ** (c + 2) - (m1 / m0) ** c)

        return Formula(means[:2], lambda m0, m1: m1 * (m1 / m0) ** c), Formula(means, risk)


class Absolute(Loss, name="absolute", printed="Absolute error"):
    """|d - x|. The estimate is the median."""

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return np.abs(d - x)

    def formulas(self) -> tuple[Formula, Formula]:
        return Quantile(0.5).formulas()


class Quantile(Loss, name="quantile", printed="Quantile"):
    """p (x - d) for an underestimate and (1 - p)(d - x) for an overestimate.

    Parameters
    ----------
    p : float
        Between 0 and 1. The estimate is this quantile.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.losses.Quantile(p=0.1))
    quantile(p=0.1)
    """

    p: float

    def check(self) -> None:
        self.require(0 < self.p < 1, "0 < p < 1")

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return np.maximum(self.p * (x - d), (1 - self.p) * (d - x))

    def formulas(self) -> tuple[Formula, Formula]:
        return just(Percentile(self.p)), Formula((Mean(1),), None)


class ZeroOne(Loss, name="zero-one", printed="Zero–one"):
    """1 unless d = x. The estimate is the mode of a discrete quantity."""

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        return np.where(d == x, 0.0, 1.0)

    def formulas(self) -> tuple[Formula, Formula]:
        return just(Mode()), Formula((Mode(),), None)


class Balanced(Loss, name="balanced", printed="Balanced"):
    """weight L(d, MLE) + (1 - weight) L(d, x), for another loss L.

    Parameters
    ----------
    loss : str or Loss
        The loss L. One of your own must be a subclass of ``Loss`` with ``name=``.
    weight : float
        From 0, which is L itself, to below 1, which would give the maximum-likelihood estimate.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.losses.Balanced(loss="linex(c=1)", weight=0.3))
    balanced(loss=linex(c=1), weight=0.3)
    """

    loss: str
    weight: float

    def check(self) -> None:
        is_own = not isinstance(self.loss, str)
        object.__setattr__(self, "loss", label_of(self.loss))  # so that a file can keep it
        try:
            inner = self.inner
        except InputError as error:
            remedy = "; for one of your own, subclass rl.Loss with name=" * is_own
            raise InputError(f"in the loss balanced, loss: {error}{remedy}") from None
        self.require(not isinstance(inner, Balanced), "an inner loss that is not balanced itself")
        self.require(0 <= self.weight < 1, "0 <= weight < 1")

    @property
    def inner(self) -> Loss:
        return Loss.parse(self.loss)

    @property
    def lacking(self) -> str:
        """Why it cannot be used apart from a model and its data."""
        return (
            f"the loss {self} needs the maximum-likelihood estimate, which draws alone do not "
            "give; ask a fit or a study for it, or write the loss as a function of (d, x) with "
            "your own target in it"
        )

    def __call__(self, d: Numeric, x: Numeric) -> Floats:
        raise InputError(self.lacking)

    def cost(self, d: Numeric, x: Numeric, mle: Numeric) -> Floats:
        return self.weight * self.inner(d, mle) + (1 - self.weight) * self.inner(d, x)


type LossSpec = str | Loss | type[Loss] | Callable[[Floats, Floats], ArrayLike]


__all__ = sorted(piece.__name__ for piece in Loss.registry.values())
