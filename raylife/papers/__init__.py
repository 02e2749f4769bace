"""Recomputes every value that the four papers print. The CSV files hold the print as it is."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby

from raylife.files import PathLike, write_text
from raylife.inference.check.warning import FitWarning
from raylife.inference.core.errors import unknown
from raylife.inference.core.progress import counting
from raylife.papers import acharya, mostert, qasim, sindhu
from raylife.papers.cells import PrintedValue
from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict
from raylife.reporting.page import Content, Folded
from raylife.reporting.shown import Shown
from raylife.reporting.wording import number
from raylife.reporting.workbook import Sheet

_PAPERS = {"sindhu": sindhu, "qasim": qasim, "mostert": mostert, "acharya": acharya}
_VERDICTS = ("reproduced", "differs", "not-recomputable")
_CONCLUSIONS = {
    "sindhu": "The estimates from the real data reproduce, bar two risks that are swapped. Most "
    "simulated estimates do too; the quasi-quadratic ones of Table 5, much of Table 11 and many "
    "intervals do not.",
    "qasim": "The formulas are right, but need more digits than float64. Table 3 and the values at "
    "n = 100 reproduce; the other mean squared errors at n = 10 and 50 do not.",
    "mostert": "The closed form holds, but the sampled means are 1–5% above it and the variances "
    "10–27% above. Tables 4 to 6 have the first failure come later in a larger sample; it comes "
    "sooner.",
    "acharya": "The change after unit 8 reproduces. The printed posterior means of the rates are "
    "the prior means, and reliability and hazard cannot be recomputed, since no age is given.",
}
_WORST = 3  # differences of each table that the terminal shows


def audit(
    paper: str | None = None,
    *,
    method: str = "exact",
    progress: Callable[[int, int], None] | None = None,
) -> "Audit":
    """Recompute the values that the four papers print.

    Parameters
    ----------
    paper : {"acharya", "mostert", "qasim", "sindhu"}, optional
        By default, all four.
    method : {"exact", "both"}
        With ``"both"``, MCMC confirms each value.
    progress : function, optional
        Called with the number of steps done and the number in all.

    Returns
    -------
    Audit
        The ``cells``, each with what was printed, what is computed and a verdict.

    Examples
    --------
    >>> import raylife as rl
    >>> len(rl.audit("acharya").cells)
    26
    """
    if paper is not None and paper.lower() not in _PAPERS:
        raise unknown("paper", paper, _PAPERS)
    if method not in ("exact", "both"):
        raise unknown("method", method, ("exact", "both"))
    jobs = [
        job for key in ([paper.lower()] if paper else _PAPERS) for job in _PAPERS[key].jobs(method)
    ]
    cells = []
    with (
        warnings.catch_warnings(action="ignore", category=FitWarning),
        counting("recomputing", progress) as advance,
    ):
        for done, job in enumerate(jobs, 1):
            cells += job()
            advance(done, len(jobs))
    order = list(_PAPERS)
    cells.sort(
        key=lambda cell: (order.index(cell.paper), cell.table, int(cell.id.partition("-")[2]))
    )
    return Audit(tuple(cells))


def _title(paper: str) -> str:
    return (_PAPERS[paper].__doc__ or "").rstrip(".")


def _tables(cells: Iterable[PrintedValue]) -> list[tuple[int, list[PrintedValue]]]:
    return [(table, list(group)) for table, group in groupby(cells, lambda cell: cell.table)]


def _summary(cells: list[PrintedValue]) -> Listing:
    counts = [(table, Counter(cell.verdict for cell in group)) for table, group in _tables(cells)]
    rows = [
        (f"Table {table}", *(str(count[v] or "") for v in _VERDICTS)) for table, count in counts
    ]
    return Listing(("", *_VERDICTS), rows, _VERDICTS)


def _differences(cells: list[PrintedValue], most: int | None = None) -> Listing:
    """The values that were not reproduced; of each table, the furthest first."""
    rows: list[list[str]] = []
    causes: dict[str, int] = {}
    for table, group in _tables(cell for cell in cells if cell.verdict != "reproduced"):
        group.sort(key=lambda c: -abs(c.printed - (c.computed or 0)) / (c.tolerance or 1))
        rest = len(group) - len(shown := group[:most])
        rows.append([Heading(f"Table {table}" + f" (and {rest} more)" * bool(rest))])
        for cell in shown:
            cause = causes.setdefault(cell.note, len(causes) + 1)
            values = (number(cell.printed), number(cell.computed), number(cell.tolerance, 2))
            rows.append([f"  {cell.what}", *values, f"[{cause}]"])
    columns = ("printed", "computed", "allowed")
    return Listing(
        ("", *columns, "why"), rows, columns, [f"[{i}] {cause}" for cause, i in causes.items()]
    )


@dataclass(frozen=True, repr=False)
class Audit(Shown):
    """The ``cells``, each with an ``id``, ``printed``, ``computed``, ``verdict`` and ``note``."""

    cells: tuple[PrintedValue, ...]

    def _papers(self) -> list[tuple[str, list[PrintedValue]]]:
        return [(paper, list(group)) for paper, group in groupby(self.cells, lambda c: c.paper)]

    def _totals(self) -> Facts:
        verdicts, checks = (
            Counter(getattr(c, f) for c in self.cells) for f in ("verdict", "check")
        )
        lines: list[tuple[str, str]] = [
            ("Values", ", ".join(f"{verdicts[v]:,} {v}" for v in _VERDICTS))
        ]
        if checks.keys() - {"unchecked"}:
            lines += [("MCMC", Verdict(f"{check} on {count:,}")) for check, count in checks.items()]
        return Facts(lines)

    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for paper, cells in self._papers():
            blocks += [Heading(_title(paper)), _summary(cells), _differences(cells, _WORST)]
        return [*blocks, self._totals(), "Every value is in the JSON and in the report."]

    def sheets(self) -> list[Sheet]:
        names = {"id": "Value", "table": "Table", "what": "What", "printed": "Printed"}
        names |= {"computed": "Computed", "tolerance": "Allowed", "verdict": "Verdict"}
        names |= {"note": "Note", "check": "Check by MCMC"}
        values = Sheet.of("Values", map(vars, self.cells), names)._replace(is_exact=True)
        return [values, Sheet.about(self._totals().lines)]

    def report(self, path: PathLike) -> None:
        """Write every difference, and Mostert's figures, as one HTML file.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> import raylife as rl
        >>> rl.audit("acharya").report("audit.html")
        """
        from raylife.reporting import html

        method = (
            "A closed form must match to its printed digits. A simulated or sampled value may be "
            "off by its own simulation error, which the column 'allowed' gives."
        )
        sections: dict[str, list[Content]] = {
            "Conclusions": [
                Facts([(paper.capitalize(), _CONCLUSIONS[paper]) for paper, _ in self._papers()]),
                self._totals(),
                method,
            ]
        }
        for paper, cells in self._papers():
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                pictures = mostert.figures() if paper == "mostert" else []
            rest = Folded("Every difference", [_differences(cells)])
            sections[_title(paper)] = [
                _summary(cells),
                _differences(cells, _WORST),
                rest,
                *pictures,
            ]
        write_text(
            html.page("The four papers, recomputed", "Where they differ from the print.", sections),
            path,
        )
