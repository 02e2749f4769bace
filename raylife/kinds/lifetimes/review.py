"""Whether a model fits life data, and what its figures assume beyond them."""

from textwrap import shorten
from typing import cast

import numpy as np

from raylife.fits.fit import Fit, Review
from raylife.fits.sketch import draws_of, typical
from raylife.inference.check.warning import Adequacy, Caution
from raylife.inference.core.specs import Several, as_list
from raylife.inference.core.targets import At
from raylife.inference.questions.subjects import Prediction
from raylife.inference.specification import Conditions, placed
from raylife.kinds.lifetimes.views import data_of, lifetimes_of, rows_of
from raylife.models.data.rows import Rows
from raylife.models.effects.mission import short_label
from raylife.models.effects.regression import Regression
from raylife.models.effects.stepped import SteppedRegression
from raylife.models.life.new_unit import NewUnit
from raylife.models.life.predictions import Failures, Forecast
from raylife.models.life.quantities import FromAnAge
from raylife.models.lifetimes import conditions
from raylife.models.lifetimes.adequacy import assess
from raylife.models.lifetimes.known import assess_any
from raylife.models.lifetimes.remedies import remedy
from raylife.models.lifetimes.unstated_steps import unstated_steps


def reviewed(fit: Fit) -> Review:
    """All but the warnings about priors."""
    model, point = lifetimes_of(fit), _tested_at(fit)
    untested = Adequacy(None, None, "With so many levels, the test of the model needs MCMC.")
    adequacy = untested if point is None else assess_any(model, point, assess)
    found = [Caution("reading", sentence) for sentence in data_of(fit).warnings]
    if adequacy.adequate is False:
        found.append(Caution("misfit", adequacy.message + remedy(model)))
    beyond, limited = _of_warranty(fit)
    found += _unreached(fit) + beyond
    if not isinstance(model.spec, Regression):
        return Review(adequacy, tuple(found), limited)
    cautions, remarks = _of_effects(fit, model.spec, point)
    return Review(adequacy, (*found, *cautions), remarks + limited)


def _of_warranty(fit: Fit) -> tuple[list[Caution], list[tuple[str, str]]]:
    """The data know no age past the warranty, so a count stops there or else starts too young."""
    data, asked = data_of(fit), map(Prediction.parse, as_list(fit.request.predict))
    counts = [x.arguments() for x in asked if isinstance(x, Failures | Forecast)]
    limits = [cast(float, x.get("limit") or x.get("by") or 0) for x in counts]
    if not (data.warranty and limits):
        return [], []
    past = data.units @ ((data.lower == data.warranty) & (data.upper == np.inf))
    caution = (
        f"{past:,.0f} running units have passed the warranty, and a count beyond it takes them "
        f"all to be of age {data.warranty:g}. If they wear out, it is too low."
    )
    remark = f"Failures count only up to age {data.warranty:g}, where the warranty ends."
    return (
        [Caution("extrapolation", caution)] * bool(past and max(limits) > data.warranty),
        [("Limit", remark)] * (0 in limits),
    )


def _unreached(fit: Fit) -> list[Caution]:
    """On each age that was asked about, and that a typical law lets no unit reach."""
    ages = (
        x.about.reached
        for claim in fit.request.claims(fit.model)
        if isinstance((x := claim.subject).about, FromAnAge) and x.about.reached
        for spec in placed(fit.model, x.given).values()
        if NewUnit(spec, x.about).law(typical(fit)).logsf(x.about.reached) == -np.inf
    )
    words = (
        "Under this model a unit most likely cannot reach age {:g}. Where it cannot, it is taken "
        "to fail at once, with no life left."
    )
    return [Caution("extrapolation", words.format(age)) for age in dict.fromkeys(ages)]


def _tested_at(fit: Fit) -> At | None:
    """The centre of many levels fits each too well, while a draw leaves honest residuals."""
    if not conditions.is_overfitted(lifetimes_of(fit)):
        return typical(fit)
    if fit.method == "exact":
        return None
    return At(typical(fit), **{name: x[0, -1:] for name, x in draws_of(fit).items()})


def _of_effects(
    fit: Fit, spec: Regression, point: At | None
) -> tuple[list[Caution], list[tuple[str, str]]]:
    cautions, remarks = [], []
    if point is not None:
        shape = conditions.one_shape(spec, rows_of(fit), point)
        if shape.adequate is False:
            cautions.append(Caution("misfit", shape.message))
        else:
            remarks.append(("Shape", shape.message))
    cautions += [Caution("reading", x) for x in unstated_steps(data_of(fit), spec.effects)]
    if isinstance(spec, SteppedRegression) and fit.request.predict:
        ahead = conditions.steps_to_come(spec, data_of(fit).rows)
        cautions += [Caution("extrapolation", words) for words in ahead]
    beyond, more = of_conditions(spec, data_of(fit).rows, fit.request.given)
    return cautions + beyond, remarks + more


def of_conditions(
    spec: Regression, rows: Rows, given: Several[Conditions]
) -> tuple[list[Caution], list[tuple[str, str]]]:
    """Cautions and remarks on where the figures are wanted."""
    cautions, remarks = [], []
    if not given:
        where = (f"a new {t.column}" if t.pool else f"{t.column}={t.reference}" for t in spec.terms)
        words = f"Life figures are for {', '.join(where)}; --given sets other conditions."
        remarks.append(("Given", words))
    for text in (x for x in placed(spec, given) if x and short_label(x) != x):
        remarks.append(("Given", f"{shorten(text, 240, placeholder=' ...')}; and so on again."))
    wanted = placed(spec, given).values()
    for is_beyond, words in dict.fromkeys(x for s in wanted for x in conditions.reach(s, rows)):
        if is_beyond:
            cautions.append(Caution("extrapolation", words))
        else:
            remarks.append(("Reach", words))
    return cautions, remarks
