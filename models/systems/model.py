"""A system bound to its parts. Its posterior is the product of theirs, so it has no likelihood."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from raylife.inference.check.routes import HasGaps
from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.results import Basis
from raylife.inference.core.targets import At
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model, binds
from raylife.inference.questions.claims import Claim
from raylife.inference.reference.known import KnownReference
from raylife.inference.reference.routes import Reference
from raylife.models.families import identities
from raylife.models.systems.cautious import CautiousFits, cautious_fits
from raylife.models.systems.parts import Parts, Source
from raylife.models.systems.reference import ProductReference
from raylife.models.systems.simulation import is_slope
from raylife.models.systems.specification import System, ask_the_parts

if TYPE_CHECKING:  # an exact fit imports neither PyMC nor ArviZ
    import pymc as pm

    from raylife.inference.mcmc.chains import Chains


@binds(System)
class SystemModel(Model):
    """``instead`` has a cautious version of some of its fits."""

    spec: System
    data: Parts

    def __init__(
        self, spec: System, data: Parts, instead: Mapping[Source, Source] | None = None
    ) -> None:
        super().__init__(spec, data)
        self._posteriors = {x: (instead or {}).get(x, x) for x in data.estimated}

    def log_likelihood(self, point: Point) -> Floats:
        ask_the_parts("likelihood")

    def to_pymc(self) -> "pm.Model":
        ask_the_parts("PyMC model")

    @property
    def affords_tails(self) -> bool:
        return False

    def fingerprint(self) -> Iterable[Floats]:
        return (x for fit in self._posteriors.values() for x in fit.model.fingerprint())

    def reference(self, tolerance: float) -> Reference:
        if not self._posteriors:
            return KnownReference(self)
        return ProductReference(self, self.spec, self._posteriors, tolerance)

    def chains(
        self, sampling: Sampling, stored: "Mapping[Source, Chains] | None" = None
    ) -> "Chains":
        """``stored`` has those that the fits bring."""
        from raylife.models.systems.draws import Factor, side_by_side

        names, own = self.data.estimated, stored or {}
        factors = [Factor(x.model, names[fit], own.get(x)) for fit, x in self._posteriors.items()]
        return side_by_side(factors, sampling)

    def identities(self, at: At) -> Iterator[str | None]:
        for source in self.data.sources:
            used = self._posteriors.get(source, source)
            faults = [*used.model.identities(used.reference().landmarks())]
            own = source.reference().landmarks()
            faults += [identities.misplaced(x.life, own) for x in self.data.of(source)]
            yield from (f"for {source.name}, {x}" for x in faults if x)
        first = At({name: x[:1] for name, x in at.items()})
        law = self.spec.law(first)
        yield from self.spec.simulated(first).survival(law)
        yield is_slope(self.spec.diagram, self.data.by_name, first, law)

    def gap(self, landmarks: At) -> str | None:
        return next(self._gaps(is_far=False), None)

    def far_gap(self, landmarks: At) -> str | None:
        return next(self._gaps(is_far=True), None)

    def _gaps(self, is_far: bool) -> Iterator[str]:
        for source in self.data.sources:
            if not isinstance(model := source.model, HasGaps):
                continue
            if gap := (model.far_gap if is_far else model.gap)(source.reference().landmarks()):
                yield f"for {source.name}, {gap}"

    def cautious(self, defaults: Collection[str], claim: Claim, typical: At) -> "_Cautious | None":
        fits = cautious_fits(self.spec, claim, typical)
        return _Cautious(self, fits) if fits else None


@dataclass(frozen=True)
class _Cautious:
    plain: SystemModel
    fits: CautiousFits

    @property
    def basis(self) -> Basis:
        return self.fits.basis

    def model(self, values: Mapping[str, float]) -> Model:
        instead = self.fits.versions(values)
        if all(fit is version for fit, version in instead.items()):
            return self.plain
        return SystemModel(self.plain.spec, self.plain.data, instead)
