"""Any family with a B-life as a parameter in place of its scale, so that a prior can go on it."""

from functools import partial
from typing import cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.math import log, where
from raylife.inference.core.space import POSITIVE
from raylife.models.families.accelerated import accelerated
from raylife.models.families.law import ALL_AGES, Formulas, Law, made_once

_FAR = 500.0
_FORMULAS = ("logpdf", "logsf", "logcdf", "log_hazard", "log_age", "log_mean")


@made_once
def anchored[F: Formulas](family: type[F], life: str, scale: str, one: float) -> type[F]:
    """The family with ``scale`` held at ``one``, and its clock set to give the B-life ``life``."""
    log_h = np.log(-np.log1p(-float(life[1:]) / 100))

    def evaluate(name: str, *age: Numeric, **values: Numeric) -> Numeric:
        wanted, values[scale] = values.pop(life), cast(Floats, np.float64(one))
        shift = log(wanted) - family.log_age(log_h, **values)
        if name not in ("log_age", "log_mean"):
            # An overflow would cut off the far tail, from which the existence of means is read.
            shift = where(shift > _FAR, _FAR, where(shift < -_FAR, -_FAR, shift))
        return getattr(accelerated(family), name)(*age, log_factor=shift, **values)

    def laws_of(values: Point) -> list[Law]:
        return [Law(family, {name: values.get(name, one) for name in family.parameters})]

    members: dict[str, object] = {name: staticmethod(partial(evaluate, name)) for name in _FORMULAS}
    others = {name: support for name, support in family.parameters.items() if name != scale}
    members |= {"parameters": {life: POSITIVE, **others}, "rate_form": None}
    members["support"] = ALL_AGES  # the family itself applies its own, on its own clock
    members["laws_of"] = staticmethod(laws_of)
    members |= {"searches": family.searches, "suits_nuts": not family.searches()}
    kind = type(f"{family.__name__}By{life}", (family,), members | {"shape_and_scale": None})
    kind.name = family.name  # type: ignore[attr-defined]
    return kind
