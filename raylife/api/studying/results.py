"""The results of a simulation study, and of a calibration."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from raylife.api.studying import replicates, tables
from raylife.api.studying.replicates import Truth
from raylife.files import Json, PathLike, write_text
from raylife.inference.check.verdicts import overall
from raylife.inference.core.arrays import Integers
from raylife.inference.core.results import Breach, Note
from raylife.inference.core.specs import Documented
from raylife.inference.model import Data
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.specification import Specification
from raylife.inference.studies import calibration
from raylife.inference.studies.design import Design
from raylife.inference.studies.metrics import unsound
from raylife.inference.studies.plan import StudyPlan
from raylife.inference.studies.replicates import DIAGNOSTICS
from raylife.models.lifetimes.grouped import PlannedRegression
from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict
from raylife.reporting.shown import Shown
from raylife.reporting.typeset import latex, markdown
from raylife.reporting.typeset.study import CONDITIONS, Arrangement, Names, grids
from raylife.reporting.wording import truth_label
from raylife.reporting.workbook import Sheet

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_SUMMARIES = ("value", "se", "undefined")
_OF_ESTIMATES = ("estimate", "bias", "mse", "frequency")
_MOST_REASONS = 4  # for each estimator; a user's errors may each have their own words


class Study(Documented, Shown):
    """The result of :func:`study`."""

    documented: ClassVar = (
        *("rows", "dataset", "diagnostics", "cautions", "verdict", "samples", "replicates"),
        *("to_csv", "to_markdown", "to_latex", "to_xlsx"),
    )

    def __init__(self, plan: StudyPlan, cells: list[Json], layout: Arrangement) -> None:
        self.plan, self.cells, self._layout = plan, cells, layout

    @cached_property
    def rows(self) -> list[Json]:
        """One dictionary for each number, as in the JSON."""
        return self._answers + self._design_rows

    @cached_property
    def _answers(self) -> list[Json]:
        return [row for cell in self.cells for row in cell["results"]]

    @cached_property
    def _design_rows(self) -> list[Json]:
        """The priors see the same samples, so each design and truth comes once, with the first."""
        first = self.plan.cells[0].labels["prior"]
        return [row for cell in self.cells for row in cell["design"] if row["prior"] == first]

    @property
    def boxes(self) -> list[Json]:
        """The quantiles of each estimator over the replicates."""
        return [box for cell in self.cells for box in cell["boxes"]]

    @property
    def verdict(self) -> str:
        """Whether the two routes agree on the same samples."""
        return overall(row["verdict"] for row in self._answers)

    @property
    def cautions(self) -> list[str]:
        """What a reader of the tables should know."""
        faults = sorted({fault for cell in self.cells for fault in cell.get("broken", ())})
        found: list[str] = [str(Breach.of(fault)) for fault in faults[:3]]
        if most := max((row["undefined"] for row in self._answers), default=0):
            found.append(
                f"some numbers are undefined on up to {most:,} of {self.plan.replicates:,} "
                "replicates; each average is over the rest, and shows its count"
            )
        found += dict.fromkeys(
            f"{row['design']} has no finite expected {row['metric']}: life has too long a tail"
            for row in self._design_rows
            if row["value"] is None
        )
        reasons = Counter[tuple[str, str]]()
        for cell in self.cells:
            for method, counts in cell.get("reasons", {}).items():
                reasons.update({(method, why): count for why, count in counts.items()})
        total = len(self.cells) * self.plan.replicates
        for method in dict.fromkeys(method for method, _ in reasons):
            own = [(why, count) for (of, why), count in reasons.most_common() if of == method]
            own.sort(key=lambda reason: not isinstance(Note.restored(reason[0]), Breach))
            found += [
                f"{method} lacks an estimate on {count:,} of {total:,} replicates: {why}"
                for why, count in own[:_MOST_REASONS]
            ]
        if doubtful := sum(unsound(cell["diagnostics"]) for cell in self.cells):
            found.append(
                f"{doubtful:,} of {total:,} posteriors have R-hat above 1.01 or ESS below 400; "
                "raise draws to mend that"
            )
        if differing := sum(
            r["verdict"] == "disagrees" and r["method"] == "mcmc" for r in self.rows
        ):
            found.append(
                f"the two routes disagree on {differing:,} numbers; see each row's verdict"
            )
        return found

    def settings(self) -> Json:
        plan = self.plan
        return {
            "model": str(
                Specification.parse(plan.model) if isinstance(plan.model, type) else plan.model
            ),
            **(plan.model.settings() if isinstance(plan.model, PlannedRegression) else {}),
            "replicates": plan.replicates,
            "level": plan.level,
            "seed": plan.seed,
        }

    def as_json(self) -> Json:
        return self.settings() | {
            "results": self.rows,
            "verdict": self.verdict,
            "cautions": self.cautions,
        }

    @cached_property
    def _flat_rows(self) -> list[Json]:
        return [row | {"truth": truth_label(row["truth"])} for row in self.rows]

    @cached_property
    def dataset(self) -> "xr.Dataset":
        """A variable for each metric, by ``design``, ``truth``, ``prior``, ``quantity``,
        ``computed_by`` (exact, mcmc or an estimator), and ``loss`` or ``at`` where they apply.
        ``summary`` holds the ``value``, its ``se``, and the number of ``undefined`` replicates.

        An estimator that knows no loss has the same values under each. A test's ``duration`` and
        ``failures`` go by ``design`` and ``truth`` alone."""
        import xarray as xr

        # A dimension called method could not be selected: sel() has an argument of that name.
        rows = [row | {"computed_by": row["method"]} for row in self._flat_rows]
        for row in rows[len(self._answers) :]:
            row.update(dict.fromkeys(("prior", "quantity", "computed_by")))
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

    def samples(self, design: Design | str | None = None, truth: Truth = None) -> list[Data]:
        """The simulated data sets of one design and truth. Name each if the study has several.

        Parameters
        ----------
        design : str or Design, optional
            One of the study's designs.
        truth : dict, optional
            One of its sets of true values.

        Returns
        -------
        list of LifeData
            One for each replicate.

        Examples
        --------
        >>> import raylife as rl
        >>> study = rl.study(
        ...     model="rayleigh", truth={"theta": 2}, designs="type-ii(n=10)", method="exact"
        ... )
        >>> len(study.samples())
        1000
        """
        return replicates.samples(self.plan, replicates.chosen(self.plan, design, truth))

    def replicates(
        self, design: Design | str | None = None, truth: Truth = None, prior: PriorSpecs = None
    ) -> "pd.DataFrame":
        """Each replicate's answers in the chosen cells, or in all. They are computed again.

        Parameters
        ----------
        design : str or Design, optional
            One of the study's designs.
        truth : dict, optional
            One of its sets of true values.
        prior : str, Prior, list or dict, optional
            One of its priors.

        Returns
        -------
        pandas.DataFrame
            A row for each answer, with a ``note`` on any that an estimator lacks.

        Examples
        --------
        >>> import raylife as rl
        >>> study = rl.study(
        ...     model="rayleigh", truth={"theta": 2}, designs="type-ii(n=10)", method="exact"
        ... )
        >>> estimates = study.replicates().query("statistic == 'estimate'")
        """
        return replicates.table(self.plan, replicates.chosen(self.plan, design, truth, prior))

    def to_csv(self, path: PathLike | None = None) -> str:
        """The ``rows``, for a spreadsheet.

        Parameters
        ----------
        path : str or path, optional
            A file to write as well.

        Returns
        -------
        str
            The table as CSV. Text that a spreadsheet would run gets a leading ``'``.

        Examples
        --------
        >>> import raylife as rl
        >>> study = rl.study(
        ...     model="rayleigh", truth={"theta": 2}, designs="type-ii(n=10)", method="exact"
        ... )
        >>> text = study.to_csv("study.csv")
        """
        return Sheet.of("Results", self._flat_rows).to_csv(path)

    def sheets(self) -> list[Sheet]:
        words = {"se": "Simulation error", "undefined": "Undefined on", "verdict": "Check"}
        names = {key: words.get(key, key.capitalize()) for key in self._flat_rows[0]}
        lines = [(key.capitalize(), str(x)) for key, x in self.settings().items()]
        lines += [*(("Caution", x) for x in self.cautions), ("Check", self.verdict)]
        return [Sheet.of("Results", self._flat_rows, names).filled(), Sheet.about(lines)]

    def to_markdown(
        self,
        path: PathLike | None = None,
        *,
        rows: Names = None,
        columns: Names = None,
        metrics: Names = None,
        methods: Names = None,
    ) -> str:
        """The tables of :meth:`to_latex`, in Markdown.

        Parameters
        ----------
        path : str or path, optional
            A file to write as well.
        rows, columns : str or list, optional
            Any of ``design``, ``truth``, ``prior``, ``quantity``, ``loss``, ``method``, ``metric``
            and ``at``. Each value of what is in neither gets its own table.
        metrics, methods : str or list, optional
            Those to show, in order. For all four, the default is the plan's ``table``.

        Returns
        -------
        str
            The tables, with each Monte Carlo error in parentheses.

        Examples
        --------
        >>> import raylife as rl
        >>> study = rl.study(
        ...     model="rayleigh", truth={"theta": 2}, designs="type-ii(n=10)", method="exact"
        ... )
        >>> text = study.to_markdown(metrics=["bias", "mse"])
        """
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

        Parameters
        ----------
        path : str or path, optional
            A file to write as well.
        rows, columns : str or list, optional
            Any of ``design``, ``truth``, ``prior``, ``quantity``, ``loss``, ``method``, ``metric``
            and ``at``. Each value of what is in neither gets its own table.
        metrics, methods : str or list, optional
            Those to show, in order. For all four, the default is the plan's ``table``.

        Returns
        -------
        str
            The tables, with each Monte Carlo error in parentheses.

        Examples
        --------
        >>> import raylife as rl
        >>> study = rl.study(
        ...     model="rayleigh", truth={"theta": 2}, designs="type-ii(n=10)", method="exact"
        ... )
        >>> text = study.to_latex("tables.tex", metrics=["bias", "mse"])
        """
        layout = self._layout.changed(rows=rows, columns=columns, metrics=metrics, methods=methods)
        return write_text(latex.tables(grids(self.rows, layout, self.settings())), path)

    def blocks(self) -> list[Block]:
        given = self.settings()
        lines = [(key.capitalize(), given.pop(key)) for key in CONDITIONS if key in given]
        settings = ", ".join(f"{key} {value}" for key, value in given.items())
        blocks: list[Block] = [
            Facts([("Study", f"{settings}. Each value has its simulation error."), *lines])
        ]
        across = 3 if any(row["undefined"] for row in self._answers) else 4  # counts take room
        # An estimator that knows no loss belongs among the estimates, and not the intervals.
        rows = [
            row | {"loss": "no loss"}
            if not row["loss"] and row["metric"].startswith(_OF_ESTIMATES)
            else row
            for row in self._answers
        ]
        for title, group in groupby(tables.listings(rows, across), lambda pair: pair[0]):
            blocks += [Heading(title), *(tables.narrowed(_filled(listing)) for _, listing in group)]
        if self._design_rows:
            blocks += [Heading("The test, on average"), tables.of_designs(self._design_rows)]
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


@dataclass(frozen=True, repr=False)
class Calibration(Shown):
    """The ``ranks`` of each parameter, from 0 to 99. If the sampler is right they are uniform."""

    ranks: dict[str, Integers]

    @property
    def p_values(self) -> dict[str, float]:
        """For each parameter, of the hypothesis that its ranks are uniform."""
        return {name: calibration.uniformity(x) for name, x in self.ranks.items()}

    def blocks(self) -> list[Block]:
        rows = [
            (n, f"{p:.2g}", Verdict("passed" if p > 0.002 else "failed"))
            for n, p in self.p_values.items()
        ]
        return [Listing(("parameter", "p-value", "uniform ranks"), rows, ("p-value",))]
