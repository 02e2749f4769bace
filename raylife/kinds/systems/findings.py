"""What is found of each part: its share of the failures, and of the uncertainty."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from raylife.fits.fit import Fit
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Question
from raylife.inference.core.results import Result, Statistic, Unit
from raylife.inference.core.specs import as_list
from raylife.inference.questions import asking
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import subject_of
from raylife.models.life.quantities import FromAnAge, Hazard, Life, Reliability, Share
from raylife.models.systems.diagram import uses
from raylife.models.systems.parts import Part
from raylife.models.systems.specification import System
from raylife.models.systems.uncertainty import Uncertainty
from raylife.reporting.findings import findings


class OfPart(NamedTuple):
    """``uncertainty`` is that of its fit, and so the same for all the parts that rest on it."""

    part: Part
    uses: int
    share: Result | None
    uncertainty: Result | None


def system_of(fit: Fit) -> System:
    return cast(System, fit.model)


@quietly
def further_questions(fit: Fit, rows: Sequence[Result]) -> list[Question]:
    """The mean of each share that the rows lack, and the uncertainty from each of several fits."""
    spec, asked = system_of(fit), []
    if not spec.unknowns:
        return []
    known = [x.about for x in findings(rows) if x.mean]
    for share in (x for name in spec.parts.by_name if (x := Share(part=name)) not in known):
        subject = subject_of(share, spec)
        mean = asking.loss_questions(subject.target, "squared")[0]
        # Of a chance only the absolute error matters, even if a few draws rule a tiny one.
        asked += subject.put([replace(mean, statistic=Statistic.MEAN, loss=None, is_chance=True)])
    if len(spec.parts.estimated) > 1 and (age := telling_age(fit, rows)):
        asked += map(Uncertainty(spec, age).question, spec.parts.estimated)
    return asked


@quietly
def telling_age(fit: Fit, rows: Sequence[Result]) -> float | None:
    """That of the first requirement or figure that has one, or else about the B10 life."""
    spec, ages = system_of(fit), []
    for needed in map(Requirement.parse, as_list(fit.request.require)):
        ages.append((subject_of(needed.quantity, spec).about, needed.value))
    for row in (x for x in rows if x.statistic is Statistic.MEDIAN and x.value):
        ages.append((row.about, float(f"{row.value:.3g}")))
    typical = Life(0.1).target(spec).value(fit.analysis.exact.typical())
    ages.append((Life(0.1), float(f"{typical.item():.3g}")))
    for about, value in ages:
        is_at_an_age = isinstance(about, Reliability | Hazard)
        age = about.t if isinstance(about, Reliability | Hazard) else value
        if (is_at_an_age or about.unit is Unit.AGE) and 0 < age < 1e300:
            return age + (about.reached if isinstance(about, FromAnAge) else 0)
    return None


def by_part(fit: Fit) -> list[OfPart]:
    spec = system_of(fit)
    shares = {x.about: x.mean for x in findings(fit.brief) if x.mean}
    indices = fit.brief.where(statistic=Statistic.VARIANCE_SHARE)
    of_fit = dict(zip(spec.parts.estimated, indices, strict=False))
    return [
        OfPart(
            part, uses(spec.diagram)[name], shares.get(Share(part=name)), of_fit.get(part.source)
        )
        for name, part in spec.parts.by_name.items()
    ]


def to_test(found: Sequence[OfPart]) -> list[OfPart]:
    """The fit whose uncertainty matters most, and then any that the errors cannot tell from it."""

    def index(x: OfPart) -> float:
        return (x.uncertainty and x.uncertainty.value) or 0.0

    def error(x: OfPart) -> float:
        return (x.uncertainty and (x.uncertainty.mcse or x.uncertainty.error)) or 0.0

    fits = [x for x in found if x.part.names and x.part.name == x.part.source.name]
    if len(fits) < 2:
        return fits
    ranked = sorted((x for x in fits if index(x) > 0), key=index, reverse=True)
    return [x for x in ranked if index(ranked[0]) - index(x) <= 2 * (error(ranked[0]) + error(x))]
