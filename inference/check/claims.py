"""Bounds and requirements that can be signed.

"Shown at 90%" must be at most 10% likely for a product that only just meets the requirement. A
weak prior does not give that, so under default priors each claim is put to a cautious posterior,
which a model may offer. A user's own prior is taken at its word.
"""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Protocol, runtime_checkable

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.verdicts import condemned
from raylife.inference.core.errors import ImproperPosteriorError
from raylife.inference.core.math import quietly
from raylife.inference.core.points import Points
from raylife.inference.core.progress import counted, step
from raylife.inference.core.results import Basis, Result, Statistic, finite
from raylife.inference.core.specs import in_words
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model, stream
from raylife.inference.questions.claims import Claim
from raylife.inference.reference import reference
from raylife.inference.reference.routes import Reference

type Values = tuple[tuple[str, float], ...]  # of the parameters that are held in a worst case

_MOST_RANGES = 3
_ROUGH = 1e-5  # the tolerance of the search for the worst case
_SLACK = 1e-4  # of a claim, relative
_LEAST_DRAWS, _IN_TAIL = 4000, 40  # in each chain
_END_DRAWS = 2000  # in each chain at an end of a range
_APART = 6.0  # Monte Carlo errors


class NoCautiousPosterior(Exception):
    """The message says why there is none."""


class Cautious(Hashable, Protocol):
    """A cautious posterior. Equal ones must compare equal, so that claims can share their work."""

    @property
    def basis(self) -> Basis:
        """A claim takes the worst case of the parameters in its ``ranges``."""

    def model(self, values: Mapping[str, float]) -> Model:
        """With those parameters held at these values."""


@runtime_checkable
class HasCautiousPosterior(Protocol):
    """A model that can match the classical tests."""

    def cautious(self, defaults: Collection[str], claim: Claim, typical: At) -> Cautious | None:
        """None if the user's own priors leave nothing to replace.

        ``defaults`` names the parameters that were given no prior. Raises `NoCautiousPosterior`.
        """


