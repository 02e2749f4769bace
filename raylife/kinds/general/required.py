"""Requirements as an engineer would say them, and where they lie on a plot."""

from collections.abc import Sequence
from typing import NamedTuple

from raylife.fits.fit import Fit
from raylife.inference.core.question import Subject
from raylife.inference.core.results import Basis, Result, Unit, plain_age
from raylife.inference.core.specs import as_list
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import subject_of
from raylife.models.life.quantities import Life, MeanLife, Reliability
from raylife.reporting.sentences import percent
from raylife.reporting.wording import in_sentence, under

_SIGNS = {">=": "at least", ">": "above", "<=": "at most", "<": "below"}
_TOLD = 2  # requirements in a headline


class Required(NamedTuple):
    requirement: Requirement
    subject: Subject
    words: str  # as in "B10 life is at least 500 hours"

    @classmethod
    def of(cls, fit: Fit, text: str) -> "Required":
        needed = Requirement.parse(text)
        subject = subject_of(needed.quantity, fit.model)
        amount = fit.glossary.amount(plain_age(needed.value), subject.about.unit)
        if subject.about.unit is Unit.PROBABILITY:
            amount = f"{100 * needed.value:.10g}%"
        name = in_sentence(fit.glossary.title(subject))
        return cls(needed, subject, f"{name} is {_SIGNS[needed.sign]} {amount}")

    @property
    def point(self) -> tuple[float, float | None] | None:
        """The age that it sets for a new unit, and the share that may have failed by then."""
        match self.subject.about:
            case Reliability(t=age, reached=0):
                return age, 1 - self.requirement.value
            case Life(p=share, reached=0) if self.requirement.value > 0:
                return self.requirement.value, share
            case MeanLife(reached=0) if self.requirement.value > 0:
                return self.requirement.value, None
        return None


def required(fit: Fit) -> list[Required]:
    return [Required.of(fit, text) for text in as_list(fit.request.require)]


def required_ages(fit: Fit) -> list[float]:
    return [x.point[0] for x in required(fit) if x.point]


def required_words(fit: Fit) -> list[str]:
    """For a summary of groups, which gives each one's confidence and not what it is in."""
    found = [x.words for x in required(fit)]
    least = " A group's confidence is the least of these." * (len(fit.requirements) > 1)
    level = f"{100 * fit.request.level:g}% confidence"
    return [f"That {'; and that '.join(found)}, with {level}.{least}"] * bool(found)


def in_a_headline(fit: Fit, claimed: Sequence[Result]) -> list[str]:
    """Whether the requirements are shown, with any that is not first."""
    level = fit.request.level
    short = [x for x in claimed if not Requirement.is_shown(x, level)]
    is_own = not short and any(x.basis and x.basis.own for x in claimed)
    outcome = "not shown" if short else "shown" + " under your prior" * is_own
    if len(claimed) == 1:
        opening = f"The requirement is {outcome}"
    elif len(short) in (0, len(claimed)):
        opening = f"The {len(claimed):,} requirements are {outcome}"
    else:
        opening = f"Of {len(claimed):,} requirements, {len(short):,} "
        opening += f"{'are' if short[1:] else 'is'} {outcome}"
    told = sorted(short or claimed, key=lambda x: x.value or 0)[:_TOLD]
    reasons = "; ".join(_reason(fit, x) for x in told)
    return [f"{opening}: {reasons}."]


def _reason(fit: Fit, claimed: Result) -> str:
    words, level = under(Required.of(fit, claimed.quantity).words, claimed.given), fit.request.level
    if Requirement.is_settled(claimed):
        sure = f"{percent(claimed.value, level)} confidence, where {100 * level:g}% is needed,"
        return f"there is {sure} that {words}"
    if (claimed.basis or Basis()).lacking:
        return f"the default priors give no confidence that {words}"
    return f"no confidence could be settled that {words}"
