"""The joint mode of the posterior, in the parameters as named."""

from collections.abc import Callable
from functools import partial

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.newton import LocalMode
from raylife.inference.core.results import Breach
from raylife.inference.core.space import Space
from raylife.inference.core.targets import At
from raylife.inference.estimators.differences import STEP, Shape, along
from raylife.inference.estimators.expansions import NO_MODE, log_prior
from raylife.inference.estimators.likelihood import Likelihood, Words, as_words


def posterior_mode(likelihood: Likelihood) -> tuple[LocalMode, Words]:
    """Each replicate's mode, and why it has none to use."""
    priors = likelihood.spec.priors
    space = Space({name: x & priors[name].support for name, x in likelihood.space.items()})
    modes = likelihood.highest(lambda at: likelihood.log(at) + log_prior(likelihood, at), space)
    fault = as_words(Breach.of("the posterior's slope is not 0 at its mode"))
    why = np.where(_is_level(likelihood, space, modes), "", fault)
    return modes, np.where(modes.settled, why, NO_MODE).astype(object)


def _is_level(likelihood: Likelihood, space: Space, modes: LocalMode) -> Flags:
    """By PyTensor's score where there is one, and the model's own account of its prior."""

    def slope(log: Callable[[At], Floats], step: float = STEP) -> Floats:
        return Shape.of(along(likelihood.surface(log), space, modes, step)).slope

    numeric, longer = map(partial(slope, likelihood.log), (STEP, 1.5 * STEP))
    score = likelihood.by_pymc(modes.centre, modes.factor, 1)[1]
    total = np.where(np.isfinite(score), score, longer) + slope(likelihood.model.log_prior)
    # A kink near the mode, as a threshold leaves, shows in the change from one step to the other.
    slack = 1e-3 + 10 * np.abs(longer - numeric) + 1e-10 * np.abs(modes.height)[:, None]
    return ~(np.abs(total) > slack).any(axis=1)
