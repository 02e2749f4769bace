"""What a reader of a system must know of its parts."""

from collections.abc import Hashable, Iterable

from raylife.fits.fit import Review
from raylife.inference.check.warning import WARNING_RATE, Adequacy, Caution
from raylife.inference.core.specs import in_words
from raylife.models.systems.parts import Part, Parts

_ASSUMED = "Parts are taken to fail independently, and none is repaired."


class _SlightMisfit(Caution):
    """Among twenty right models, one is likely to fail its test. That must not condemn the rest."""

    @property
    def rejects(self) -> bool:
        return False


def reviewed(parts: Parts) -> Review:
    each = parts.by_name.values()
    tested = len({x.source for x in each if x.p_value is not None})
    found = _named((x.name, _weighed(x, caution, tested)) for x in each for caution in x.cautions)
    cautions = tuple(type(x)(x.kind, f"{names}: {x.message}") for x, names in found.items())
    adequacy = Adequacy(None, None, _ASSUMED)
    if rejected := [names for x, names in found.items() if x.rejects]:
        adequacy = Adequacy(False, None, f"The model of {in_words(rejected)} does not fit.")
    remarks = _named((x.name, words) for x in each for words in x.remarks)
    return Review(adequacy, cautions, [("Part", f"{names}: {x}.") for x, names in remarks.items()])


def _weighed(part: Part, caution: Caution, tested: int) -> Caution:
    if not (caution.rejects and tested > 1 and (part.p_value or 0) > WARNING_RATE / tested):
        return caution
    words = f"With {tested} models tested, so slight a misfit may be chance."
    return _SlightMisfit(caution.kind, f"{caution.message} {words}")


def _named[T: Hashable](pairs: Iterable[tuple[str, T]]) -> dict[T, str]:
    """Parts of which the same is to be said share a line."""
    about: dict[T, list[str]] = {}
    for name, said in pairs:
        about.setdefault(said, []).append(name)
    return {said: in_words(names, 6) for said, names in about.items()}
