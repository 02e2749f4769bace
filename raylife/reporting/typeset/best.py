"""Which entries of a study are significantly better than the others in their row."""

from collections.abc import Hashable, Iterator, Sequence
from math import hypot

from raylife.files import Json
from raylife.reporting.wording import truth_label

_ERRORS = 2
AIMS = {
    "bias": "the smallest absolute bias",
    "mse": "the smallest MSE",
    "risk": "the smallest posterior risk under one loss",
    "coverage": "the coverage nearest the level",
    "width": "the shortest interval, unless it covers too seldom",
}


def aim(row: Json) -> str:
    """The last word of the metric, so that intervals of all kinds are compared."""
    return row["metric"].rpartition("-")[2]


def _setting(row: Json) -> tuple[Hashable, ...]:
    return row["design"], truth_label(row["truth"]), row["quantity"], row["at"]


def _method(row: Json) -> str:
    return "exact" if row["method"] == "mcmc" else row["method"]


def _estimator(row: Json) -> tuple[Hashable, ...]:
    return _method(row), row["metric"], row["loss"], row["prior"]


def undercovering(rows: Sequence[Json], level: float) -> set[Hashable]:
    """The intervals that could be short only because they miss."""
    return {
        (_setting(row), _estimator(row | {"metric": row["metric"].replace("coverage", "width")}))
        for row in rows
        if aim(row) == "coverage" and (row["value"] or 0) + _ERRORS * (row["se"] or 0) < level
    }


def best(rows: Sequence[Json], level: float, barred: set[Hashable]) -> Iterator[Json]:
    """The rows that beat every other estimator of the same thing on the same samples."""
    contests: dict[Hashable, list[Json]] = {}
    for row in rows:
        if aim(row) in AIMS and row["value"] is not None:
            # A risk is in its loss's own units, and an approximation to it is no better if lower.
            within = (row["loss"], _method(row)) if aim(row) == "risk" else ()
            contests.setdefault((_setting(row), aim(row), within), []).append(row)
    for entries in contests.values():
        # Averages over different replicates, or that the routes dispute, cannot be ranked.
        if any(x["undefined"] or x["se"] is None or x["verdict"] == "disagrees" for x in entries):
            continue
        target = level if aim(entries[0]) == "coverage" else 0
        for row in entries:
            others = [x for x in entries if not _is_same(x, row)]
            wins = others and all(_beats(row, other, target) for other in others)
            if wins and (_setting(row), _estimator(row)) not in barred:
                yield row


def _is_same(a: Json, b: Json) -> bool:
    """An estimator that takes no prior is repeated under each."""
    keys = ("method", "metric", "loss", "value", "se")
    return _estimator(a) == _estimator(b) or all(a[key] == b[key] for key in keys)


def _beats(row: Json, other: Json, target: float) -> bool:
    """Shared samples move two averages together. That steadies their difference, unless they lie
    on opposite sides of the target, where the errors may add in full."""
    ours, theirs = row["value"] - target, other["value"] - target
    error = hypot(row["se"], other["se"]) if ours * theirs > 0 else row["se"] + other["se"]
    return abs(theirs) - abs(ours) > _ERRORS * error + 1e-6 * abs(other["value"])
