"""Runs a job on each group of a file, and shows and writes what it finds."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import cast

from raylife import forks
from raylife.api.job import Job, Preview
from raylife.cli.files import Files
from raylife.cli.groups import Folder, Group, Task, each_finished
from raylife.cli.output import caution, progress, show, show_json, warn, written
from raylife.cli.read import groups_of
from raylife.files import Json, require_harmless
from raylife.fits.fit import Fit
from raylife.fits.record import as_json
from raylife.inference.check.brief import first_figures
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError
from raylife.inference.core.progress import counted
from raylife.inference.core.results import Result
from raylife.kinds.general.groups import group_listing
from raylife.kinds.general.kept import Finished
from raylife.kinds.general.many import Groups, Wanted
from raylife.kinds.general.summary import shown_figures
from raylife.kinds.lifetimes.contrast import Contrast, require_few
from raylife.kinds.lifetimes.reading import Options
from raylife.models.data.life_data import LifeData
from raylife.reading.choices import command_line
from raylife.reporting.blocks import Block
from raylife.reporting.listings import figure_listing
from raylife.reporting.progress import preview

type Read = Mapping[str, LifeData | InputError]

_FEW = 8  # groups, which are each shown in full
_MORE = "--details shows each group in full, and --xlsx FILE.xlsx writes this table."
_SHARED = (
    "Each group was added to all the units of the earlier fit, which so count in every group's "
    "figures and forecasts. To keep groups apart, update each from its own saved fit."
)


@dataclass
class Run:
    """``fit`` and ``contrast`` each give the verdict on all that they show."""

    job: Job
    source: str | None
    by: Sequence[str]
    reading: Options
    files: Files
    json: bool
    details: bool
    folder: Folder | None = None
    scheduler: str | None = None
    _records: list[Json] = field(default_factory=list, init=False)

    def fit(self) -> str:
        groups = self._read()
        if self.by:
            return self._summary(groups)
        ((_, data),) = groups.items()
        is_watched = not self.json and sys.stdout.isatty() and sys.stderr.isatty()
        with progress("fitting"):
            fit = self._fit_one("", data, partial(_side_by_side, is_watched=is_watched))
            blocks = [] if self.json else fit.blocks(self.details)
        try:
            if not self.json:
                show(blocks)
        finally:  # the files do not depend on the screen
            self.files.write(fit)
        caution((x.message for x in fit.warnings), shown=not self.json)
        if self.json:
            show_json(self._records[0])
        return fit.verdict

    def _summary(self, groups: Mapping[str, LifeData | InputError | None]) -> str:
        remarks = [Caution("reading", _SHARED)] if self.job.earlier and len(groups) > 1 else []
        wanted = Wanted(len(groups), len(self.by), bool(self.files.xlsx), bool(self.files.report))
        result = Groups(wanted, remarks)
        details: list[Block] = []
        records, figures = [], list[Json]()
        for group in self._each(cast(Read, groups), wanted):
            result.take(group.part)
            details += group.blocks
            records.append(group.record)
            figures += ({"group": group.part.label, **x} for x in group.figures if self.folder)
        try:
            if self.json:
                warnings = list(map(asdict, result.warnings))
                show_json({"warnings": warnings, "verdict": result.verdict}, groups=records)
            else:
                table, *closing = result.blocks()
                show([table, *(details or [_MORE]), *closing])
        finally:
            if self.folder:
                self.folder.write(group_listing(result.lines), figures)
                warn(f"wrote {' and '.join(self.folder.tables)}")
            written(self.files.report, result.report)
            written(self.files.xlsx, result.to_xlsx)
        caution((x.message for x in result.warnings), shown=not self.json)
        return result.verdict

    def contrast(self) -> str:
        if not self.by:
            require_few(1)
        if self.job.earlier:
            raise InputError(
                "groups that update one saved fit share its units, so they cannot be contrasted; "
                "give priors, or use raylife fit --by"
            )
        require_few(len(groups := self._read()))
        fits = self._all_kept(cast(Read, groups))
        result = Contrast.of_groups(fits, len(self.by))
        with progress("comparing"):
            verdict = result.verdict
        try:
            if self.json:
                whole = {"by": self.by, "level": self.job.request.level, "groups": self._records}
                warnings = list(map(asdict, result.warnings))
                show_json(
                    whole
                    | {"results": result.to_records(), "warnings": warnings, "verdict": verdict}
                )
            else:
                show(result.blocks(self.details))
        finally:  # the files do not depend on the screen
            written(self.files.csv, result.to_csv)
            written(self.files.report, result.report)
            written(self.files.xlsx, result.to_xlsx)
        caution((x.message for x in result.warnings), shown=not self.json)
        return verdict

    def _read(self) -> Mapping[str, LifeData | InputError | None]:
        require_harmless(self.files, self.source)
        if self.source is None:
            flags = {**self.reading, "by": self.by}
            for flag in filter(flags.get, flags):
                wanted = "this command" if flag == "repair_log" else f"--{flag.replace('_', '-')}"
                raise InputError(f"no data were given, and {wanted} needs them; give DATA")
            return {"": None}
        groups, chosen = groups_of(self.source, self.by, self.job.columns, self.reading)
        if chosen:
            self.job.origin["command"] += f" {command_line(chosen)}"
        if not self.reading.get("mode"):  # so that a bad flag is not blamed on each group in turn
            self.job.check(
                next((x for x in groups.values() if not isinstance(x, InputError)), None)
            )
        return groups

    def _own_files(self, groups: Read, files: Files) -> list[Files]:
        own = [files.of_group(i, label) for i, label in enumerate(groups, 1)]
        whole = [self.files.report, self.files.xlsx, *(self.folder.tables if self.folder else ())]
        require_harmless([*(path for x in own for path in x), *whole], self.source)
        return own

    def _each(self, groups: Read, wanted: Wanted) -> Iterator[Finished]:
        """What is kept of each group, which may be only why it has no fit."""
        own, is_few = self._own_files(groups, self.files), len(groups) <= _FEW
        read = [x for x in groups.values() if not isinstance(x, InputError)]
        job = self.job.settled(read[0]) if read else self.job
        is_shown = not self.json and (self.details or is_few)
        task = Task(
            job,
            wanted,
            self.files._replace(xlsx=None),
            self.json,
            self.details if is_shown else None,
        )
        items = [
            Group(label, x, 0 if isinstance(x, InputError) else self.job.twin(x))
            for label, x in groups.items()
        ]
        refusals = []
        with progress("fitting", is_counted=not is_few) as advance:
            found = each_finished(task, items, own, self.folder, self.scheduler, advance)
            for group, (label, data, _), files in zip(found, items, own, strict=True):
                if not isinstance(data, InputError):
                    tell(cast(LifeData, data), self.json)
                if not group.part.line:
                    refusals.append(_refused(label, group.part.refusal, len(groups)))
                for path in files.named().values() if is_few and group.part.line else ():
                    warn(f"wrote {path}")
                yield group
        _require_some(refusals, len(groups))
        for path in () if is_few else own[0].named().values():
            count = len(groups) - len(refusals)
            warn(f"wrote {count:,} files, one for each group, named as {path} is")

    def _all_kept(self, groups: Read) -> dict[str, Fit]:
        """The fits of the groups that have one, once their own files are written."""
        own = self._own_files(groups, self.files._replace(csv=None, report=None))
        fits, refusals = {}, []
        with progress("fitting"):
            for (label, data), files in zip(counted(groups.items()), own, strict=True):
                try:
                    fits[label] = self._fit_one(label, data)
                except InputError as error:
                    refusals.append(_refused(label, str(error), len(groups)))
                    self._records.append({"group": label, "error": str(error)})
                else:
                    files.write(fits[label])
        _require_some(refusals, len(groups))
        return fits

    def _fit_one(
        self, label: str, data: LifeData | InputError | None, first: Preview | None = None
    ) -> Fit:
        if isinstance(data, InputError):
            raise data
        if data is not None:
            tell(data, self.json)
        fit = self.job.run(data, preview=first)
        _ = fit.verdict  # which works out all that is shown, and meets any refusal
        if self.json:
            record = as_json(fit)
            self._records.append({"group": label} | record if self.by else record)
        return fit


def _refused(label: str, why: str, groups: int) -> str:
    if groups > 1:
        warn(f"warning: {label} was not fitted: {why}")
    return why


def _require_some(refusals: Sequence[str], groups: int) -> None:
    if len(refusals) == groups:
        raise InputError(refusals[0] if groups == 1 else "no group could be fitted")


def _side_by_side(fit: Fit, is_watched: bool) -> None:
    """The chains run on another core, while this one takes the exact route.

    With one or two parameters that route is too quick to repay a second import of PyMC.
    """
    analysis = fit.analysis
    is_apart = len(analysis.model.space) > 2 and forks.spare_cores() > 0
    with forks.aside(analysis.sample) if is_apart else nullcontext() as chains:
        analysis.elsewhere = chains
        first = first_figures(analysis, fit.request) if is_apart or is_watched else []
        if is_watched:
            _show_first(fit, first)
        if is_apart:
            _ = fit.warnings, analysis.chains


def _show_first(fit: Fit, rows: Sequence[Result]) -> None:
    """The exact figures, while PyMC is loaded. The checked table takes their place."""
    from raylife.reporting.terminal import as_text

    listing = figure_listing(shown_figures(fit, rows), fit.request.level, {}, False)
    preview(as_text(["Not yet checked. The bounds, the warnings and the answer follow.", listing]))


def tell(data: LifeData, json: bool) -> None:
    """The tables say how the data were read, but JSON has none."""
    if json:
        warn(f"{data.source}\n{data}")
