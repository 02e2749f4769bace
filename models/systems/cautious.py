"""The cautious posterior of a system: the product of those of its fits, where that is cautious.

A system's cumulative hazard is a sum over what lies in series, and so convex in the parts' log
hazards. Every part's uncertainty then counts against a claim of long life. Redundancy among uses
of one fit keeps that so. But a part that something else backs up can do only so much harm, so the
luckiest test speaks for the block, and the product of several fits then claims too much. So it does
if the claim is that life is short. With one fit alone, a bound on reliability is that fit's own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from raylife.inference.check.claims import Cautious, HasCautiousPosterior, NoCautiousPosterior
from raylife.inference.core.results import Basis, Statistic
from raylife.inference.core.specs import in_words
from raylife.inference.core.targets import At
from raylife.inference.questions.claims import Claim
from raylife.models.life.quantities import FromAnAge, Hazard, LifeFigure, Share
from raylife.models.systems.diagram import blocks, uses
from raylife.models.systems.moments import of_one_fit
from raylife.models.systems.parts import Source
from raylife.models.systems.specification import System


@dataclass(frozen=True)
class CautiousFits:
    """The cautious posterior of each fit that has default priors to replace."""

    each: tuple[tuple[Source, Cautious], ...]
    basis: Basis = field(compare=False)

    def versions(self, values: Mapping[str, float]) -> dict[Source, Source]:
        """Each fit's, with its own share of the values of a worst case."""
        return {
            fit: fit.version(own, {name: values[fit.named(name)] for name in own.basis.ranges})
            for fit, own in self.each
        }


def cautious_fits(spec: System, claim: Claim, typical: At) -> CautiousFits | None:
    """See ``HasCautiousPosterior``."""
    found = {x: _of_fit(spec, x, claim, typical) for x in spec.parts.estimated if x.defaults}
    if not (each := {fit: own for fit, own in found.items() if own}):
        return None
    _require_cautious_product(spec, claim)
    ranges = {x.named(n): ends for x, own in each.items() for n, ends in own.basis.ranges.items()}
    own = tuple(name for name in spec.priors if name not in spec.defaults)
    return CautiousFits(tuple(each.items()), Basis(True, own, ranges))


def _require_cautious_product(spec: System, claim: Claim) -> None:
    parts, about = spec.parts, claim.subject.about
    for block in (x for x in blocks(spec.diagram) if not x.is_series):
        fits = {parts.by_name[x].source.name for x in uses(block) if parts.by_name[x].names}
        if fits and (isinstance(about, Hazard) or (isinstance(about, FromAnAge) and about.reached)):
            raise NoCautiousPosterior("with redundancy, only life from new has a classical test")
        backing = {parts.by_name[x].source.name for x in uses(block)}
        if fits and len(backing) > 1 and len(parts.estimated) > 1:
            raise NoCautiousPosterior(
                f"{in_words(sorted(backing), most=3)} back each other up and are not one fit, "
                "which has no classical test to match"
            )
    is_of_long_life = claim.is_at_least == (about.safe_bound is Statistic.LOWER_BOUND)
    if len(parts.estimated) > 1 and not is_of_long_life:
        raise NoCautiousPosterior("several fits together can show only that life is long")


def _of_fit(spec: System, fit: Source, claim: Claim, typical: At) -> Cautious | None:
    subject, model = claim.subject, fit.model
    if not isinstance(subject.about, LifeFigure) or isinstance(subject.about, Share):
        raise NoCautiousPosterior("only the life of a system has a classical test to match")
    target = of_one_fit(subject.target, spec.parts.estimated[fit], typical)
    try:
        if not isinstance(model, HasCautiousPosterior):
            raise NoCautiousPosterior(f"{model.spec.title} has no classical test to match")
        claims = (
            replace(claim, subject=subject._replace(given=part.given, target=target))
            for part in spec.parts.of(fit)
        )
        first, *others = (
            model.cautious(fit.defaults, x, fit.reference().typical()) for x in claims
        )
        if any(x != first for x in others):
            raise NoCautiousPosterior("each of its conditions needs a classical test of its own")
    except NoCautiousPosterior as reason:
        raise NoCautiousPosterior(f"for {fit.name}, {reason}") from None
    return first
