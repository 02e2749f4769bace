"""A table's rows, gathered by what they are about."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raylife.inference.check.spare import is_remote
from raylife.inference.core.results import (
    INTERVAL,
    SHORTEST,
    Askable,
    NeverReached,
    Result,
    Statistic,
)
from raylife.inference.core.summaries import Mean
from raylife.inference.questions.subjects import Parameter
from raylife.models.life.predictions import Forecast
from raylife.reporting.glossary import PLAIN, Glossary
from raylife.reporting.wording import number, under, value_of

NO_MEAN = "–"
_LIKELY = 8  # values of a discrete parameter to show


@dataclass(frozen=True)
class Finding:
    """The rows about one thing under one set of conditions."""

    rows: Sequence[Result]
    glossary: Glossary = PLAIN

    @property
    def about(self) -> Askable:
        return self.rows[0].about

    @property
    def name(self) -> str:
        return self.glossary.name(self.rows[0])

    @property
    def title(self) -> str:
        """Its name, less the conditions."""
        return self.glossary.title(self.rows[0])

    @property
    def given(self) -> str | None:
        return self.rows[0].given

    @property
    def unit(self) -> str:
        return self.glossary.unit(self.glossary.unit_of(self.rows[0]))

    def amount(self, number: str) -> str:
        return self.glossary.amount(number, self.glossary.unit_of(self.rows[0]))

    @property
    def label(self) -> str:
        """As it was typed, with the conditions."""
        return under(self.rows[0].quantity, self.rows[0].given)

    @cached_property
    def plain(self) -> dict[Statistic, Result]:
        """The rows that have neither a place nor a loss."""
        return {row.statistic: row for row in self.rows if row.at is None and not row.loss}

    def all(self, statistic: Statistic) -> list[Result]:
        return [row for row in self.rows if row.statistic is statistic]

    @property
    def mean(self) -> Result | None:
        estimates = (row for row in self.rows if row.summary == Mean(1))
        return next(estimates, self.plain.get(Statistic.MEAN))

    @property
    def bound(self) -> Result | None:
        return self.plain.get(self.about.safe_bound)

    @property
    def is_discrete(self) -> bool:
        """Whether it has a most probable value, and a row for the probability of each."""
        return Statistic.MODE in self.plain

    def credible_set(self, level: float) -> list[float]:
        """The fewest values of a discrete parameter that hold ``level`` of the probability."""
        rows = self.all(Statistic.PROBABILITY)
        chances = np.array([row.value or 0 for row in rows])
        order = np.argsort(-chances, kind="stable")
        size = int(np.searchsorted(chances[order].cumsum(), level)) + 1
        return sorted(rows[i].at or 0 for i in order[:size])

    def shown(self) -> Sequence[Result]:
        """Of a discrete parameter's probabilities, the likely and the suspect.

        Of a forecast's periods, which have a table of their own, the last and the suspect.
        """
        if isinstance(self.about, Forecast):
            usual, last = ("agrees", "unchecked"), self.rows[-1].at
            return [row for row in self.rows if row.at == last or row.verdict not in usual]
        if not self.is_discrete:
            return self.rows
        chances = self.all(Statistic.PROBABILITY)
        ranked = sorted(chances, key=lambda r: (r.verdict != "disagrees", -(r.value or 0)))
        kept = [r for r in ranked[:_LIKELY] if (r.value or 0) >= 0.005 or r.verdict == "disagrees"]
        others = [row for row in self.rows if row.statistic is not Statistic.PROBABILITY]
        return others + sorted(kept, key=lambda row: row.at or 0)


def findings(table: Iterable[Result], glossary: Glossary = PLAIN) -> list[Finding]:
    groups: dict[tuple[str, str | None], list[Result]] = {}
    for row in table:
        groups.setdefault((row.quantity, row.given), []).append(row)
    return [Finding(rows, glossary) for rows in groups.values()]


class Quoted(NamedTuple):
    """A median with its interval and any one-sided bound and mean, as text."""

    finding: Finding
    median: str
    interval: str
    bound: str
    mean: str
    hpd: str

    @property
    def name(self) -> str:
        return self.finding.name

    @property
    def full_name(self) -> str:
        return self.finding.glossary.full_name(self.finding.rows[0])

    @property
    def is_parameter(self) -> bool:
        return isinstance(self.finding.about, Parameter)

    @property
    def is_upper(self) -> bool:
        """Whether the bound is an upper one."""
        return self.finding.about.safe_bound is Statistic.UPPER_BOUND

    @property
    def sided_bound(self) -> str:
        """For a column that is headed as lower bounds."""
        return f"upper: {self.bound}" if self.bound and self.is_upper else self.bound


def figures(table: Iterable[Result], glossary: Glossary = PLAIN) -> list[Quoted]:
    return [_quoted(x) for x in findings(table, glossary) if Statistic.MEDIAN in x.plain]


def _quoted(finding: Finding) -> Quoted:
    rows = finding.plain
    three = [rows.get(statistic) for statistic in INTERVAL]
    digits = next((d for d in range(4, 10) if len({value_of(x, d) for x in three}) == 3), 4)
    lower, median, upper = (value_of(x, 9 if finding.is_discrete else digits) for x in three)
    interval = lower if lower == upper == "undefined" else f"{lower} to {upper}"
    is_never = [bool(x and isinstance(x.note, NeverReached)) for x in three]
    if (chance := rows.get(Statistic.NEVER)) and is_never[-1]:
        never = f"never reached with probability {number(chance.value, 3)}"
        interval = never if is_never[0] else f"{interval}; {never}"
    bound, mean = (value_of(x, digits) for x in (finding.bound, finding.mean))
    if finding.mean and is_remote(finding.mean, {key: x.value for key, x in rows.items()}):
        mean = NO_MEAN
    hpd = " to ".join(dict.fromkeys(value_of(rows.get(end), digits) for end in SHORTEST))
    return Quoted(finding, median, interval, bound, mean, hpd)
