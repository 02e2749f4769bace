"""Runs an author's own estimator on each data set, and reads what it returns."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.question import Subject
from raylife.inference.core.targets import At
from raylife.inference.estimators.likelihood import Words
from raylife.inference.model import Data
from raylife.inference.questions.subjects import Quantity
from raylife.inference.specification import Specification

type Returned = Mapping[str, ArrayLike | None] | float | None

_NONE = np.full(3, np.nan)


def collected(
    function: Callable[[Data], Returned],
    name: str,
    spec: Specification,
    samples: Iterable[Data],
    subjects: Sequence[Subject],
) -> Iterator[tuple[Floats, Words]]:
    """For each subject: its value and two ends by replicate, and why any value is missing.

    A quantity that the function does not name is evaluated at the parameters that it does.
    """
    results, reasons = [], []
    for data in samples:
        try:
            results.append(_read(function(data), name, spec, subjects))
            reasons.append(f"{name} gave no finite number")
        except InputError:
            raise
        except (ArithmeticError, ValueError, RuntimeError, IndexError) as error:
            results.append({})  # how a solver fails, or a formula on a sample with no failure
            reasons.append(f"{name} raised {type(error).__name__}: {error}"[:200])
        except Exception as error:
            raise InputError(
                f"the estimator {name} raised {error!r}; it must take a {type(data).__name__} "
                f"alone, which has the arrays {', '.join(data.arrays())}"
            ) from error
    keys = {key for result in results for key in result}
    table = {key: np.array([result.get(key, _NONE) for result in results]).T for key in keys}
    for label, given, target, _ in subjects:
        found, why = np.full((3, len(results)), np.nan), np.array(reasons, dtype=object)
        if _key(label) in keys and not given:
            found = table[_key(label)]
        elif lacking := sorted(x for x in target.uses if _key(x) not in keys):
            why[:] = f"{name} gives no estimate of {', '.join(lacking)}" if keys else why
        else:
            point = {x: table.get(_key(x), found)[0] for x in spec.unknowns}
            found[0] = target.value(At(point, replicate=np.arange(len(results))))
            for x in sorted(target.uses & spec.parameters.keys()):
                is_outside = np.isfinite(point[x]) & ~spec.parameters[x].contains(point[x])
                found[0, is_outside], why[is_outside] = np.nan, f"{name} gave an impossible {x}"
        is_known = np.isfinite(found[0])
        yield np.where(is_known, found, np.nan), np.where(is_known, "", why)


@cache
def _key(label: str) -> str:
    """The same for every way to write one quantity."""
    with suppress(InputError):
        return str(Quantity.parse(label))
    return label.strip()


def _read(
    returned: object, name: str, spec: Specification, subjects: Sequence[Subject]
) -> dict[str, Floats]:
    labels = [subject.label for subject in subjects]
    valid = {_key(label) for label in (*spec.unknowns, *labels)}
    if returned is None:
        return {}
    if not isinstance(returned, Mapping):
        # A bare number could be meant for a figure, unless the parameter is what was asked for.
        if len(spec.estimated) > 1 or spec.estimated[0] not in map(str.strip, labels):
            example = ", ".join(f"{x!r}: ..." for x in spec.estimated)
            raise InputError(f"the estimator {name} must name its estimates; return {{{example}}}")
        returned = {spec.estimated[0]: returned}
    found = {}
    for label, value in returned.items():
        if _key(str(label)) not in valid:
            with suppress(InputError):
                Quantity.parse(label)
                continue  # a figure that nobody asked for
            raise unknown(f"quantity from the estimator {name}", str(label), sorted(valid))
        try:
            numbers = np.array(value, dtype=float).ravel()
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if len(numbers) not in (1, 3) or (len(numbers) == 3 and numbers[1] > numbers[2]):
            raise InputError(
                f"the estimator {name} gave {value!r} for {label}; return a number, or "
                "(value, lower, upper)"
            )
        found[_key(label)] = np.r_[numbers, _NONE][:3]
    return found
