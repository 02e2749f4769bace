"""Whether a process fits a log, and what its figures assume beyond it."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from raylife.fits.fit import Fit, Review
from raylife.fits.sketch import some_points, typical
from raylife.inference.check.warning import WARNING_RATE, Adequacy, Caution
from raylife.inference.core.errors import InputError
from raylife.inference.core.targets import At
from raylife.kinds.lifetimes.review import of_conditions
from raylife.models.effects.regression import Regression
from raylife.models.lifetimes.known import assess_any
from raylife.models.repairs.adequacy import assess, clumping_caution
from raylife.models.repairs.log import RepairLog
from raylife.models.repairs.model import RepairProcess
from raylife.models.repairs.nonparametric import laplace
from raylife.models.repairs.specification import MINIMAL

_CLEAR = 0.01  # the p-value of a trend that a fit must not reverse


def process_of(fit: Fit) -> RepairProcess:
    return cast(RepairProcess, fit.analysis.model)


def tested_at(fit: Fit) -> At:
    """The centre of pooled levels fits each too well, while a draw leaves honest residuals."""
    return some_points(fit, 1) if fit.model.latent else typical(fit)


def reviewed(fit: Fit) -> Review:
    """All but the warnings about priors."""
    model = process_of(fit)
    try:
        adequacy = assess_any(model, tested_at(fit), assess)
    except InputError:
        adequacy = Adequacy(None, None, "With so many levels, the test of the model needs MCMC.")
    told = (*model.log.warnings, clumping_caution(model))
    found, remarks = [Caution("reading", words) for words in told if words], [*_assumed(model)]
    if adequacy.adequate is False:
        found.append(Caution("misfit", adequacy.message))
        remarks.append(("Trend", _without_model(model.log)))
    elif contrary := _against_the_log(model, typical(fit)):
        found.append(Caution("misfit", contrary))
    if isinstance(life := model.spec.life, Regression):
        cautions, more = of_conditions(life, model.log.spells.rows, fit.request.given)
        found, remarks = found + cautions, remarks + more
    return Review(adequacy, tuple(found), remarks)


def _against_the_log(model: RepairProcess, point: At) -> str | None:
    """A family whose hazard must turn down can follow a rising rate, and then call it falling."""
    spec, (score, p) = model.spec, laplace(model.log)
    if spec.repair != MINIMAL or spec.effects or not p < _CLEAR:
        return None
    mean = spec.mean_function(point, model.log.now)
    if (score * (mean.log_intensity + np.log(model.log.now) - mean.log_events) >= -1e-9).all():
        return None
    return (
        f"The trend under {spec.title} is the opposite of the log's. {_without_model(model.log)} "
        "Use weibull, or rank families with raylife compare."
    )


def _without_model(log: RepairLog) -> str:
    """What is left to say of the trend once the model is rejected."""
    score, p = laplace(log)
    evidence = "Laplace's test, " + (f"p = {p:.2g}" if p >= 1e-4 else "p < 0.0001")
    way = f"a rate that {'rises' if score > 0 else 'falls'} with age"
    return f"With no model, the log shows {way if p < WARNING_RATE else 'no trend'} ({evidence})."


def _assumed(model: RepairProcess) -> Iterator[tuple[str, str]]:
    if model.spec.repair != MINIMAL and model.log.repairs.max() > 1:
        yield "Ties", "Repairs at one age each count at the hazard that came before the first."
