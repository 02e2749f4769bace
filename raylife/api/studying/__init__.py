"""Simulation studies, and simulation-based calibration."""

import json
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from raylife.api.fitting import new_seed
from raylife.api.studying import replicates, running, tables
from raylife.api.studying.replicates import Truth
from raylife.files import PathLike, as_path, csv_text, replacing, write_text
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.specs import require_whole
from raylife.inference.studies import calibration
from raylife.inference.studies.plan import MAX_REPLICATES, StudyPlan
from raylife.inference.studies.replicates import DIAGNOSTICS
from raylife.models.data.life_data import LifeData
from raylife.models.lifetimes.designs import Design
from raylife.models.structure import PriorSpecs, Structure
from raylife.records.hints import Json, Scheduler
from raylife.records.study import CalibrationRecord, StudyRecord
from raylife.records.wording import truth_label
from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict
from raylife.reporting.shown import Shown
from raylife.reporting.typeset import latex, markdown
from raylife.reporting.typeset.study import Arrangement, Names, grids

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_SUMMARIES = ("value", "se", "undefined")
_OF_ESTIMATES = ("estimate", "bias", "mse", "frequency")


def study(
    file: PathLike | None = None,
    *,
    out: PathLike | None = None,
    scheduler: Scheduler | None = None,
    progress: Callable[[int, int], None] | None = None,
    **keys: object,
) -> "Study":
    """Run a grid of true values, designs, priors and losses.

    The plan is a TOML ``file``, or its keys as arguments, which may then be objects and functions.
    With ``out``, finished cells are kept there and not run again, and the tables and plots are
    written there. ``scheduler`` is the address of a Dask cluster.
    """
    try:
        keys = (_read(file) if file is not None else {}) | keys
        layout = Arrangement.of_keys(keys.pop("table", {}))
        plan = StudyPlan.of_keys(keys)
    except InputError as error:
        raise InputError(f"{file}: {error}" if file is not None else str(error)) from None
    folder = None if out is None else as_path(out)
    result = Study(plan, running.run(plan, folder, scheduler, progress))
    result._layout = layout
    if folder:
        _write(result, folder)
    return result


