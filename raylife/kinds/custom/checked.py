"""The check of a user's own draws."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from raylife.files import PathLike, require_writable, write_text
from raylife.fits.table import Table
from raylife.inference.check.verdicts import overall
from raylife.inference.core.results import Result
from raylife.inference.mcmc.settings import Diagnostics
from raylife.reporting import wording
from raylife.reporting.blocks import Block, Facts, Verdict
from raylife.reporting.listings import check_listing
from raylife.reporting.page import Content
from raylife.reporting.shown import Shown

if TYPE_CHECKING:
    import xarray as xr


class Scope(NamedTuple):
    """What the draws were held against, what agreement shows, and what a difference may mean."""

    against: str
    vouches: str
    causes: str


@dataclass(frozen=True, repr=False, eq=False)
class DrawsCheck(Shown):
    """The ``results``, their ``verdict`` and ``message``, and the chains' ``diagnostics``."""

    answers: tuple[Result, ...]
    diagnostics: Diagnostics
    idata: "xr.DataTree"  # with each number of a variable on its own
    traced: list[str]
    scope: Scope

    @property
    def results(self) -> Table:
        """Each number from the draws, beside the exact one."""
        return Table(self.answers)

    @property
    def brief(self) -> Table:
        return self.results

    @property
    def verdict(self) -> str:
        """The gravest verdict of any row."""
        return overall(row.verdict for row in self.answers)

    @property
    def message(self) -> str:
        """The verdict and its reason, in words."""
        notes = (row.note for row in self.answers if row.verdict == self.verdict)
        told = {"agrees": self.scope.vouches, "disagrees": self.scope.causes}
        why = told.get(self.verdict, f"Why: {next(notes, '')}.")
        return f"{wording.verdict_sentence(self.answers)} {why}"

    def report(self, path: PathLike) -> None:
        """Write the table and the plots of the chains as one HTML file.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> import numpy as np
        >>> import pymc as pm
        >>> import xarray as xr
        >>> import raylife as rl
        >>> with pm.Model() as model:
        ...     _ = pm.Normal("x")
        >>> draws = np.random.default_rng(1).normal(size=(4, 1000))  # in place of pm.sample
        >>> posterior = xr.Dataset({"x": (("chain", "draw"), draws)})
        >>> rl.check(model, xr.DataTree.from_dict({"posterior": posterior})).report("x.html")
        """
        from raylife.reporting import chain_sections, html

        require_writable(path)
        sections: dict[str, list[Content]] = {
            "The verdict": [*self.blocks()[1:]],
            "The cross-check": chain_sections.cross_check(self),
            "Diagnostics": chain_sections.traces(self),
        }
        subtitle = f"A PyMC model, against {self.scope.against}."
        write_text(html.page("Check of the draws", subtitle, sections), path)

    def blocks(self) -> list[Block]:
        verdict = Verdict(f"{self.verdict}: {self.message}")
        facts = [
            ("Draws", wording.sampler_sentence(self.diagnostics)),
            ("Against", self.scope.against),
            ("Check", verdict),
        ]
        return [check_listing(self.answers), Facts(facts)]
