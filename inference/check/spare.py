"""Rows that a table holds although nobody asked for them, and that are not printed.

They keep their own verdicts, but have no part in that of the table: a variance that is ruled by a
remote tail must not condemn a median.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from raylife.inference.core.results import INTERVAL, Result, Statistic, Unit


def with_spare_marked(rows: Iterable[Result], is_loss_named: bool) -> tuple[Result, ...]:
    table = tuple(rows)
    ends: dict[tuple[str, str | None], dict[Statistic, float | None]] = {}
    for row in table:
        if row.statistic in INTERVAL and row.at is None:
            ends.setdefault((row.quantity, row.given), {})[row.statistic] = row.value

    def is_spare(row: Result) -> bool:
        if row.statistic is Statistic.VARIANCE or (row.loss and row.statistic is Statistic.RISK):
            return not is_loss_named
        if row.loss and is_loss_named:
            return False
        is_mean = row.loss or (row.statistic is Statistic.MEAN and row.at is None)
        return bool(is_mean) and is_remote(row, ends.get((row.quantity, row.given), {}))

    return tuple(replace(row, is_spare=is_spare(row)) for row in table)


def is_remote(mean: Result, interval: Mapping[Statistic, float | None]) -> bool:
    """Whether a far tail rules a mean, so that it is no figure to quote."""
    low, high = interval.get(Statistic.LOWER), interval.get(Statistic.UPPER)
    if mean.about.unit in (Unit.COUNT, Unit.PROBABILITY):
        return False
    if mean.value is None or mean.verdict == "inconclusive":
        return True
    if low is None or high is None:
        return False
    return low < high and not 2 * low - high <= mean.value <= 2 * high - low
