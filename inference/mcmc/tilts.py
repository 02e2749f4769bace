"""What tilts a posterior towards the part of its tail that an average needs."""

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import log_abs_expm1
from raylife.inference.core.summaries import Summary
from raylife.inference.core.targets import At, Target, Tilt


def integrand(target: Target, summary: Summary, typical: At) -> Tilt:
    """The log integrand as a function of the continuous parameters alone."""
    centre = target.value(typical)

    def tilt(at: At) -> Floats:
        rest = {name: x[at.replicate] for name, x in typical.items() if name not in at}
        log = summary.log_integrand(target, At(at, **rest) if rest else at, centre)
        assert log is not None
        return np.where(log < np.inf, log, -np.inf)

    return tilt


def departure(tilt: Tilt, typical: At) -> Tilt:
    """The log distance of an integrand from its typical value."""
    centre = np.fmax(tilt(typical), -1e6)

    def distance(at: At) -> Floats:
        log = centre[at.replicate]
        return log + log_abs_expm1(tilt(at) - log)

    return distance
