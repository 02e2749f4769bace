"""Beliefs as people state them, turned into claims that a prior can be held to."""

import re
from dataclasses import dataclass

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.inference.questions.subjects import usual_spec
from raylife.models.data.units import UNITS

_NUMBER = r"[-+]?(?:\d{1,3}(?:,\d{3})+|\d+|(?=\.))(?:\.\d*)?(?:e[-+]?\d+)?"
_SUBJECT = r"(?P<subject>[a-z][\w.-]*(?: life)?(?:\([^()]*\))?)"
_SHARE = rf"(?P<p>{_NUMBER}) ?(?P<percent>%?)"
_UNIT = r"(?: [a-z]+)?"
_UNSAID = 0.05  # the probability beyond each end of a plain "between", and beyond a "surely"
_FORMS = {
    "about": rf"{_SUBJECT} is (?:about|around|roughly) (?P<middle>{_NUMBER}){_UNIT},? "
    rf"(?:and |but )?(?:surely|certainly) (?P<side>above|below) (?P<end>{_NUMBER}){_UNIT}",
    "central": rf"{_SUBJECT} (?:lies |is )?between (?P<low>{_NUMBER}){_UNIT} "
    rf"and (?P<high>{_NUMBER}){_UNIT}(?:,? {_SHARE}(?: sure)?)?",
    "below": rf"p\( ?(?:(?P<low>{_NUMBER}) ?<=? ?)?{_SUBJECT}"
    rf" ?<=? ?(?P<high>{_NUMBER}) ?\) ?= ?{_SHARE}",
    "above": rf"p\( ?{_SUBJECT} ?>=? ?(?P<low>{_NUMBER}) ?\) ?= ?{_SHARE}",
    "mode": rf"mode(?: of |\(){_SUBJECT}\)? ?(?:=|is) ?(?P<low>{_NUMBER}){_UNIT}",
}


@dataclass(frozen=True)
class Claim:
    """P(low < subject < high) = p. With no ``p``, the subject's mode is ``low``."""

    subject: str
    low: float
    high: float
    p: float | None

    def __str__(self) -> str:
        if self.p is None:
            return f"mode of {self.subject}"
        if self.high == np.inf:
            return f"P({self.subject} > {self.low:g})"
        return f"P({f'{self.low:g} < ' * (self.low > -np.inf)}{self.subject} < {self.high:g})"


def parse_statements(statements: list[str]) -> list[Claim]:
    """The claims of all the statements. A unit of time may be named, and is not converted."""
    words = re.findall(r"\d ([a-z]+)", " ".join(map(str, statements)).lower())
    if len(units := sorted({UNITS[word] for word in words if word in UNITS})) > 1:
        raise InputError(f"the statements mix {' and '.join(units)}; use the unit of the data")
    return [claim for statement in statements for claim in _parse(statement)]


def _parse(statement: str) -> list[Claim]:
    text = " ".join(str(statement).split()).rstrip(".")
    text = re.sub(r"(?i)^the ", "", text)
    matches = ((kind, re.fullmatch(form, text, re.IGNORECASE)) for kind, form in _FORMS.items())
    kind, match = next((pair for pair in matches if pair[1]), ("", None))
    if match is None:
        raise InputError(
            f"cannot read the statement {statement!r}; write it like 'B10 between 800 and 2000, "
            "90% sure', 'B10 is about 2000, surely above 800', "
            "'P(next < 500) = 0.1' or 'mode of next = 1200'"
        )
    found, subject = match.groupdict(), usual_spec(match["subject"])
    if kind == "about":
        middle, end = (float(match[name].replace(",", "")) for name in ("middle", "end"))
        is_above = match["side"].lower() == "above"
        if not (end < middle if is_above else end > middle):
            raise InputError(f"in {statement!r}: {middle:g} is not {match['side']} {end:g}")
        beyond = (-np.inf, end) if is_above else (end, np.inf)
        return [Claim(subject, -np.inf, middle, 0.5), Claim(subject, *beyond, _UNSAID)]
    low, high = (
        float((found.get(end) or open_).replace(",", ""))
        for end, open_ in (("low", "-inf"), ("high", "inf"))
    )
    if kind == "mode":
        return [Claim(subject, low, high, None)]
    p = float((match["p"] or str(1 - 2 * _UNSAID)).replace(",", ""))
    p /= 100 if match["percent"] else 1
    if not 0 < p < 1:
        raise InputError(
            f"in {statement!r}: the probability must lie between 0 and 1, or 0% and 100%"
        )
    if not low < high:
        raise InputError(
            f"in {statement!r}: the interval is reversed or empty; put the smaller end first"
        )
    if kind == "central":
        return [
            Claim(subject, -np.inf, low, (1 - p) / 2),
            Claim(subject, high, np.inf, (1 - p) / 2),
        ]
    return [Claim(subject, low, high, p)]


def refuse_contradictions(claims: list[Claim]) -> None:
    """Some distribution, with a little mass between any two ends, must meet all the claims."""
    from scipy.optimize import linprog

    for subject in dict.fromkeys(claim.subject for claim in claims):
        about = [c for c in claims if c.subject == subject and c.p is not None]
        if len(about) < 2:
            continue
        cuts = np.unique([-np.inf, np.inf, *(end for c in about for end in (c.low, c.high))])
        inside = [(cuts[:-1] >= c.low) & (cuts[1:] <= c.high) for c in about]
        sums = np.vstack([*inside, np.ones(len(cuts) - 1)])
        totals = np.array([*(claim.p for claim in about), 1])
        slack = 0.01  # people round their probabilities
        limits = np.r_[slack + totals, slack - totals]
        if not linprog(np.zeros(len(cuts) - 1), np.vstack([sums, -sums]), limits).success:
            listed = ", ".join(f"{claim} = {claim.p:g}" for claim in about)
            raise InputError(
                f"the statements contradict each other: no distribution has {listed}. Revise one"
            )
