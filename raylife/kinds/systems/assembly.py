"""Turns fits into the parts of a system."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace

from raylife.fits.fit import Fit
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.model import stream
from raylife.inference.specification import Conditions, each_of, effects_of, placed, written
from raylife.kinds.general.kind import kind_of
from raylife.kinds.systems.clocks import Conversion, common_unit
from raylife.models.families.offers import HasLife, HasSegments
from raylife.models.systems.diagram import Node, uses
from raylife.models.systems.parts import Part, Parts, Source


def require_names(diagram: Node, parts: Collection[str], given: Collection[str]) -> list[str]:
    """Those of the diagram, in order. A part that is left out of it is most likely a slip."""
    names = list(uses(diagram))
    for name in (x for x in names if x not in parts):
        spare = [str(x) for x in parts if x not in names]
        raise InputError(
            f"the diagram names {name}, and no part has that name; "
            + (f"mend the name {spare[0]}, or " if spare else "")
            + f'add --part {name}=FILE.nc or --part "{name}=weibull(shape=, scale=)"'
        )
    for name in (x for x in parts if x not in names):
        raise InputError(f"the part {name} is not in the diagram; put it there, or drop it")
    for name in (x for x in given if x not in names):
        raise InputError(f"in --given: {unknown('part', str(name), names)}")
    return names


def assembled(fits: Mapping[str, Fit], given: Mapping[str, Conditions], unit: str | None) -> Parts:
    fits = {name: _placed(name, fit, given.get(name)) for name, fit in fits.items()}
    label, conversions = common_unit({name: _clock(fit) for name, fit in fits.items()}, unit)
    sources: dict[Hashable, Source] = {}
    parts = {}
    for name, fit in fits.items():
        key = _identity(fit) if fit.model.unknowns else name
        source = sources.setdefault(key, Source(name, fit.analysis.model, fit.defaults))
        parts[name] = _part(name, fit, source, conversions[name])
    return Parts(parts, label)


def _identity(fit: Fit) -> Hashable:
    """One model of one file is one fit, whatever was asked of it and whatever its seed.

    Data with no name may be those of another product by chance, so there the seed counts too.
    """
    source, effects = fit.kind.account(fit.data).source, effects_of(fit.model).items()
    return (
        stream(fit.analysis.model, fit.analysis.sampling.twin),
        tuple((column, str(effect)) for column, effect in effects),
        fit.defaults,
        source or fit.seed,
    )


def _clock(fit: Fit) -> str | None:
    has_data = any(fit.kind.size(fit.data).values())
    return fit.kind.account(fit.data).unit if has_data else None


def _placed(name: str, fit: Fit, given: Conditions | None) -> Fit:
    """The fit under the one set of conditions that this part has."""
    spec, own = fit.model, each_of(fit.request.given)
    try:
        if why := kind_of(spec).why_no_part:
            raise InputError(why)
        if not isinstance(spec, HasLife):
            raise InputError(f"its model, {spec.name}, implies no life; give a fit that does")
        if given is not None:
            placed(spec, given)
            asked = replace(fit.request, given=given)
            return type(fit)(fit.kind, fit.analysis, asked, fit.defaults, fit.origin)
        if len(own) > 1:
            raise InputError(
                f"its fit is given {len(own)} sets of conditions; choose one, as with --given "
                f'"{name}:{written(own[0])}"'
            )
        if not own and effects_of(spec):
            _require_no_conditions(name, fit)
    except InputError as error:
        raise InputError(f"the part {name}: {error}") from None
    return fit


def _require_no_conditions(name: str, fit: Fit) -> None:
    """A new group of a pool needs none. Any other effect would stand at its mere reference."""
    try:
        placed(fit.model, [{}])
    except InputError:
        wanted = ",".join(f"{column}=VALUE" for column in effects_of(fit.model))
        raise InputError(
            f'its fit has effects and no conditions of use; add --given "{name}:{wanted}", or '
            "save the fit with its own --given"
        ) from None


def _part(name: str, fit: Fit, source: Source, conversion: Conversion) -> Part:
    cautions, remarks = [*fit.warnings], []
    if conversion.words and conversion.is_doubtful:
        cautions.append(Caution("reading", conversion.words))
    elif conversion.words:
        remarks.append(conversion.words)
    if source.name != name:
        remarks.append(f"the same fit as {source.name}, whose parameters it shares")
    if isinstance(fit.model, HasSegments):
        remarks.append("as made after the change")
    if fit.origin.get("default_model"):
        remarks.append(f"{fit.model.name} was assumed, as its fit named no model")
    given = next(map(written, each_of(fit.request.given)), None)
    is_sole_test = sum(x.rejects for x in cautions) == (fit.adequacy.adequate is False)
    p_value = fit.adequacy.p_value if is_sole_test else None
    return Part(name, source, given, conversion.factor, tuple(cautions), tuple(remarks), p_value)
