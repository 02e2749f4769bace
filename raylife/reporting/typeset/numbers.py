"""Numbers with their Monte Carlo errors, to the digits that those allow."""

from collections.abc import Iterable
from math import floor, log10
from statistics import median_low

from raylife.reporting.typeset.grid import Entry
from raylife.reporting.typeset.names import math

_MOST_PLACES = 6


def _has_error(value: float, error: float | None) -> bool:
    return error is not None and error > 1e-9 * abs(value)


def _places(value: float, error: float | None) -> int:
    """Two digits of the error, or else four of the value."""
    if error and _has_error(value, error):
        return 1 - floor(log10(error))
    return 3 - floor(log10(abs(value) or 1))


def common_places(pairs: Iterable[tuple[float, float | None]]) -> int:
    """The decimal places for numbers that are read together."""
    pairs = list(pairs)
    places = [_places(*x) for x in pairs if _has_error(*x)] or [_places(*x) for x in pairs]
    return median_low(places or [0])


def with_error(value: float, error: float | None, places: int | None = None) -> Entry:
    own, has_error = _places(value, error), _has_error(value, error)
    if places is None or (not own - 1 <= places <= own + 2 and (has_error or value)):
        places = own
    size, power = max(abs(value), error or 0), 0
    if size >= 1e6 or (places > _MOST_PLACES and 0 < size < 1e-3):
        power = floor(log10(size))
    style, unit = f"z.{max(places + power, 0)}f", 10.0**power
    rest = f" ({error / unit:{style}})" if error and has_error else ""
    return Entry(f"{value / unit:{style}}", rest + math(rf"{{\times}}10^{{{power}}}") * bool(power))
