"""What the default model takes for granted, and whether freeing its shape changes the answer."""

from dataclasses import replace

from raylife.fits.fit import Assumption, Fit
from raylife.fits.table import Table
from raylife.inference.check.analysis import Analysis
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import BOUNDS, Result, Statistic, Unit
from raylife.inference.model import bind
from raylife.inference.questions.subjects import Quantity
from raylife.inference.specification import effects_of
from raylife.kinds.general.answer import shown_rows
from raylife.kinds.general.summary import is_rejected
from raylife.kinds.lifetimes.views import data_of, lifetimes_of
from raylife.models.effects.regression import effect_pairs, with_effects
from raylife.models.families.weibull import Weibull

_MATTERS = 0.15  # as a share of a figure, or three times a difference in a probability
_COMPARED = (
    *BOUNDS,
    Statistic.CONFIDENCE,
    *(Statistic.MEDIAN, Statistic.PROBABILITY, Statistic.ESTIMATE, Statistic.CUMULATIVE_MEAN),
)
_SHOWN = (*_COMPARED, Statistic.RISK, Statistic.SAVING)
_LEADS = "Assuming a Weibull shape of 2", "With the shape free"


def shape_of_two(fit: Fit) -> Assumption:
    sentence, other = (
        "No model was named, and rayleigh assumes a Weibull shape of 2.",
        _weibull(fit),
    )
    if other and (_differ(fit, other) or is_rejected(fit)):
        advice = (
            "Weibull does not fit either; try raylife compare."
            if is_rejected(other)
            else "Use --model weibull unless you know the shape."
        )
        sentence += f" With the shape free, the figures or their bounds differ. {advice}"
        return Assumption(sentence, other, "weibull", _LEADS)
    sentence += " Freeing it with --model weibull changes little." if other else ""
    return Assumption(sentence, None, "weibull", _LEADS)


def _weibull(fit: Fit) -> Fit | None:
    """The exact Weibull fit, asked the same questions."""
    if not lifetimes_of(fit).failures:
        return None
    typed = [x.label for x in fit.request.subjects(fit.model) if isinstance(x.about, Quantity)]
    effects = effect_pairs({column: str(x) for column, x in effects_of(fit.model).items()})
    own = {*fit.model.free} - {*fit.defaults}
    try:
        spec = with_effects(Weibull(), effects, data_of(fit))
        spec = spec.with_priors({n: fit.model.priors[n] for n in spec.free if n in own})
        analysis = Analysis(bind(spec, fit.data), "exact", fit.analysis.sampling)
        defaults = [name for name in spec.free if name not in spec.priors]
        other = Fit(fit.kind, analysis, replace(fit.request, of=typed, at=None), defaults, {})
        questions = other.request.questions(analysis.model, analysis.stream)
        other.brief = Table(
            analysis.ask_all(q for q in questions if q.statistic in _SHOWN and not q.loss)
        )
    except InputError:
        return None
    return other if other.brief.rows else None


def _differ(fit: Fit, other: Fit) -> bool:
    """Whether they would lead a reader to different conclusions."""
    own, theirs = (
        {
            (row.quantity, row.given, row.statistic, row.at): row
            for row in shown_rows(x)
            if not row.loss and row.statistic in _COMPARED
        }
        for x in (fit, other)
    )
    if [x["shown"] for x in fit.requirements] != [x["shown"] for x in other.requirements]:
        return True
    return any(_is_far(own[key], theirs[key].value) for key in own.keys() & theirs.keys())


def _is_far(row: Result, b: float | None) -> bool:
    if (a := row.value) is None or b is None:
        return a != b
    if row.statistic in (Statistic.PROBABILITY, Statistic.CONFIDENCE):
        return abs(a - b) > _MATTERS / 3
    if row.about.unit is Unit.PROBABILITY:
        a, b = 1 - a, 1 - b  # 0.999 and 0.99 are far apart
    return abs(a - b) > _MATTERS * max(abs(a), abs(b))
