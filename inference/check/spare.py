"""Rows that a table holds although nobody asked for them, and that are not printed.

They keep their own verdicts, but have no part in that of the table: a variance that is ruled by a
remote tail must not condemn a median.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from raylife.inference.core.question import Question
from raylife.inference.core.results import INTERVAL, Result, Statistic, Unit

type Ends = dict[tuple[str, str | None], dict[Statistic, float | None]]


def is_variance(x: Question | Result) -> bool:
    """Or the risk under a loss, which is the variance if none was named."""
    return x.statistic is Statistic.VARIANCE or bool(x.loss and x.statistic is Statistic.RISK)


def ends_of(rows: Iterable[Result]) -> Ends:
    """The interval of each quantity, under each set of conditions."""
    ends: Ends = defaultdict(dict)
    for row in rows:
        if row.statistic in INTERVAL and row.at is None:
            ends[row.quantity, row.given][row.statistic] = row.value
    return ends


def with_spare_marked(rows: Iterable[Result], is_loss_named: bool) -> tuple[Result, ...]:
    ends = ends_of(table := tuple(rows))

    def is_spare(row: Result) -> bool:
        if is_variance(row):
            return not is_loss_named
        if row.loss and is_loss_named:
            return False
        is_mean = row.loss or (row.statistic is Statistic.MEAN and row.at is None)
        return bool(is_mean) and is_remote(row, ends[row.quantity, row.given])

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
