"""The cautious posterior of life data, which claims no more than the classical tests do.

Its prior is flat in the location of ln t, in each effect, and in the log of the spread of ln t.
Under type II censoring its bounds are then the exact conditional ones (Lawless 2003, chapter 5).
Where the clock stopped the test, it is weighted as if one more unit had just failed. Where few
failures say nothing of a shape, a claim takes the worst one. docs/confidence.md has the rest.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from raylife.inference.check.claims import NoCautiousPosterior
from raylife.inference.core.arrays import Flags
from raylife.inference.core.results import Askable, Basis
from raylife.inference.core.space import Support
from raylife.inference.core.targets import At
from raylife.inference.model import Model
from raylife.inference.priors.prior import Prior
from raylife.inference.priors.standard import Jeffreys, Uniform
from raylife.inference.questions.claims import Claim
from raylife.inference.specification import placed
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import merged
from raylife.models.effects.mission import values_in
from raylife.models.effects.regression import Regression
from raylife.models.effects.terms import Term, label
from raylife.models.families.family import Family
from raylife.models.families.law import LOG_MEDIAN_HAZARD
from raylife.models.families.modes import Modes
from raylife.models.families.offers import modes_of
from raylife.models.families.specification import LifetimeSpec
from raylife.models.life.quantities import Acceleration, LifeFigure, Share
from raylife.models.lifetimes.independent import IndependentUnits
from raylife.models.lifetimes.one_more_failure import Location, OneMoreFailure

type ByModes = tuple[str | None, str | None]  # a figure's mode, and the one that it is without

SHAPES = (0.5, 10.0)  # Weibull's, or 1 over the spread of ln t
_PLAUSIBLE = np.linspace(0.025, 0.975, 191)  # quantiles of the default prior of any other shape
_EARLY_AND_LATE = np.array([-4.0, 0.0])  # log cumulative hazards
_LARGEST_LOG = 500.0
_STEP = 0.01  # of the locations, to see which way a figure moves


class _FlatInLog(Jeffreys):
    """Above a least shape, under which a scale would overflow."""

    least: float

    @property
    def support(self) -> Support:
        return Support(self.least)

    def gamma_kernel(self) -> None:  # type: ignore[override]
        return None


@dataclass(frozen=True)
class CautiousPosterior:
    """``flat`` has the priors that replace defaults.

    ``counted`` is None if no failure is imagined. Otherwise it says of which modes and units that
    failure is, and ``locations`` are those of `OneMoreFailure`.
    """

    plain: IndependentUnits
    flat: tuple[tuple[str, Prior], ...]
    counted: tuple[ByModes, frozenset[int]] | None
    locations: tuple[Location, ...]
    basis: Basis = field(compare=False)

    def model(self, values: Mapping[str, float]) -> Model:
        spec = self.plain.spec.with_priors(dict(self.flat)).fixing(values)
        is_plain = spec.priors == self.plain.spec.priors
        model = self.plain if is_plain else self.plain.with_spec(spec)
        if not self.counted:
            return model
        modes, places = self.counted
        spells, own = spec.spells(model.rows.take(np.s_[:, 0]))
        is_counted = np.isin(spells.place, [*places])
        some = spells._replace(place=own).take(is_counted).take(np.s_[:, None])
        rows = model.rows if is_counted.all() else some
        return OneMoreFailure(model, _by_modes(spec, modes), rows, self.locations)


def _flat(support: Support) -> Prior:
    return Jeffreys() if support.lower == 0 else Uniform()


def _by_modes(spec: LifetimeSpec, modes: ByModes) -> LifetimeSpec:
    return cast(Modes, spec).by_modes(*modes) if any(modes) else spec


def cautious_posterior(
    model: IndependentUnits,
    defaults: Collection[str],
    claim: Claim,
    typical: At,
    terms: Sequence[Term] = (),
) -> CautiousPosterior | None:
    """See ``HasCautiousPosterior``."""
    spec, rows, modes = model.spec, model.rows.take(np.s_[:, 0]), _modes_in(claim.subject.about)
    counted = modes_of(_by_modes(spec, modes))
    parts = list(_parts(model.family, counted, rows))
    parts = [x for x in parts if x.family.free and x.named(x.location(spec)) in defaults]
    effects = [name for term in terms for name in term.supports if name in defaults]
    if not (parts or effects):
        return None
    if "cutoff" in rows.terms():
        raise NoCautiousPosterior("units are in these data only because they failed")
    spells = spec.spells(rows)[0]
    _require_failures_for(terms, defaults, spells, bool(parts))
    flat, kept, locations = {name: _flat(spec.parameters[name]) for name in effects}, [], []
    ranges: dict[str, tuple[float, float]] = {}
    for part in parts:
        name, spread = part.named(part.location(spec)), part.spread()
        flat[name] = _flat(spec.parameters[name])
        others = [x for x in map(part.named, part.family.free) if x != name and x in defaults]
        # The data never bound a threshold from below, so its prior would make any claim on it.
        shapes = [x for x in others if not isinstance(spec.priors[x], Uniform)]
        needed = 2 + len(effects) + len(shapes)
        unknown = [x for x in others if x not in shapes or part.distinct() < needed]
        ranges |= {x: _plausible(model, part, x, typical) for x in unknown}
        if spread and spread[0] in {*shapes} - {*unknown} and part.bounds_spread(needed):
            flat[spread[0]] = _flat_spread(spread[1], rows)
        if part.family.needs_proper_location and {*others} - {*ranges}:
            del flat[name]
        kept += [x for x in shapes if x not in (*flat, *ranges)]
        # A user's prior on the spread is taken at its word, so the weight may not tilt it.
        is_own = spread and spread[0] in spec.free and spread[0] not in defaults
        locations.append(Location(name, None if is_own else spread))
    own_modes = [0, *(modes_of(spec).index(x) + 1 for x in counted)]
    is_failure, ends = ((x.upper < np.inf) & np.isin(x.mode, own_modes) for x in (rows, spells))
    is_like = _like_the_claim(spec, spells, terms, defaults, claim, ends)
    is_weighted = bool(parts) and _outlasts_the_failures(spells.take(is_like), ends[is_like])
    if _is_of_short_life(model, claim, typical, locations):
        is_weighted = False
        if not is_failure.any() or (rows.lower < rows.upper)[is_failure].any():
            raise NoCautiousPosterior("only failures at known ages can show that life is short")
    return CautiousPosterior(
        model,
        tuple(flat.items()),
        (modes, frozenset(spells.place[is_like].tolist())) if is_weighted else None,
        () if kept else tuple(locations),
        Basis(True, tuple(name for name in spec.priors if name not in defaults), ranges),
    )


def _modes_in(about: Askable) -> ByModes:
    """A share is about every mode, although it names one."""
    is_of_some = isinstance(about, LifeFigure) and not isinstance(about, Share)
    keys = cast(LifeFigure, about).arguments() if is_of_some else {}
    return str(keys.get("mode") or "") or None, str(keys.get("without") or "") or None


def _flat_spread(power: int, rows: Rows) -> Prior:
    if power > 0:
        return Jeffreys()
    # The log of the scale lies up to about log(units) / shape from the data.
    return _FlatInLog(round(float(np.log(10 * rows.units.sum())) / _LARGEST_LOG, 4))


def _like_the_claim(
    spec: LifetimeSpec,
    rows: Rows,
    terms: Sequence[Term],
    defaults: Collection[str],
    claim: Claim,
    is_failure: Flags,
) -> Flags:
    """The rows among which a failure is imagined.

    A level with a coefficient to itself learns its life from its own units alone. A failure
    imagined among all the units would mostly go to other levels, and so not make it cautious.
    """
    _, given, _, about = claim.subject
    choices = [np.ones(len(is_failure), dtype=bool)]
    if terms and isinstance(about, LifeFigure) and not isinstance(about, Share | Acceleration):
        (there,) = placed(cast(Regression, spec), given).values()
        for term in (x for x in terms if x.supports.keys() & defaults):
            for value in values_in(there.conditions[term.column]):
                choices.append(term.places_alone_at(value)[rows.place])
    return min(filter(np.any, choices), key=lambda kept: rows.units @ (kept & is_failure))


class _Part(NamedTuple):
    """The family, or one failure mode of it, with the failures that are known to be its own."""

    family: Family
    suffix: str
    failures: Rows
    is_seen_from_new: bool

    def named(self, parameter: str) -> str:
        return parameter + self.suffix

    def location(self, spec: LifetimeSpec) -> str:
        name = self.family.location()
        allowed = self.family.parameters[name] if name else None
        if not (name and allowed) or allowed.is_bounded or allowed.lower not in (0, -np.inf):
            raise NoCautiousPosterior(f"{spec.title} has no classical test to match")
        return name

    def spread(self) -> tuple[str, int] | None:
        found = self.family.log_spread
        return found and (self.named(found[0]), found[1])

    def distinct(self) -> int:
        """The number of failure times, or of intervals, at each set of conditions."""
        rows = self.failures._replace(entry=0 * self.failures.entry)
        return len(merged(rows.take(np.s_[:, None])).lower)

    def bounds_spread(self, needed: int) -> bool:
        """Whether the spread has a posterior under a flat prior.

        It has none if every unit entered late, or if the failures' intervals mostly overlap.
        A failure before the first inspection says nothing of it.
        """
        rows = self.failures.take(np.lexsort((self.failures.upper, self.failures.place)))
        apart, last = 0, (-1, 0.0)
        for lower, upper, place in zip(rows.lower, rows.upper, rows.place, strict=True):
            if (place, lower) >= last and (place, upper) != last:
                apart, last = apart + 1, (place, upper)
            if apart >= needed:
                return self.is_seen_from_new and bool(rows.units @ (rows.lower > 0) >= needed)
        return False


def _parts(family: Family, counted: Sequence[str], rows: Rows) -> Iterator[_Part]:
    failed, is_seen = rows.take(rows.upper < np.inf), not rows.entry.all()
    if not isinstance(family, Modes):
        yield _Part(family, "", failed, is_seen)
        return
    for i in map(family.modes.index, counted):
        yield _Part(family.part(i), family.suffixes[i], failed.take(failed.mode == i + 1), is_seen)


def _require_failures_for(
    terms: Sequence[Term], defaults: Collection[str], rows: Rows, has_level: bool
) -> None:
    """Survivors bound an effect on one side only, so the failures must settle each one."""
    places = np.unique(rows.place[rows.upper < np.inf])
    columns = [np.ones(len(places))] * has_level
    for term in terms:
        names = [name for name in term.supports if name in defaults]
        if term.pool and names:
            raise NoCautiousPosterior(f"the spread of life by {term.column} rests on its prior")
        design = dict(zip(term.supports, term.design().T, strict=False))
        columns += [design[name][places] / np.abs(design[name]).max() for name in names]
        if names and (not len(places) or np.linalg.matrix_rank(columns) < len(columns)):
            cells = term.cells_by_place[places]
            empty = [label(x) for x in np.setdiff1d(term.cells, cells).tolist()]
            raise NoCautiousPosterior(
                f"no unit has failed at {term.column}={empty[0]}"
                if empty
                else f"the failures alone cannot tell the effect of {term.column} from the others"
            )


def _plausible(model: Model, part: _Part, name: str, typical: At) -> tuple[float, float]:
    """Values that are as steep on Weibull paper as the ``SHAPES``, within its default's reach."""
    if (spread := part.spread()) and spread[0] == name:
        low, high = sorted(shape ** -spread[1] for shape in SHAPES)
        return low, high
    prior, rng = model.spec.priors[name], np.random.default_rng(0)
    if isinstance(prior, Uniform) and prior.proper and not prior.lower:
        return float(f"{1e-3 * cast(float, prior.upper):.3g}"), 0.99 * cast(float, prior.upper)
    if not prior.proper or model.space[name].lower < 0:
        raise NoCautiousPosterior(f"the data alone do not bound {name}")
    values = np.quantile(prior.draw_within(model.space[name], rng, 20_000), _PLAUSIBLE)
    point = {
        x: values if part.named(x) == name else typical[part.named(x)] for x in part.family.free
    }
    early, late = part.family.law(point).log_age(_EARLY_AND_LATE[:, None])
    slopes = np.ptp(_EARLY_AND_LATE) / (late - early)
    usual = values[(slopes >= SHAPES[0]) & (slopes <= SHAPES[1])]
    low, high = (float(f"{x:.3g}") for x in (usual if len(usual) > 1 else values)[[0, -1]])
    return low, high


