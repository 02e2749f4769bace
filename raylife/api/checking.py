"""The check, for a model that the user wrote in PyMC."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from raylife.api.table import Table
from raylife.files import PathLike, require_writable, write_text
from raylife.inference.check.verdicts import judge, overall
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Result
from raylife.inference.questions import asking
from raylife.records import wording
from raylife.records.fit import Diagnostics, health
from raylife.records.hints import LossSpec, QuantitySpec, Several
from raylife.reporting.blocks import Block, Facts, Verdict
from raylife.reporting.shown import Shown
from raylife.reporting.summary import check_listing

if TYPE_CHECKING:
    import xarray as xr

_SCOPE = (
    "This vouches for the sampling and not for the likelihood: both routes take the model's "
    "log-density as it is written."
)
_CAUSES = (
    "The draws are not from this model's posterior. The chains may have missed a mode, or have run "
    "on another model or other data."
)


@dataclass(frozen=True, repr=False, eq=False)
class DrawsCheck(Shown):
    """The ``results``, their ``verdict`` and ``message``, and the chains' ``diagnostics``."""

    answers: tuple[Result, ...]
    diagnostics: Diagnostics
    idata: "xr.DataTree"  # with each number of a variable on its own
    traced: list[str]

    @property
    def results(self) -> Table:
        return Table(self.answers)

    @property
    def verdict(self) -> str:
        return overall(row.verdict for row in self.answers)

    @property
    def message(self) -> str:
        notes = (row.note for row in self.answers if row.verdict == self.verdict)
        why = {"agrees": "", "disagrees": _CAUSES}.get(self.verdict, f"Why: {next(notes, '')}.")
        return " ".join(filter(None, [wording.verdict_sentence(self.answers), why, _SCOPE]))

    def report(self, path: PathLike) -> None:
        """Write the table and the plots of the chains as one HTML file."""
        from raylife.reporting import report

        require_writable(path)
        write_text(report.draws_page(self, self.blocks()[1:]), path)

    def blocks(self) -> list[Block]:
        verdict = Verdict(f"{self.verdict}: {self.message}")
        facts = [("Draws", wording.sampler_sentence(self.diagnostics)), ("Verdict", verdict)]
        return [check_listing(self.answers), Facts(facts)]


@quietly
def check(
    model: Any,
    idata: "xr.DataTree",
    *,
    of: Several[QuantitySpec] = None,
    losses: Several[LossSpec] = None,
    level: float = 0.95,
) -> DrawsCheck:
    """Hold the draws of any ``pm.Model`` against cubature on its log-density.

    Every free variable is checked. ``of`` adds deterministic ones by name, and functions that take
    variables by name, each with its own dimensions last. Each gets its mean, median and interval,
    and with ``losses`` their estimates and risks in place of the mean.
    """
    import pymc as pm
    import xarray as xr

    from raylife.api.datatree import samples
    from raylife.models.custom.draws import OwnAnalysis

    if not (isinstance(model, pm.Model) and model.free_RVs):
        raise InputError(f"give a pm.Model with free variables first, not {model!r:.60}")
    if not (isinstance(idata, xr.DataTree) and "posterior" in idata.children):
        raise InputError("give the DataTree that pm.sample returned, which has a posterior group")
    specs: list[QuantitySpec] = asking.as_list(of)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the compiler
        analysis = OwnAnalysis(model, idata, specs)
        wanted = [*(x.name for x in model.free_RVs), *specs]
        targets = {label: x for spec in wanted for label, x in analysis.targets(spec).items()}
        joint = analysis.log_density()
    asked = []
    for label, target in (targets | joint).items():
        for loss in asking.as_list(losses or "squared") if label in targets else ():
            asked += asking.loss_questions(label, target, loss)[: 2 if losses else 1]
        asked += asking.interval_questions(label, target, level)
    chains = analysis.chains
    tree = xr.DataTree.from_dict(
        {"posterior": samples({n: x[0] for n, x in chains.values.items()})}
    )
    rows = tuple(judge([analysis.answer(question) for question in asked]))
    return DrawsCheck(rows, health(chains) | {"sampler": "your own"}, tree, list(chains.continuous))
