"""The base of every result that users see."""

from abc import ABC, abstractmethod

from raylife.files import PathLike, write_text
from raylife.inference.core.errors import InputError
from raylife.reporting import workbook
from raylife.reporting.blocks import Block
from raylife.reporting.typeset import grid, latex


class Shown(ABC):
    """Prints as text, and displays as HTML in a notebook."""

    @abstractmethod
    def blocks(self) -> list[Block]: ...

    def to_latex(self, path: PathLike | None = None) -> str:
        """Its tables for a paper, which need the booktabs package.

        Parameters
        ----------
        path : str or path, optional
            A file to write as well.

        Returns
        -------
        str
            The tables, with the verdict and any cautions.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> text = fit.to_latex("bearings.tex")
        """
        if not (grids := self._grids()):
            raise InputError(f"this {type(self).__name__} shows no table; print it instead")
        return write_text(latex.tables(grids), path)

    def to_xlsx(self, path: PathLike) -> None:
        """Write its tables as one Excel workbook, with every digit of each number.

        Parameters
        ----------
        path : str or path
            The file to write, whose name must end in ``.xlsx``.

        Examples
        --------
        >>> import raylife as rl
        >>> rl.fit("weibull", "example:ball-bearings", method="exact").to_xlsx("bearings.xlsx")
        """
        workbook.require_named(path)
        workbook.write(self.sheets(), path)

    def sheets(self) -> list[workbook.Sheet]:
        return workbook.of_blocks(self.blocks())

    def _grids(self) -> list[grid.Grid]:
        return grid.of_blocks(self.blocks(), type(self).__name__)

    def __repr__(self) -> str:
        from raylife.reporting import terminal

        return terminal.as_text(self.blocks())

    def _repr_html_(self) -> str:
        from raylife.reporting import html

        return html.fragment(self.blocks())
