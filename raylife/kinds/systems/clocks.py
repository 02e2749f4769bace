"""One unit of time for a system whose parts were fitted in several."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.specs import in_words
from raylife.reading.units import converts, size
from raylife.reading.vocabulary import SPELLINGS, heading

_NONE = "time"  # the label of ages that came with none
_MULTIPLE = re.compile(
    r"thousand|million|billion|hundred|10\^|10[³⁶]|\b[x×]?1[,.]?0+s?\b|1e\d", re.I
)


class Conversion(NamedTuple):
    """The factor on a part's ages, what to say of it, and whether that is only assumed."""

    factor: float = 1.0
    words: str | None = None
    is_doubtful: bool = False


def _unit(label: str) -> str | None:
    """Thousands of hours are not hours."""
    return None if _MULTIPLE.search(label) else heading(label).unit


def common_unit(
    labels: Mapping[str, str | None], wanted: str | None
) -> tuple[str, dict[str, Conversion]]:
    """``labels`` has what each part's ages are called, or None for a known law with no data."""
    units = {name: unit for name, x in labels.items() if x and (unit := _unit(x))}
    unstated = [name for name in labels if name not in units]
    if wanted is not None and str(wanted).strip().lower() not in SPELLINGS:
        raise unknown("unit", str(wanted), dict.fromkeys(SPELLINGS.values()))
    unit = SPELLINGS[wanted.strip().lower()] if wanted else next(iter(units.values()), None)
    for name in (x for x in units if unit and not converts(unit, units[x])):
        other = "the system" if wanted else next(iter(units))
        raise InputError(
            f"{name} is in {units[name]} and {other} is in {unit}, which do not convert; fit "
            f"{name} to ages in {unit}"
        )
    if unstated and not wanted and len({*units.values()}) > 1:
        raise InputError(
            f"the parts are in {in_words(units.values())}, and {unstated[0]} names no unit; say "
            f"which it is in, as with --unit {unit}"
        )
    named = {x for x in labels.values() if x and x != _NONE}
    _refuse_multiples(labels, unit)
    found = {name: _conversion(labels[name], units.get(name), unit, named) for name in labels}
    return unit or (min(named) if len(named) == 1 else _NONE), found


def _refuse_multiples(labels: Mapping[str, str | None], unit: str | None) -> None:
    for name, label in labels.items():
        if unit and label and _MULTIPLE.search(label) and heading(label).unit:
            raise InputError(
                f"the ages of {name} are called {label!r}, and the system is in {unit}; fit {name} "
                f"to plain ages in {unit}"
            )


def _conversion(
    label: str | None, own: str | None, unit: str | None, named: set[str]
) -> Conversion:
    if own and unit:
        factor = size(own) / size(unit)
        words = f"its ages were in {own}, and are multiplied by {factor:.6g}"
        return Conversion(factor, words if own != unit else None)
    if label is None:
        return Conversion(words=unit and f"taken to be in {unit}")
    if not unit and len(named) < 2:
        return Conversion()
    words = (
        f"Its ages ({label}) name no unit that raylife knows, and are taken to be in "
        f"{unit or 'the same unit as those of the other parts'}. To state it, fit with --unit."
    )
    return Conversion(1.0, words, True)
