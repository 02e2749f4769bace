"""The words and number formats that the terminal, the plots and the report share."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from raylife.inference.check.verdicts import overall, threshold
from raylife.inference.core.results import Breach, ExactOnly, NeverReached, Result, SampledOnly
from raylife.inference.core.summaries import Percentile
from raylife.inference.mcmc.settings import Diagnostics
from raylife.models.effects.mission import short_label


def number(value: float | None, digits: int = 6) -> str:
    if value is None:
        return "–"
    if 10.0**digits <= abs(value) < 1e9:
        return f"{float(f'{value:.{digits}g}'):.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def figure(value: float | None, digits: int = 4) -> str:
    """A number to be read, rather than copied: its thousands are set apart."""
    return re.sub(r"^-?\d{4,}(?!\d*e)", lambda x: f"{int(x[0]):,}", number(value, digits))


def under(name: str, given: str | None) -> str:
    return f"{name}, given {short_label(given)}" if given else name


def opening(words: str, given: str | None) -> str:
    """A sentence that begins with its conditions, if there are any."""
    return f"Given {short_label(given)}, {in_sentence(words)}" if given else words


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def in_sentence(words: str) -> str:
    """Without its capital, unless that belongs to a name such as B10 or MTBF."""
    return words[:1].lower() + words[1:] if words[1:2].islower() else words


def truth_label(truth: dict[str, float]) -> str:
    return ", ".join(f"{name}={value:.12g}" for name, value in truth.items())


def statistic_name(row: Result) -> str:
    name = f"{row.statistic}, {row.loss}" if row.loss else str(row.statistic)
    return name if row.at is None else f"{name} at {row.at:g}"


def value_of(row: Result | None, digits: int = 4) -> str:
    if row is None:
        return ""
    if isinstance(row.note, NeverReached):
        return "never"
    return "undefined" if row.verdict == "undefined" else figure(row.value, digits)


def bound_name(row: Result) -> str | None:
    """An estimate that is a quantile is a one-sided bound, and is called so."""
    if not isinstance(row.summary, Percentile) or (p := row.summary.p) == 0.5:
        return None
    return f"{100 * max(p, 1 - p):g}% {'lower' if p < 0.5 else 'upper'} bound"


def footnotes(rows: Iterable[Result]) -> dict[str, int]:
    """A number for each note, bar the one that every row of a one-route fit carries."""
    notes = (x.note for x in rows if x.note and not isinstance(x.note, ExactOnly | SampledOnly))
    return {note: i for i, note in enumerate(dict.fromkeys(notes), 1)}


def verdict_sentence(table: Sequence[Result]) -> str:
    table = [row for row in table if not row.is_spare]
    notes = (row.note or "" for row in table if row.verdict == "disagrees")
    if fault := next((note for note in notes if isinstance(note, Breach)), None):
        return f"{fault}."
    counts = Counter(row.verdict for row in table)
    compared = counts["agrees"] + counts["disagrees"]
    limit = f"{threshold(compared):.1f} Monte Carlo errors"
    sentence = {
        "agrees": f"two routes give the same arithmetic on all {compared:,} numbers",
        "disagrees": f"the two routes differ by more than {limit} on {counts['disagrees']:,} of "
        f"{compared:,} numbers",
        "inconclusive": f"{counts['inconclusive']:,} of {len(table):,} numbers could not be "
        f"settled; {counts['agrees']:,} agree",
        "unchecked": "only one route gave answers, so nothing was compared",
        "undefined": "none of these numbers exists",
    }[overall(counts)]
    rest = [
        f"{counts[v]:,} {v}"
        for v in ("undefined", "unchecked")
        if counts[v] and v != overall(counts)
    ]
    return sentence + (f" ({', '.join(rest)})." if rest else ".")


def sampler_sentence(found: Diagnostics, seed: int | None = None) -> str:
    ess = min(found["ess_bulk"] or 0, found["ess_tail"] or 0)
    divergences = f", {found['divergences']} divergences" * (found["sampler"] != "Metropolis")
    return (
        f"{found['sampler']}, {found['chains']} × {found['draws']:,} draws"
        f"{f', seed {seed}' * (seed is not None)}; "
        f"R-hat {found['rhat'] or np.nan:.3f}, ESS {ess:,.0f}{divergences}"
    )