class Claims:
    """Gives a checked row for each claim, with its `Basis`.

    ``level`` is that of the bounds, and ``method`` that for cautious posteriors, if it is not the
    fit's own.
    """

    def __init__(
        self, analysis: Analysis, defaults: Collection[str], level: float, method: str | None = None
    ) -> None:
        self._analysis, self._defaults = analysis, defaults
        self._level, self._method = level, method or analysis.method
        own = tuple(name for name in analysis.spec.priors if name not in defaults)
        self._own = Basis(own=own, defaults=tuple(defaults))
        self._sketches: dict[Hashable, Reference] = {}
        self._draws: dict[Hashable, Points] = {}

    @quietly
    @step("finding the confidence bounds")
    def rows(self, claims: Iterable[Claim], others: int = 0) -> tuple[Result, ...]:
        """``others`` is as in `judge`."""
        asked = list(claims)
        return tuple(self._row(claim, others + len(asked) - 1) for claim in counted(asked))

    def cases(self, claim: Claim) -> list[tuple[dict[str, float], Analysis]]:
        """Posteriors of which a claim takes the worst, each with the values that it holds fixed.

        They are the ends and the middles of its ranges. Raises `NoCautiousPosterior`.
        """
        if not (cautious := self._cautious(claim)):
            return [({}, self._analysis)]
        ranges = cautious.basis.ranges
        grids = (np.geomspace(*ends, 3).tolist() for ends in ranges.values())
        held = (dict(zip(ranges, values, strict=True)) for values in product(*grids))
        return [(x, self._analysis_at(cautious, tuple(x.items()))) for x in held]

    def _cautious(self, claim: Claim) -> Cautious | None:
        model = self._analysis.model
        if not self._defaults:
            return None
        if not isinstance(model, HasCautiousPosterior):
            raise NoCautiousPosterior(f"{model.spec.title} has no classical test to match")
        found = model.cautious(self._defaults, claim, self._analysis.exact.typical())
        ranges = found.basis.ranges if found else {}
        if len(ranges) > _MOST_RANGES or (ranges and claim.subject.target.uses <= ranges.keys()):
            raise NoCautiousPosterior(f"the data alone do not bound {in_words(ranges)}")
        return found

    def _analysis_at(self, cautious: Cautious, values: Values) -> Analysis:
        def made() -> Analysis:
            model, plain = cautious.model(dict(values)), self._analysis
            if model is plain.model:
                return plain
            return Analysis(model, self._method, self._sampling, tolerance=plain.tolerance)

        try:
            return self._analysis.related((cautious, values, self._method, self._sampling), made)
        except ImproperPosteriorError:
            raise NoCautiousPosterior("these data alone do not bound the figure") from None

    @cached_property
    def _sampling(self) -> Sampling:
        """Quantiles need fewer draws than the fit's moments do, unless they lie far in a tail."""
        sampling = self._analysis.sampling
        if sampling.sampler == "pymc":  # it would compile each of the cautious posteriors anew
            sampling = replace(sampling, sampler="auto")
        if sampling.draws or self._method == "exact":
            return sampling
        draws, tail = self._analysis.chains.draws.shape[2], min(self._level, 1 - self._level)
        return replace(sampling, draws=min(draws, max(_LEAST_DRAWS, int(_IN_TAIL / tail))))

    def _row(self, claim: Claim, others: int) -> Result:
        basis = self._own
        try:
            if cautious := self._cautious(claim):
                return self._cautious_row(claim, cautious, others)
        except NoCautiousPosterior as reason:
            basis = replace(basis, lacking=str(reason))
        question = claim.question()
        if basis.lacking and question.statistic is Statistic.CONFIDENCE:
            return replace(question.blank(), verdict="undefined", note=basis.lacking, basis=basis)
        return replace(self._analysis.ask_all([question], others)[0], basis=basis)

    def _cautious_row(self, claim: Claim, cautious: Cautious, others: int) -> Result:
        values = self._worst(claim, cautious)
        (row,) = self._analysis_at(cautious, values).ask_all([claim.question(dict(values))], others)
        if row.verdict in ("agrees", "unchecked") and row.mcmc is not None:
            fault = self._worse_at_an_end(claim, cautious, values, row)
            row = condemned(row, fault) if fault else row
        return replace(row, basis=cautious.basis)

    @step("seeking the worst case")
    def _worst(self, claim: Claim, cautious: Cautious) -> Values:
        """Along each range in turn: the worst of a grid, or the vertex of a parabola through it."""
        ranges = cautious.basis.ranges
        held = {name: float(np.sqrt(low * high)) for name, (low, high) in ranges.items()}
        for name, ends in ranges.items():

            def strength(x: float, name: str = name) -> float:
                return self._strength(claim, cautious, tuple((held | {name: x}).items()))

            grid = np.geomspace(*ends, 9 if len(ranges) == 1 else 5)
            found = np.array([*map(strength, grid.tolist())])
            least = int(found.argmin())
            held[name], i = float(grid[least]), int(np.clip(least, 1, len(grid) - 2))
            before, middle, after = found[i - 1 : i + 2]
            vertex = (before - after) / (2 * (before - 2 * middle + after))
            between = float(grid[i] * (grid[1] / grid[0]) ** vertex)
            # A gain within the error of the route must not cost a posterior of its own.
            if abs(vertex) < 1 and strength(between) < found[least] - _SLACK:
                held[name] = between
        return tuple(held.items())

    def _strength(self, claim: Claim, cautious: Cautious, values: Values) -> float:
        if (key := (cautious, values)) not in self._sketches:
            self._sketches[key] = reference(cautious.model(dict(values)), _ROUGH)
        try:
            value = claim.question(dict(values)).ask(self._sketches[key]).value[0]
        except NoAnswer:
            value = np.nan
        if np.isnan(value):
            raise NoCautiousPosterior("its worst case could not be found")
        # Rounding must not choose among cases that are equally bad.
        return round(float(np.arcsinh(claim.direction * value * 1e100)), 6)

    def _worse_at_an_end(
        self, claim: Claim, cautious: Cautious, values: Values, row: Result
    ) -> str | None:
        """The exact route chose the worst case, so chains at the ends of each range test it."""
        ranges = cautious.basis.ranges
        for name, end in ((name, end) for name, ends in ranges.items() for end in ends):
            held = dict(values) | {name: end}
            if (key := (cautious, tuple(held.items()))) == (cautious, values):
                continue
            from raylife.inference.mcmc.choice import sampled
            from raylife.inference.mcmc.draws import with_error

            if key not in self._draws:
                model = cautious.model(held)
                sampling = Sampling(stream(model, self._analysis.stream), _END_DRAWS)
                self._draws[key] = sampled(model, sampling).draws
            found = with_error(claim.question(held).ask(self._draws[key]))
            error = np.hypot(finite(found.mcse) or np.inf, row.mcse or np.inf)
            if claim.direction * (row.mcmc - found.value[0]) > _APART * error:
                return (
                    f"{row.statistic} is not at its worst case: {name} = {end:g} gives "
                    f"{found.value[0]:.5g} for {row.mcmc:.5g}"
                )
        return None
