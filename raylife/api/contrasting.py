"""Puts groups side by side."""

from collections.abc import Mapping

from raylife.api.fitting import Fit
from raylife.api.table import COLUMNS, Table
from raylife.files import PathLike, csv_text, require_writable, write_text
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.records.contrast import ContrastRecord, require_few
from raylife.records.hints import Json
from raylife.reporting.blocks import Block
from raylife.reporting.contrast import contrast_blocks
from raylife.reporting.shown import Shown


class Contrast(ContrastRecord, Shown):
    """Groups compared in pairs, from :func:`contrast`."""

    @property
    def results(self) -> dict[tuple[str, str], Table]:
        """For each pair: the ratios of first over second, and ``outlives``."""
        return {pair: Table(rows) for pair, rows in self.pairs.items()}

    def to_records(self) -> list[Json]:
        tables = self.results.items()
        return [row | {"pair": list(pair)} for pair, table in tables for row in table.to_records()]

    def to_csv(self, path: PathLike | None = None) -> str:
        rows = ([*row["pair"], *(row[name] for name in COLUMNS)] for row in self.to_records())
        return write_text(csv_text(("first", "second", *COLUMNS), rows), path)

    def blocks(self, details: bool = False) -> list[Block]:
        return contrast_blocks(self, details)

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report."""
        from raylife.reporting import pages

        require_writable(path)
        write_text(pages.contrast_page(self), path)


@quietly
def contrast(fits: Mapping[str, Fit]) -> Contrast:
    """Compare fits of separate data, by group. Their models may differ.

    The figures, the conditions and the level are those that the first was fitted with. For
    stress and strength, give the strength first, and read ``outlives``.
    """
    if not isinstance(fits, Mapping) or not all(isinstance(x, Fit) for x in fits.values()):
        raise InputError("a contrast takes fits by group, as in {'A': fit(...), 'B': fit(...)}")
    require_few(len(fits))
    if len({fit.method for fit in fits.values()}) > 1:
        raise InputError("the groups were fitted by different methods; fit them all alike")
    if len({fit.analysis.stream for fit in fits.values()}) < len(fits):
        raise InputError("two groups have the same data and the same draws; change one's seed")
    result = Contrast({str(group): fit for group, fit in fits.items()})
    _ = result.pairs
    return result
