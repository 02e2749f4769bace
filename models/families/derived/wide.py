"""Runs a formula in logarithms, as a careful author would have rewritten it.

exp(-x) then never underflows, and 1 - exp(-x) or 1 - (1 - exp(-x))**b keeps its digits in both
tails. The logarithms may be arrays, tensors or duals.
"""

from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np

from raylife.inference.core import math
from raylife.inference.core.arrays import Numeric

_ALL_BUT_TIED = 1e-290
_Plain = (int, float, np.integer, np.floating)


class Wide(math.Carrier):
    """A number known by its ``value``, or by its ``sign`` and the ``log`` of its size.

    One that may pass through zero, such as log(t), is known by value: it has no smooth logarithm.
    A sign that is the same everywhere is an int.
    """

    def __init__(self, log: Numeric | None, sign: Numeric | int = 1) -> None:
        self.log, self.sign = log, sign
        self.rest: Wide | None = None  # one less this number, if it was made from that

    @classmethod
    def of(cls, value: Numeric, is_positive: bool = False) -> "Wide":
        if isinstance(value, Wide):
            return value
        if is_positive:
            number = cls(math.log(value))
        elif isinstance(value, _Plain) and value:
            number = cls(np.log(abs(np.float64(value))), 1 if value > 0 else -1)
        else:
            number = cls(None)
        number.value = cast(Numeric, np.float64(value) if isinstance(value, _Plain) else value)
        return number

    @cached_property
    def value(self) -> Numeric:
        size = math.exp(self.log)
        return size if self.is_positive else size * self.sign

    @property
    def is_positive(self) -> bool:
        return self.log is not None and isinstance(self.sign, int) and self.sign == 1

    def logarithm(self) -> Numeric:
        """NaN where the number is negative."""
        if self.log is None:
            return math.log(self.value)
        if self.is_positive:
            return self.log
        return math.where((self.sign > 0) | (self.log < -1e308), self.log, np.nan)

    @classmethod
    def apply(cls, name: str, *values: Numeric) -> Numeric:
        numbers = [cls.of(x) for x in values]
        if name in _RULES:
            return _RULES[name](*numbers)
        if name in _IN_LOGS and all(x.log is not None for x in numbers):
            return _IN_LOGS[name](*numbers)
        return _by_value(name, *numbers)


def _by_value(name: str, *numbers: Wide) -> Wide:
    return Wide.of(math.FUNCTIONS[name](*(x.value for x in numbers)))


def _add(a: Wide, b: Wide) -> Wide:
    assert a.log is not None
    assert b.log is not None
    is_known = isinstance(a.sign, int) and isinstance(b.sign, int)
    if is_known and a.sign == b.sign:
        return Wide(math.logaddexp(a.log, b.log), a.sign)
    is_first = a.log >= b.log
    larger, smaller = math.where(is_first, a.log, b.log), math.where(is_first, b.log, a.log)
    gap = math.where(smaller > -np.inf, smaller - larger, -np.inf)
    if not (_is_unit(a) or _is_unit(b)):  # an exact tie has no logarithm to carry its slope
        gap = math.where(gap >= 0, gap - _ALL_BUT_TIED, gap)
    if is_known:
        step = math.log1mexp(gap)
    else:
        is_same = a.sign * b.sign > 0
        step = math.where(is_same, math.softplus(gap), math.log1mexp(math.where(is_same, -1, gap)))
    return Wide(larger + step, math.where(is_first, 1.0 * a.sign, 1.0 * b.sign))


def _subtract(a: Wide, b: Wide) -> Wide:
    is_complement = _is_unit(a) and a.is_positive
    if b.rest is not None and is_complement:
        return b.rest
    result = a + -b if a.log is not None and b.log is not None else _by_value("subtract", a, b)
    result.rest = b if is_complement else None
    return result


def _is_unit(x: Wide) -> bool:
    return isinstance(x.log, float) and isinstance(x.sign, int) and x.log == 0


def _power(x: Wide, power: Wide) -> Wide:
    if isinstance(power.value, float) and power.value.is_integer() and not x.is_positive:
        if x.log is None:
            return _by_value("power", x, power)
        return Wide(power.value * x.log, x.sign if power.value % 2 else 1)
    return Wide(power.value * x.logarithm())


def _where(condition: Wide, a: Wide, b: Wide) -> Wide:
    if a.log is None or b.log is None:
        return _by_value("where", condition, a, b)
    sign = 1 if a.is_positive and b.is_positive else math.where(condition.value, a.sign, b.sign)
    return Wide(math.where(condition.value, a.log, b.log), sign)


def _gamma_tail(side: int) -> Callable[[Wide, Wide], Wide]:
    return lambda a, x: Wide(math.log_gamma_tails(a.value, x.logarithm())[side])


_RULES: dict[str, Callable[..., Numeric]] = {
    "exp": lambda x: Wide(x.value),
    "expm1": lambda x: -cast(Wide, 1 - math.exp(x)),
    "log": lambda x: Wide.of(x.logarithm()),
    "sqrt": lambda x: x**0.5,
    "square": lambda x: x**2,
    "subtract": _subtract,
    "power": _power,
    "where": _where,
    "gamma": lambda x: Wide(math.gammaln(x.value)) if x.is_positive else _by_value("gamma", x),
    "gammainc": _gamma_tail(0),
    "gammaincc": _gamma_tail(1),
    "erfc": lambda x: math.ndtr(-np.sqrt(2) * x) * 2,
}
_IN_LOGS: dict[str, Callable[..., Numeric]] = {
    "add": _add,
    "negative": lambda x: Wide(x.log, -x.sign),
    "multiply": lambda a, b: Wide(a.log + b.log, a.sign * b.sign),
    "divide": lambda a, b: Wide(a.log - b.log, a.sign * b.sign),
    "log1p": lambda x: math.log(1 + x),
}