def _outlasts_the_failures(rows: Rows, is_failure: Flags) -> bool:
    """Whether some unit ran past the last failure under its conditions, or none failed there."""
    # A failure in an interval came before its end.
    ages = np.where(rows.lower == rows.upper, rows.upper, np.nextafter(rows.upper, 0))
    last = np.zeros(rows.place.max() + 1)
    np.maximum.at(last, rows.place[is_failure], ages[is_failure])
    return bool((rows.lower > last[rows.place]).any())


def _is_of_short_life(
    model: IndependentUnits, claim: Claim, typical: At, locations: Sequence[Location]
) -> bool:
    """One more failure would make such a claim bolder, as in ``B10 <= 100``."""
    longer, spec = At(typical), model.spec
    age = np.exp(spec.law(typical).log_age(LOG_MEDIAN_HAZARD))
    for name, _ in locations:
        u = spec.parameters[name].coordinate(typical[name])
        both = [At(typical, **{name: spec.parameters[name].value(u + x)}) for x in (-_STEP, _STEP)]
        longer[name] = max(both, key=lambda at: spec.law(at).logsf(age).item())[name]
    before, after = (claim.subject.target.ordinal(at).item() for at in (typical, longer))
    gain = (after - before) * (1 if claim.is_at_least else -1)
    return gain < -1e-9 * abs(before) and not isinstance(claim.subject.about, Share)
