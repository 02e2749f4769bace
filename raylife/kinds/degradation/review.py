"""Whether a model of wear fits, and how far its figures reach beyond the measurements."""

from typing import cast

import numpy as np

from raylife.fits.fit import Fit, Review
from raylife.fits.sketch import typical
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError
from raylife.kinds.lifetimes.review import of_conditions
from raylife.models.degradation.adequacy import assess, has_noisy_starts
from raylife.models.degradation.model import Degradation
from raylife.models.effects.regression import Regression
from raylife.models.families.law import LOG_MEDIAN_HAZARD
from raylife.reporting.wording import number

_NOISY = (
    "The readings at age 0 differ by about their noise, and each is taken as exact. That makes the "
    "units seem to differ more than they do. If they start alike, give --initial {:.5g}."
)
_FAR = 5.0  # times the longest test


def degradation_of(fit: Fit) -> Degradation:
    if not isinstance(model := fit.analysis.model, Degradation):
        raise InputError("this needs a fit of measurements; make one with rl.degradation")
    return model


def reviewed(fit: Fit) -> Review:
    """All but the warnings about priors."""
    model = degradation_of(fit)
    adequacy, (is_far, reach) = assess(model, typical(fit)), _reach(fit)
    found = [Caution("reading", words) for words in model.data.warnings]
    if has_noisy_starts(model.curves_at(typical(fit))):
        found.append(Caution("reading", _NOISY.format(model.data.initial.mean())))
    found += [Caution("misfit", adequacy.message)] * (adequacy.adequate is False)
    found += [Caution("extrapolation", reach)] * is_far
    remarks = [("Level", reach)] * (not is_far)
    if isinstance(model.spec, Regression):
        cautions, more = of_conditions(cast(Regression, model.spec), model.units, fit.request.given)
        found, remarks = found + cautions, remarks + more
    return Review(adequacy, tuple(found), remarks)


def _reach(fit: Fit) -> tuple[bool, str]:
    """Whether the level lies far beyond the measurements, and how far."""
    model = degradation_of(fit)
    data, changes = model.data, model.data.changes("none")
    shares = changes.change[changes.lasts] / changes.distance
    laws = model.spec.laws(typical(fit), model.units.place[:, None])
    times = float(np.min(np.exp(laws.log_age(LOG_MEDIAN_HAZARD)) / data.ages[:, None]))
    gone = f"the median unit has gone {max(np.median(shares), 0):.0%} of the way"
    if failed := int(data.has_failed.sum()):
        rest = f", and {gone}" * bool(np.median(shares) < 1)
        return False, f"{failed:,} of the {len(shares):,} units reached the level on test{rest}."
    where = " even at the harshest conditions tested" * isinstance(model.spec, Regression)
    return times > _FAR, (
        f"No unit has reached the level: {gone}, and the furthest {max(shares.max(), 0):.0%}. The "
        f"median life is {number(times, 2)} times the length of the test{where}, so it rests "
        "on the paths' keeping their shape."
    )
