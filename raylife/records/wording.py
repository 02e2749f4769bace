"""The words and number formats that the terminal, the plots and the report share."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from raylife.inference.check.verdicts import BROKEN, NEVER, overall, threshold
from raylife.inference.core.question import Result
from raylife.inference.questions.asking import CUMULATIVE, HPD
from raylife.models.life.predictions import Failures
from raylife.models.life.quantities import cautious_side
from raylife.records.fit import Diagnostics, FitRecord

_LIKELY = 8  # values of a discrete parameter to show


def number(value: float | None, digits: int = 6) -> str:
    if value is None:
        return "–"
    if 10.0**digits <= abs(value) < 1e9:
        return f"{float(f'{value:.{digits}g}'):.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def figure_name(quantity: str) -> str:
    """A spec in an engineer's words, where there are any."""
    spec = quantity.replace(" ", "")
    segment = re.search(r",?segment=(\d)", spec)
    spec = spec.replace(segment[0], "").replace("(,", "(").replace("()", "") if segment else spec
    modes = re.findall(r"(mode|without)\s*=\s*([^,)]+)", quantity) * (not spec.startswith("share"))
    spec = (
        re.sub(r",?(mode|without)=[^,)]+", "", spec).replace("(,", "(").replace("()", "")
        if modes
        else spec
    )
    names = {
        r"share\(mode=.+\)": lambda _: (
            f"Share that end by {quantity.partition('=')[2].strip(' )')}"
        ),
        r"life\(p=0?\.5\)": lambda _: "Median life",
        r"life\(p=([\d.e-]+)\)": lambda m: f"B{100 * float(m[1]):g} life",
        r"mean-life": lambda _: "Mean life",
        r"(reliability|hazard)\(t=(.+)\)": lambda m: f"{m[1].capitalize()} at {m[2]}",
        r"acceleration\((.+)\)": lambda m: f"Life over that at {m[1]}",
        r"next": lambda _: "Next lifetime",
        r"order\(n=(\d+),k=(\d+)\)": lambda m: f"Failure {m[2]} of {m[1]} new units",
        r"failures\(.+\)": lambda m: _count_name(Failures.parse(m[0])),
    }
    when = f" {'before' if segment[1] == '1' else 'after'} the change" if segment else ""
    when += "".join(f" by {x} alone" if key == "mode" else f" without {x}" for key, x in modes)
    for pattern, name in names.items():
        if match := re.fullmatch(pattern, spec):
            return name(match) + when
    return quantity


def _count_name(count: Failures) -> str:
    if count.by:
        return f"Failures if every unit runs on to age {count.by:g}"
    span = f"from {count.after:g} to" if count.after else "in the next"
    limit = f", up to age {count.limit:g}" if count.limit else ""
    return f"Failures {span} {count.within:g} of further use{limit}"


def under(name: str, given: str | None) -> str:
    return f"{name}, given {given}" if given else name


def truth_label(truth: dict[str, float]) -> str:
    return ", ".join(f"{name}={value:.12g}" for name, value in truth.items())


def statistic_name(row: Result) -> str:
    name = f"{row.statistic}, {row.loss}" if row.loss else row.statistic
    return name if row.at is None else f"{name} at {row.at:g}"


@dataclass(frozen=True)
class Figure:
    """A median with its interval and any one-sided bound and mean, as text."""

    quantity: str
    given: str | None
    name: str
    median: str
    interval: str
    bound: str
    mean: str
    hpd: str


def _by_subject(table: Sequence[Result]) -> dict[tuple[str, str | None], list[Result]]:
    groups: dict[tuple[str, str | None], list[Result]] = {}
    for row in table:
        groups.setdefault((row.quantity, row.given), []).append(row)
    return groups


def is_never(row: Result) -> bool:
    return (row.note or "").startswith(NEVER)


