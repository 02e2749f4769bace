"""The one flat table of results, from which every output is made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from raylife.files import Json, PathLike
from raylife.inference.check.verdicts import verdict_on
from raylife.inference.core.results import COLUMNS, Result
from raylife.reporting.blocks import Block
from raylife.reporting.forecast import forecast_listings
from raylife.reporting.listings import check_listing
from raylife.reporting.shown import Shown
from raylife.reporting.typeset import results
from raylife.reporting.typeset.grid import Grid
from raylife.reporting.workbook import Sheet

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_NUMBERS = ("exact", "mcmc", "mcse", "error")


@dataclass(frozen=True, repr=False)
class Table(Shown):
    """Checked numbers, one in each row."""

    rows: tuple[Result, ...]

    @property
    def verdict(self) -> str:
        """The gravest verdict of any row that was asked for, or is printed."""
        return verdict_on(self.rows)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, **wanted: str | float | None) -> "Table":
        """The rows with these values.

        Parameters
        ----------
        **wanted : str, float or None
            Values of columns, such as ``quantity``, ``statistic``, ``loss`` and ``at``.

        Returns
        -------
        Table
            The rows that match, in their order.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> len(fit.results.where(quantity="shape").rows)
        5
        """
        items = wanted.items()
        return Table(tuple(r for r in self.rows if all(getattr(r, k) == v for k, v in items)))

    def row(self, **wanted: str | float | None) -> Result:
        """The only row with these values.

        Parameters
        ----------
        **wanted : str, float or None
            Values of columns, such as ``quantity``, ``statistic``, ``loss`` and ``at``.

        Returns
        -------
        Result
            With each column as an attribute, and ``value`` and ``z``.

        Raises
        ------
        InputError
            If no row matches, or several do.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> round(fit.results.row(quantity="shape", statistic="median").exact, 2)
        2.01
        """
        if len(found := self.where(**wanted)) != 1:
            raise KeyError(f"{len(found)} rows have {wanted}")
        return found.rows[0]

    def to_records(self) -> list[Json]:
        """The rows as in the JSON.

        Returns
        -------
        list of dict
            One for each row. What a route did not give is None.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> fit.results.to_records()[0]["quantity"]
        'shape'
        """
        records = ({name: getattr(row, name) for name in COLUMNS} for row in self.rows)
        return [{k: str(x) if isinstance(x, str) else x for k, x in r.items()} for r in records]

    def to_pandas(self) -> "pd.DataFrame":
        """The rows as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            With a column for each key of the JSON.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> medians = fit.results.to_pandas().query("statistic == 'median'")
        """
        import pandas as pd

        frame = pd.DataFrame(self.to_records(), columns=list(COLUMNS))
        return frame.astype(dict.fromkeys(("at", *_NUMBERS), float))

    def to_csv(self, path: PathLike | None = None) -> str:
        """The rows, for a spreadsheet.

        Parameters
        ----------
        path : str or path, optional
            A file to write as well. One whose name ends in ``.xlsx`` is a workbook.

        Returns
        -------
        str
            The table as CSV. Text that a spreadsheet would run gets a leading ``'``.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> text = fit.results.to_csv("bearings.csv")
        """
        return self.sheets()[0].to_csv(path)

    def sheets(self) -> list[Sheet]:
        return [Sheet.of("Results", self.to_records(), {name: name for name in COLUMNS})]

    def _grids(self) -> list[Grid]:
        return [results.grid(self.rows)] if self.rows else []

    def blocks(self) -> list[Block]:
        return [check_listing(self.rows), *forecast_listings(self.rows)]


def to_dataset(rows: Sequence[Result], dims: Sequence[str]) -> "xr.Dataset":
    """Missing numbers are NaN, and missing words are empty."""
    import xarray as xr

    labels = [
        {key: i for i, key in enumerate(dict.fromkeys(getattr(r, d) for r in rows))} for d in dims
    ]
    index = tuple(
        [places[getattr(r, d)] for r in rows] for d, places in zip(dims, labels, strict=True)
    )
    variables = {}
    for name in (*_NUMBERS, "route", "verdict", "note"):
        blank = np.nan if name in _NUMBERS else ""
        values = np.array([blank if (x := getattr(r, name)) is None else x for r in rows])
        array = np.full([len(places) for places in labels], blank, dtype=values.dtype)
        array[index] = values
        variables[name] = (tuple(dims), array)
    return xr.Dataset(
        variables,
        {
            d: [str(x) if isinstance(x, str) else x for x in places]
            for d, places in zip(dims, labels, strict=True)
        },
    )
