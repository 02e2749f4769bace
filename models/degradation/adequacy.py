"""Whether a model of wear fits, and if not, which would.

Real readings are seldom independent about a unit's curve, and a test of that would reject models
that give the right life. So a bend counts only if the units share it, and only if it moves life.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr, stdtr

from raylife.inference.check.warning import WARNING_RATE, Adequacy
from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.math import quietly
from raylife.inference.core.targets import At
from raylife.models.degradation.least_squares import Curves
from raylife.models.degradation.measurements import TRANSFORMS, Changes
from raylife.models.degradation.model import Degradation, Paths

MATERIAL = 0.05  # the mean change in the log of the units' lives
_STRAY = 0.2  # of the squared residuals
_LEAST_UNITS = 4  # whose own spread can judge a bend
_OF_FREE_POWER = 4.0  # what it must gain in the log-likelihood
_SHARE_OF_THE_REST = 0.2  # of the false alarms, for the tests other than that of a bend


class _Finding(NamedTuple):
    p: float
    fault: str


@quietly
def assess(model: Degradation, point: At) -> Adequacy:
    curves, name = model.curves_at(point), f"{model.wear:g}"
    drift = model.spec.fixed.get("drift") or point.get("drift", 0.0)
    paces = np.exp(-curves.power * model.log_factors(point)[:, 0])
    is_path, bend = isinstance(model, Paths), _bend(curves, "power" in model.spec.free)
    rest = [
        *filter(
            None, _of_rates(model, curves, paces) if is_path else _of_steps(curves, paces, drift)
        )
    ]
    found = [x._replace(p=x.p * len(rest) / _SHARE_OF_THE_REST) for x in rest]
    slight = ""
    if bend is not None:
        bend /= 1 - _SHARE_OF_THE_REST
        moved, remedy = _straightened(model, curves) if bend < WARNING_RATE else (1.0, "")
        if moved > MATERIAL:
            fault = f"the paths bend away from it, which moves life by about {moved:.0%}. {remedy}"
            # A bend fails the other tests too, and its remedy comes first.
            found = [*found * (bend >= WARNING_RATE), _Finding(bend, fault)]
        else:
            slight = f"The paths bend a little, but that moves life by only {moved:.1%}."
    is_bent = bend is not None and bend < WARNING_RATE and not slight
    if not is_bent and (stray := _stray(model, curves)):
        found = [stray]  # which fails the other tests too
    if not (found or slight):
        return Adequacy(None, None, "There are too few readings to test the model.")
    p, fault = min([*found, _Finding(1.0, "")])
    evidence = f"p = {p:.2g}" if p >= 1e-4 else "p < 0.0001"
    if p < WARNING_RATE:
        return Adequacy(False, p, f"The model, {name}, does not fit ({evidence}): {fault}.")
    return Adequacy(True, p, slight or f"The data show no sign that {name} is wrong ({evidence}).")


def _stray(model: Degradation, curves: Curves) -> _Finding | None:
    """One reading that holds much of all the scatter, as a slip of the pen does."""
    changes, squares = curves.changes, curves.residuals**2
    clock = changes.time ** (2 * curves.power)
    gains = np.nan_to_num(squares / (1 - clock / changes.by_unit(clock)[changes.owner]), posinf=0)
    worst, freedom = gains.argmax(), curves.freedom - 1
    share = min(gains[worst] / squares.sum(), 1 - 1e-12)
    p = float(2 * len(gains) * stdtr(freedom, -np.sqrt(freedom * share / (1 - share))))
    if not (freedom > 4 and share > _STRAY and p < 1e-3):
        return None
    row = np.flatnonzero(model.data.time > 0)[worst]
    unit, age, value = (x[row] for x in (model.data.unit, model.data.time, model.data.value))
    return _Finding(
        p,
        f"the reading {value:g} of unit {unit} at age {age:g} lies far off its path. Correct it, "
        "or leave it blank",
    )


def has_noisy_starts(curves: Curves) -> bool:
    """Whether the readings at age 0 differ as noise would make them, and so bias the rates."""
    changes, spread = curves.changes, curves.changes.start.std()
    ends = np.abs(changes.change[changes.lasts])
    matters = spread / np.median(ends) > np.log(curves.lives).std() * curves.power / 2
    return bool(0.4 * curves.noise < spread < 1.6 * curves.noise and matters)


def _bend(curves: Curves, has_free_power: bool) -> float | None:
    """The p-value that the units' residuals share the first shape that the model cannot take."""
    changes = curves.changes
    logs = np.log(changes.time / changes.time[changes.lasts][changes.owner])
    basis: list[Floats] = []
    for degree in range(2 + has_free_power):  # Gram-Schmidt, within each unit
        x = np.exp(curves.power * logs) * logs**degree
        for earlier in basis:
            x = x - changes.by_unit(x * earlier)[changes.owner] * earlier
        size = np.sqrt(changes.by_unit(x * x))
        basis.append(x / np.where(size > 1e-7, size, np.inf)[changes.owner])
    scores = changes.by_unit(curves.residuals * basis[-1])[size > 1e-7]
    if len(scores) >= _LEAST_UNITS:
        spread, freedom = float(scores.std(ddof=1)), len(scores) - 1
    elif len(scores) and (freedom := curves.freedom - len(scores) - has_free_power) > 0:
        squares = float(curves.residuals @ curves.residuals - scores @ scores)
        spread = (max(squares, 0) / freedom) ** 0.5
    else:
        return None
    return float(
        2 * stdtr(freedom, -abs(np.nan_to_num(scores.mean() * np.sqrt(len(scores)) / spread)))
    )


