"""What is known of several groups, fitted apart and then compared."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from raylife.inference.check.verdicts import judge, overall
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Result
from raylife.models.life.contrasts import GroupFigure, Lifetime, outlives_row, ratio_rows
from raylife.models.life.quantities import life_figures
from raylife.records.fit import FitRecord
from raylife.records.request import Request, placed

MAX_GROUPS = 12

type Pair = tuple[str, str]


def require_few(groups: int) -> None:
    if groups < 2:
        raise InputError("a contrast needs two groups or more; name their column with --by")
    if groups > MAX_GROUPS:
        raise InputError(
            f"there are {groups} groups, and a contrast takes {MAX_GROUPS}; use fit with --by, or "
            "with --effect COLUMN=pooled"
        )


def group_warnings(fits: Mapping[str, FitRecord]) -> tuple[Caution, ...]:
    return tuple(
        replace(x, message=f"{label}: " * bool(label) + x.message)
        for label, fit in fits.items()
        for x in fit.warnings
    )


@dataclass(frozen=True, eq=False, repr=False)
class ContrastRecord:
    """``fits`` are by group, in the order of the file, and ``by`` names what tells them apart."""

    fits: Mapping[str, FitRecord]
    by: str = ""

    @property
    def first(self) -> FitRecord:
        return next(iter(self.fits.values()))

    def title(self, group: str) -> str:
        """A bare number says little, so it gets its column."""
        return f"{self.by}={group}" if self.by and not group[:1].isalpha() else group

    @cached_property
    @quietly
    def pairs(self) -> dict[Pair, tuple[Result, ...]]:
        """For each pair, the ratios of first over second, and ``outlives``."""
        asked = self.first.request
        request = Request(asked.of or life_figures(self.first.model), given=asked.given)
        figures = {
            group: [
                (x.given, GroupFigure(fit.analysis, x.label, x.target))
                for x in fit.subjects(request)
            ]
            for group, fit in self.fits.items()
        }
        units = {
            group: {k: Lifetime(fit.analysis, x) for k, x in placed(fit.model, asked.given).items()}
            for group, fit in self.fits.items()
        }
        found = {
            (a, b): [
                replace(row, given=given)
                for (given, first), (_, second) in zip(figures[a], figures[b], strict=True)
                for row in ratio_rows(first, second, asked.level)
            ]
            + [replace(outlives_row(x, units[b][k]), given=k) for k, x in units[a].items()]
            for a, b in combinations(self.fits, 2)
        }
        judged = iter(judge([row for rows in found.values() for row in rows]))
        return {pair: tuple(next(judged) for _ in rows) for pair, rows in found.items()}

    @property
    def answers(self) -> tuple[Result, ...]:
        """The rows of every pair, and then of every group."""
        tables = (*self.pairs.values(), *(fit.answers for fit in self.fits.values()))
        return tuple(row for rows in tables for row in rows)

    @property
    def verdict(self) -> str:
        return overall(row.verdict for row in self.answers)

    @property
    def warnings(self) -> tuple[Caution, ...]:
        return group_warnings({self.title(group): fit for group, fit in self.fits.items()})
