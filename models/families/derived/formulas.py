"""A law's logarithms, density and quantiles, from one of its tails."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from raylife.inference.core import math
from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.space import Support
from raylife.models.families.derived.dual import Dual
from raylife.models.families.derived.wide import Wide

FARTHEST = 700.0  # of the log of an age
_MOST_STEPS = 130  # every other one halves the bracket

type Formula = Callable[..., Numeric]  # of an age, and the parameters by name


@dataclass(frozen=True)
class Written:
    """A formula as its author wrote it: ``sf``, ``cdf``, ``pdf``, ``logsf`` or ``logcdf``."""

    name: str
    formula: Formula
    supports: Mapping[str, Support]

    def _run(self, t: Numeric, values: Point) -> Wide:
        wide = {n: Wide.of(x, self.supports[n].lower >= 0) for n, x in values.items()}
        try:
            result = Wide.of(self.formula(Wide.of(t, is_positive=True), **wide))
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"cannot run {self.formula.__qualname__}: {error}. It must take (t, "
                f"{', '.join(self.supports)}), use the functions of raylife.math alone, and "
                "choose with where, not if"
            ) from error
        return Wide(result.value) if self.name.startswith("log") else result

    def log(self, t: Numeric, values: Point, of: str) -> Numeric:
        """The log of the ``sf``, the ``cdf`` or the ``pdf``."""
        result = self._run(t, values)
        return (result if self.name.endswith(of) else cast(Wide, 1 - result)).logarithm()

    def logpdf(self, t: Numeric, values: Point) -> Numeric:
        """Each route differentiates for itself: PyTensor on tensors, and duals on arrays."""
        # A CDF written as 1 - S has a smooth logarithm further out as S.
        pt, sign = math.backend(t, *values.values()), -1 if self.name.endswith("sf") else 1
        if pt is np:
            age = Dual(t := np.asarray(t, dtype=float), t)
        else:
            age = t = t + pt.zeros_like(pt.add(t, *values.values()), dtype="float64")
        result = self._run(age, values)
        result, sign = (result, sign) if result.rest is None else (result.rest, -sign)
        log = result.logarithm()
        if pt is np:
            dual = cast(Dual, log)
            log, slope = dual.value, dual.slope
        else:
            slope = t * pt.grad(log.sum(), t)
        # The slope overflows a little before the logarithm does.
        return math.where(log < -1e290, -np.inf, log + math.log(sign * slope) - math.log(t))


def root(logsf: Formula, log_h: Floats, values: Point, low: Floats, high: Floats) -> Floats:
    """The log age, between two, at which the cumulative hazard reaches exp(``log_h``).

    The log hazard is nearly straight in the log age, so secant steps inside the bracket take
    under half the time of SciPy's ``find_root``, which would slow the whole fit.
    """
    result = np.full(log_h.size, np.nan)
    index, goal = np.arange(log_h.size), log_h.ravel()
    point = {name: x.ravel() for name, x in values.items()}
    ends = low.ravel(), high.ravel()
    low, high = (
        np.clip(x + pad, -FARTHEST, FARTHEST) for x, pad in zip(ends, (-1e-6, 1e-6), strict=True)
    )
    y = np.clip(0.0, low, high)
    before = last_gap = np.full(len(y), np.nan)
    for step in range(_MOST_STEPS):
        spent = -logsf(np.exp(y), **{name: x[index] for name, x in point.items()})
        gap = np.log(np.maximum(spent, 0)) - goal[index]
        # A formula that fails far out is taken to have reached its limit there.
        gap = np.where(np.isnan(gap) & (np.abs(y) > 20), np.inf * y, gap)
        low, high = np.where(gap < 0, y, low), np.where(gap > 0, y, high)
        move = -gap * ((y - before) / (gap - last_gap) if step else 0.5)
        is_found = (gap == 0) | ((np.abs(move) < 1e-10) & (np.abs(gap) < 1e-6))
        is_done = is_found | ~(high - low > 1e-12) | np.isnan(gap)
        result[index[is_done]] = np.where(
            np.isnan(gap), np.nan, y + np.where(is_found & (gap != 0), move, 0)
        )[is_done]
        before, last_gap, y = y, gap, y + move
        is_sound = (y > low) & (y < high) & (step < 10 or step % 2 == 0)
        y = np.where(is_sound, y, np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2))
        if is_done.any():
            state = (x[~is_done] for x in (index, y, low, high, before, last_gap))
            index, y, low, high, before, last_gap = state
        if not len(index):
            break
    beyond = np.abs(result) > FARTHEST - 1e-6
    return np.where(beyond, np.where(result > 0, *ends[::-1]), result).reshape(log_h.shape)
