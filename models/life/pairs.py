"""Two groups' independent chains, taken draw by draw."""

from collections.abc import Callable

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.points import Points
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.draws import Draws
from raylife.models.families.law import Law

_STRATA = 8


def _paired(first: Points, second: Points) -> tuple[At, At]:
    _, chains, draws = np.minimum(first.shape, second.shape)
    a, b = (At({n: x[:, :chains, :draws] for n, x in p.at.items()}) for p in (first, second))
    return a, b


def ratios(draws: tuple[Points, Points], targets: tuple[Target, Target]) -> Draws:
    """The first group's figure over the second's, as the variable ``x``."""
    a, b = (target.log(at) for target, at in zip(targets, _paired(*draws), strict=True))
    return Draws({"x": np.exp(np.where(a == b, 0, a - b))})


def outliving(
    draws: tuple[Points, Points],
    laws: tuple[Callable[[At], Law], Callable[[At], Law]],
    rng: np.random.Generator,
) -> Draws:
    """As ``x``, the first group's survival at the ages of a few simulated units of the second."""
    points = _paired(*draws)
    first, second = (law(at) for law, at in zip(laws, points, strict=True))
    total: Floats = np.zeros(np.broadcast_shapes(*map(np.shape, points[0].values())))
    for stratum in range(_STRATA):
        share = (stratum + rng.random(total.shape)) / _STRATA
        log_age = second.log_age(np.log(-np.log1p(-share)))
        alive = np.exp(first.logsf(np.exp(np.clip(log_age, -340, 340))))
        total += np.where(log_age == np.inf, 0, alive) / _STRATA
    return Draws({"x": total})