def figures(table: Sequence[Result]) -> list[Figure]:
    found = []
    for (quantity, given), group in _by_subject(table).items():
        rows = {row.statistic: row for row in group if row.at is None and not row.loss}
        if "median" not in rows:
            continue
        three = [rows.get(name) for name in ("lower", "median", "upper")]
        digits = next((d for d in range(4, 10) if len({value_of(x, d) for x in three}) == 3), 4)
        lower, median, upper = (value_of(x, 9 if "mode" in rows else digits) for x in three)
        side = cautious_side(quantity)
        bound = "upper: " * (side == "upper-bound" and side in rows) + value_of(
            rows.get(side), digits
        )
        means = (row for row in group if (row.statistic, row.loss) == ("estimate", "squared"))
        mean = value_of(next(means, rows.get("mean")), digits)
        name = under(figure_name(quantity), given)
        interval = lower if lower == upper == "undefined" else f"{lower} to {upper}"
        if (chance := rows.get("never")) and upper == "never":
            never = f"never reached with probability {number(chance.value, 3)}"
            interval = never if lower == "never" else f"{interval}; {never}"
        ends = (value_of(rows.get(HPD + end), digits) for end in ("lower", "upper"))
        hpd = " to ".join(dict.fromkeys(ends))
        found.append(Figure(quantity, given, name, median, interval, bound, mean, hpd))
    return found


def value_of(row: Result | None, digits: int = 4) -> str:
    if row is None:
        return ""
    if is_never(row):
        return "never"
    return "undefined" if row.verdict == "undefined" else number(row.value, digits)


def loss_name(loss: str) -> str:
    """A quantile is a one-sided bound, and is called so."""
    if not (match := re.fullmatch(r"quantile\(p=([\d.e-]+)\)", loss.replace(" ", ""))):
        return loss
    p = float(match[1])
    return f"{100 * max(p, 1 - p):g}% {'lower' if p < 0.5 else 'upper'} bound, {loss}"


def shown(table: Sequence[Result]) -> list[tuple[str, list[Result]]]:
    """The rows by quantity. Of a discrete parameter's probabilities, the likely and the suspect.

    Of a forecast's periods, the last and the suspect.
    """
    groups = {under(*subject): rows for subject, rows in _by_subject(table).items()}
    for quantity, rows in groups.items():
        if any(row.statistic == "mode" for row in rows):
            chances = [row for row in rows if row.statistic == "probability"]
            ranked = sorted(chances, key=lambda r: (r.verdict != "disagrees", -(r.value or 0)))
            kept = [
                r for r in ranked[:_LIKELY] if (r.value or 0) >= 0.005 or r.verdict == "disagrees"
            ]
            others = [row for row in rows if row.statistic != "probability"]
            groups[quantity] = others + sorted(kept, key=lambda row: row.at or 0)
        elif rows[-1].statistic.startswith(CUMULATIVE):  # a forecast has a table of its own
            usual = ("agrees", "unchecked")
            groups[quantity] = [r for r in rows if r.at == rows[-1].at or r.verdict not in usual]
    return list(groups.items())


def footnotes(groups: list[tuple[str, list[Result]]]) -> dict[str, int]:
    """A number for each note, bar the one that every row of a one-route fit carries."""
    notes = (r.note for _, rows in groups for r in rows if r.note and not r.note.endswith(" only"))
    return {note: i for i, note in enumerate(dict.fromkeys(notes), 1)}