def _moved(curves: Curves, other: Curves) -> float:
    return float(np.expm1(np.abs(np.log(other.lives / curves.lives)).mean()))


def _straightened(model: Degradation, curves: Curves) -> tuple[float, str]:
    """How far life moves under the best of the other curves, and how to ask for that one."""
    data, wear = model.data, model.wear
    scales = {name: data.changes(name) for name in TRANSFORMS if data.takes(name)}
    plain = {name: Curves.of(x, 1.0) for name, x in scales.items()}
    free = {name: Curves.of(x, None) for name, x in scales.items()}
    best = min(free, key=lambda name: free[name].misfit + _OF_FREE_POWER * (name != wear.transform))
    simplest = min(plain, key=lambda name: plain[name].misfit)
    is_enough = _moved(plain[simplest], free[best]) < MATERIAL
    if is_enough and (simplest, 1) != (wear.transform, curves.power):
        words = f"They are straight under transform={simplest} and power=1"
        keys = f"(transform={simplest})" * (simplest != "none")
    elif "power" not in wear.free or best != wear.transform:
        words = f"They follow a power of about {free[best].power:.2g}"
        keys = f"(power=free{f', transform={best}' * (best != 'none')})"
    else:
        remedy = "No power or transform straightens them, as when wear levels off"
        is_past = (curves.changes.change > curves.changes.distance[curves.changes.owner]).sum()
        if is_past > data.has_failed.sum():
            remedy += ". Add --to-level, so that the readings after a failure do not count"
        return _moved(curves, _near_the_level(curves)), remedy
    return _moved(curves, free[best]), f'{words}; give --model "{wear.name}{keys}"'


def _near_the_level(curves: Curves) -> Curves:
    """With the same power, through each unit's three readings that are nearest to its level."""
    changes = curves.changes
    order = np.lexsort((np.abs(changes.change - changes.distance[changes.owner]), changes.owner))
    rows = np.sort(order[np.arange(len(order)) - changes.firsts[changes.owner] < 3])
    own = {name: getattr(changes, name)[rows] for name in Changes._fields[:4]}
    return Curves.of(changes._replace(**own), curves.power)


def _of_rates(model: Degradation, curves: Curves, paces: Floats) -> list[_Finding]:
    """Whether the rates are lognormal, where the readings give them sharply."""
    from scipy.stats import shapiro

    rates, errors = curves.rate / paces, curves.error / paces
    if len(rates) < 8 or not np.median(rates / errors) > 10 or has_noisy_starts(curves):
        return []
    logs = np.log(np.maximum(rates, errors))
    if np.ptp(np.log(errors)) > 1 and logs.std() < 3 * np.max(errors / np.exp(logs)):
        return []  # unequal errors would pass for heavy tails
    odd = model.data.names[np.abs(logs - np.median(logs)).argmax()]
    fault = (
        f"the units' rates are not lognormal, and that of {odd} is the furthest out. Look at the "
        "paths, and fit units that wear in another way apart, or give their cause with --effect"
    )
    return [_Finding(float(shapiro(logs[:5000]).pvalue), fault)]


def _of_steps(curves: Curves, paces: Floats, drift: Reals) -> list[_Finding]:
    """Whether the units share one drift, and whether one step is independent of the next."""
    changes = curves.changes
    spans = changes.steps(changes.time**curves.power) * paces[changes.owner]
    steps, totals = changes.steps(changes.change), changes.by_unit(spans)
    scores = (steps - drift * spans) / np.sqrt(spans)
    scores, found = scores / np.sqrt(np.mean(scores**2)), []
    if len(totals) > 1 and curves.freedom >= len(totals):
        between = np.sum(changes.by_unit(scores * np.sqrt(spans)) ** 2 / totals)
        fault = "some units wear faster than others throughout. Use --model path"
        found.append(_Finding(float(chdtrc(len(totals) - 1, between)), fault))
    if (pairs := (scores[1:] * scores[:-1])[np.diff(changes.owner) == 0]).size >= 10:
        fault = "low steps follow high ones, as errors of measurement make them. Use --model path"
        found.append(_Finding(float(ndtr(pairs.sum() / np.sqrt(len(pairs)))), fault))
    return found
