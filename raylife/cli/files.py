"""The files that a command is asked to write."""

import re
from pathlib import Path
from typing import NamedTuple

from raylife.cli.output import written
from raylife.fits.fit import Fit


class Files(NamedTuple):
    """The files that were asked for, in the order in which they are written."""

    save: str | None = None
    csv: str | None = None
    report: str | None = None
    per_unit: str | None = None
    xlsx: str | None = None

    def named(self) -> dict[str, str]:
        return {name: path for name, path in self._asdict().items() if path}

    def of_group(self, position: int, label: str) -> "Files":
        """One workbook has all the groups."""
        slug = re.sub(r"[^\w.]+", "-", label)[:60].strip("-.")
        own = self._replace(xlsx=None)
        return Files(
            *(x and str(Path(x).with_stem(f"{Path(x).stem}-{position}-{slug}")) for x in own)
        )

    def write(self, fit: Fit, quiet: bool = False) -> None:
        written(self.save, fit.save, quiet)
        written(self.csv, lambda path: fit.results.to_csv(path), quiet)
        written(self.report, fit.report, quiet)
        if fit.units:
            written(self.per_unit, fit.units.to_csv, quiet)
        written(self.xlsx, fit.to_xlsx, quiet)