def _read(file: PathLike) -> Json:
    try:
        with as_path(file).open("rb") as stream:
            return tomllib.loads(stream.read(10_000_000).decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{error.strerror}; give the path of a study file") from None
    except ValueError as error:
        raise InputError(f"this is not valid TOML ({error}); correct it") from None


class Study(StudyRecord, Shown):
    """The result of :func:`study`."""

    _layout = Arrangement()

    @cached_property
    def _flat_rows(self) -> list[Json]:
        return [row | {"truth": truth_label(row["truth"])} for row in self.rows]

    @cached_property
    def dataset(self) -> "xr.Dataset":
        """A variable for each metric, by ``design``, ``truth``, ``prior``, ``quantity``,
        ``computed_by`` (exact, mcmc or an estimator), and ``loss`` or ``at`` where they apply.
        ``summary`` holds the ``value``, its ``se``, and the number of ``undefined`` replicates.

        An estimator that knows no loss has the same values under each."""
        import xarray as xr

        # A dimension called method could not be selected: sel() has an argument of that name.
        rows = [row | {"computed_by": row["method"]} for row in self._flat_rows]
        names = ("design", "truth", "prior", "quantity", "computed_by", "loss", "at")
        coords = {n: list(dict.fromkeys(r[n] for r in rows if r[n] is not None)) for n in names}
        coords["at"].sort()
        places = {name: {x: i for i, x in enumerate(labels)} for name, labels in coords.items()}
        variables = {}
        for metric, found in groupby(
            sorted(rows, key=lambda r: r["metric"]), lambda r: r["metric"]
        ):
            group = list(found)
            dims = [name for name in names if group[0][name] is not None]
            array = np.full([*(len(coords[name]) for name in dims), len(_SUMMARIES)], np.nan)
            for row in group:
                index = (places[name].get(row[name], slice(None)) for name in dims)
                array[*index] = [row[s] for s in _SUMMARIES]
            variables[metric] = ((*dims, "summary"), array)
        used = {name: labels for name, labels in coords.items() if labels}
        return xr.Dataset(variables, used | {"summary": list(_SUMMARIES)}, self.settings())

    @cached_property
    def diagnostics(self) -> "xr.Dataset":
        """R-hat, ESS and divergences of each replicate's chains, by ``cell`` and ``replicate``."""
        import xarray as xr

        blank = [None] * self.plan.replicates
        variables = {
            name: (
                ("cell", "replicate"),
                np.array([r["diagnostics"].get(name, blank) for r in self.cells], dtype=float),
            )
            for name in DIAGNOSTICS
        }
        labels = [cell.labels | {"truth": truth_label(cell.truth)} for cell in self.plan.cells]
        return xr.Dataset(
            variables, {name: ("cell", [x[name] for x in labels]) for name in labels[0]}
        )

    def samples(self, design: Design | str | None = None, truth: Truth = None) -> list[LifeData]:
        """The simulated data sets of one design and truth. Name each if the study has several."""
        return replicates.samples(self.plan, replicates.chosen(self.plan, design, truth))

    def replicates(
        self, design: Design | str | None = None, truth: Truth = None, prior: PriorSpecs = None
    ) -> "pd.DataFrame":
        """Each replicate's answers in the chosen cells, or in all. They are computed again."""
        return replicates.table(self.plan, replicates.chosen(self.plan, design, truth, prior))

    def to_csv(self, path: PathLike | None = None) -> str:
        rows = self._flat_rows
        return write_text(csv_text(list(rows[0]), (list(row.values()) for row in rows)), path)

    def to_markdown(
        self,
        path: PathLike | None = None,
        *,
        rows: Names = None,
        columns: Names = None,
        metrics: Names = None,
        methods: Names = None,
    ) -> str:
        """The tables of :meth:`to_latex`, in Markdown."""
        layout = self._layout.changed(rows=rows, columns=columns, metrics=metrics, methods=methods)
        return write_text(markdown.tables(grids(self.rows, layout, self.settings())), path)

    def to_latex(
        self,
        path: PathLike | None = None,
        *,
        rows: Names = None,
        columns: Names = None,
        metrics: Names = None,
        methods: Names = None,
    ) -> str:
        """Tables for a paper, which need the booktabs package.

        ``rows`` and ``columns`` are lists of ``design``, ``truth``, ``prior``, ``quantity``,
        ``loss``, ``method``, ``metric`` and ``at``; each value of the others gets its own table.
        ``metrics`` and ``methods`` choose those shown. The defaults are the plan's ``table``.
        """
        layout = self._layout.changed(rows=rows, columns=columns, metrics=metrics, methods=methods)
        return write_text(latex.tables(grids(self.rows, layout, self.settings())), path)

    def blocks(self) -> list[Block]:
        settings = ", ".join(f"{key} {value}" for key, value in self.settings().items())
        blocks: list[Block] = [
            Facts([("Study", f"{settings}. Each value has its simulation error.")])
        ]
        across = 3 if any(row["undefined"] for row in self.rows) else 4  # counts take room
        # An estimator that knows no loss belongs among the estimates, and not the intervals.
        rows = [
            row | {"loss": "no loss"}
            if not row["loss"] and row["metric"].startswith(_OF_ESTIMATES)
            else row
            for row in self.rows
        ]
        for title, group in groupby(tables.listings(rows, across), lambda pair: pair[0]):
            blocks += [Heading(title), *(tables.narrowed(_filled(listing)) for _, listing in group)]
        words = {
            "agrees": ": MCMC matches the exact route on the same samples.",
            "unchecked": ": only one route was run.",
            "inconclusive": ": some numbers exist on too few replicates to compare the routes.",
        }
        closing = [("Caution", caution) for caution in self.cautions]
        return [
            *blocks,
            Facts([*closing, ("Verdict", Verdict(self.verdict + words.get(self.verdict, "")))]),
        ]


def _filled(table: Listing) -> Listing:
    """Without the lines of estimators that have none of its metrics."""
    return replace(table, rows=[row for row in table.rows if any(row[-len(table.numeric) :])])


def _write(study: Study, folder: Path) -> None:
    from raylife.plots.studies import study_figures

    write_text(
        json.dumps({"schema": 1} | study.as_json(), allow_nan=False), folder / "results.json"
    )
    study.to_csv(folder / "results.csv")
    study.to_markdown(folder / "results.md")
    study.to_latex(folder / "results.tex")
    for name, figure in study_figures(study):
        with replacing(folder / f"{name}.png") as draft:
            figure.savefig(draft, format="png", dpi=150)


@dataclass(frozen=True, repr=False)
class Calibration(CalibrationRecord, Shown):
    """The ``ranks`` of each parameter, from 0 to 99. If the sampler is right they are uniform."""

    @property
    def p_values(self) -> dict[str, float]:
        return {name: calibration.uniformity(x) for name, x in self.ranks.items()}

    def blocks(self) -> list[Block]:
        rows = [
            (n, f"{p:.2g}", Verdict("passed" if p > 0.002 else "failed"))
            for n, p in self.p_values.items()
        ]
        return [Listing(("parameter", "p-value", "uniform ranks"), rows, ("p-value",))]


@quietly
def sbc(
    model: Structure | str,
    design: Design | str,
    prior: PriorSpecs = None,
    *,
    replicates: int = 1000,
    seed: int | None = None,
) -> Calibration:
    """Simulation-based calibration of the MCMC route, for a model with proper priors."""
    require_whole("replicates", replicates, 20, MAX_REPLICATES)
    given = Structure.parse(model).with_priors(prior)
    return Calibration(calibration.ranks(given, Design.parse(design), replicates, new_seed(seed)))