def verdict_sentence(table: Sequence[Result]) -> str:
    notes = (row.note or "" for row in table if row.verdict == "disagrees")
    if fault := next((note for note in notes if note.startswith(BROKEN)), None):
        return f"{fault}. Do not rely on this fit."
    counts = Counter(row.verdict for row in table)
    compared = counts["agrees"] + counts["disagrees"]
    limit = f"{threshold(compared):.1f} Monte Carlo errors"
    sentence = {
        "agrees": f"MCMC matches the exact answer on all {compared:,} numbers",
        "disagrees": f"the two routes differ by more than {limit} on {counts['disagrees']:,} of "
        f"{compared:,} numbers. Do not rely on this fit",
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


def chances_of(table: Sequence[Result], quantity: str) -> list[Result]:
    return [row for row in table if (row.quantity, row.statistic) == (quantity, "probability")]


def credible_sets(table: Sequence[Result], level: float) -> dict[str, list[float]]:
    """For each discrete parameter, the fewest values that hold ``level`` of the probability."""
    sets = {}
    for quantity in (row.quantity for row in table if row.statistic == "mode"):
        rows = chances_of(table, quantity)
        chances = np.array([row.value or 0 for row in rows])
        order = np.argsort(-chances, kind="stable")
        size = int(np.searchsorted(chances[order].cumsum(), level)) + 1
        sets[quantity] = sorted(rows[i].at or 0 for i in order[:size])
    return sets


def _runs(values: list[float]) -> str:
    parts = []
    for _, run in groupby(enumerate(values), lambda pair: pair[1] - pair[0]):
        first, *rest = (number(value, 9) for _, value in run)
        parts.append(f"{first}–{rest[-1]}" if rest else first)
    return ", ".join(parts[:12]) + (f" and {len(parts) - 12} more runs" if len(parts) > 12 else "")


def change_sentences(table: Sequence[Result], level: float) -> list[str]:
    """What the table says of a change point."""
    sentences = []
    for quantity, values in credible_sets(table, level).items():
        rows = chances_of(table, quantity)
        chances = {row.at or 0: row.value or 0 for row in rows}
        top = max(chances.values())
        modes = " and ".join(
            number(at, 9) for at, p in list(chances.items()) if p > top * (1 - 1e-6)
        )
        lead = (
            "The change most likely comes after unit"
            if quantity == "m"
            else f"The likeliest {quantity} is"
        )
        sentences.append(
            f"{lead} {modes[:60]} (probability {top:.3g}). "
            f"The {100 * level:g}% credible set is {_runs(values)}."
        )
        mean = sum(at * p for at, p in chances.items())
        near = chances[min(chances, key=lambda at: abs(at - mean))]
        sides = [
            max((p for at, p in chances.items() if s * (at - mean) > 0), default=0) for s in (-1, 1)
        ]
        if near < min(sides) / 4 and near < top / 10:
            sentences.append(
                f"The mean of {quantity}, {mean:.4g}, falls between separate modes, where the "
                f"probability is only {near:.2g}. Quote the modes, not the mean."
            )
    for row in table:
        if row.statistic == "log-bayes-factor" and row.value is not None:
            factor = (
                number(np.exp(row.value), 3) if abs(row.value) < 700 else f"exp({row.value:.0f})"
            )
            sentences.append(f"The Bayes factor for a change against none is {factor}.")
    return sentences


def model_sentence(fit: FitRecord) -> str:
    priors = (
        f"{n} ~ {p:g}{' (default)' * (n in fit.defaults)}" for n, p in fit.model.priors.items()
    )
    return f"{fit.model:g}; {', '.join(priors)}"


def sampler_sentence(found: Diagnostics, seed: int | None = None) -> str:
    ess = min(found["ess_bulk"] or 0, found["ess_tail"] or 0)
    divergences = f", {found['divergences']} divergences" * (found["sampler"] != "Metropolis")
    return (
        f"{found['sampler']}, {found['chains']} × {found['draws']:,} draws"
        f"{f', seed {seed}' * (seed is not None)}; "
        f"R-hat {found['rhat'] or np.nan:.3f}, ESS {ess:,.0f}{divergences}"
    )


def facts(fit: FitRecord) -> list[tuple[str, str]]:
    """What was fitted and how."""
    lines = [("Read", fit.data.source), ("Data", str(fit.data)), ("Model", model_sentence(fit))]
    if effects := fit.model.effects:
        lines.append(("Effects", ", ".join(f"{c}={effect:g}" for c, effect in effects.items())))
    if fit.diagnostics:
        lines.append(("Sampler", sampler_sentence(fit.diagnostics, fit.seed)))
    return [(label, text) for label, text in lines if text]
