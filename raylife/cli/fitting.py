"""Runs a job on each group of a file, and shows and writes what it finds."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from raylife.api.fitting import Job, as_json
from raylife.cli.output import caution, progress, show, show_json, warn, written
from raylife.cli.read import groups_of
from raylife.files import Json, require_harmless
from raylife.fits.fit import Fit
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError
from raylife.kinds.general.many import Groups
from raylife.kinds.lifetimes.contrast import Contrast, require_few
from raylife.kinds.lifetimes.reading import Options
from raylife.models.data.life_data import LifeData
from raylife.reading.choices import command_line
from raylife.reporting.blocks import Block

_FEW = 8  # groups, which are each shown in full
_MORE = "--details shows each group in full, and --xlsx FILE.xlsx writes this table."
_SHARED = (
    "Each group was added to all the units of the earlier fit, which so count in every group's "
    "figures and forecasts. To keep groups apart, update each from its own saved fit."
)


class Files(NamedTuple):
    """The files that were asked for, in the order in which they are written."""

    save: str | None = None
    csv: str | None = None
    report: str | None = None
    per_unit: str | None = None
    xlsx: str | None = None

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
    _records: list[Json] = field(default_factory=list, init=False)

    def fit(self) -> str:
        groups = self._read()
        if self.by:
            return self._summary(groups)
        ((_, data),) = groups.items()
        with progress("fitting"):
            fit = self._fit_one("", data)
        try:
            if not self.json:
                show(fit.blocks(self.details))
        finally:  # the files do not depend on the screen
            self.files.write(fit)
        caution((x.message for x in fit.warnings), shown=not self.json)
        if self.json:
            show_json(self._records[0])
        return fit.verdict

    def _summary(self, groups: Mapping[str, LifeData | InputError | None]) -> str:
        remarks = [Caution("reading", _SHARED)] if self.job.earlier and len(groups) > 1 else []
        result = Groups(
            len(groups), len(self.by), bool(self.files.xlsx), bool(self.files.report), remarks
        )
        details: list[Block] = []
        for label, fit in self._each(groups, self.files):
            result.add(label, fit)
            if isinstance(fit, Fit) and not self.json and (self.details or len(groups) <= _FEW):
                details += fit.blocks(self.details)
        try:
            if self.json:
                warnings = list(map(asdict, result.warnings))
                show_json(
                    {"groups": self._records, "warnings": warnings, "verdict": result.verdict}
                )
            else:
                table, *closing = result.blocks()
                show([table, *(details or [_MORE]), *closing])
        finally:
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
        each = self.files._replace(csv=None, report=None)
        fits = {label: x for label, x in self._each(groups, each) if isinstance(x, Fit)}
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

    def _each(
        self, groups: Mapping[str, LifeData | InputError | None], files: Files
    ) -> Iterator[tuple[str, Fit | InputError]]:
        """Each group's fit once its own files are written, or else why it has none."""
        own = {label: files.of_group(i, label) for i, label in enumerate(groups, 1)}
        paths = (path for x in own.values() for path in x)
        require_harmless([*paths, self.files.report, self.files.xlsx], self.source)
        errors, is_many = [], len(groups) > _FEW
        with progress("fitting") as advance:
            for done, (label, data) in enumerate(groups.items(), 1):
                try:
                    fit = self._fit_one(label, data)
                except InputError as error:
                    errors.append(error)
                    self._records.append({"group": label, "error": str(error)})
                    if len(groups) > 1:
                        warn(f"warning: {label} was not fitted: {error}")
                    yield label, error
                else:
                    own[label].write(fit, quiet=True)
                    for path in () if is_many else filter(None, own[label]):
                        warn(f"wrote {path}")
                    yield label, fit
                if is_many:
                    advance(done, len(groups))
        if len(errors) == len(groups):
            raise errors[0] if len(errors) == 1 else InputError("no group could be fitted")
        for path in filter(None, next(iter(own.values()))) if is_many else ():
            warn(
                f"wrote {len(groups) - len(errors):,} files, one for each group, named as {path} is"
            )

    def _fit_one(self, label: str, data: LifeData | InputError | None) -> Fit:
        if isinstance(data, InputError):
            raise data
        if data is not None:
            tell(data, self.json)
        fit = self.job.run(data)
        _ = fit.verdict  # which works out all that is shown, and meets any refusal
        if self.json:
            record = as_json(fit)
            self._records.append({"group": label} | record if self.by else record)
        return fit


def tell(data: LifeData, json: bool) -> None:
    """The tables say how the data were read, but JSON has none."""
    if json:
        warn(f"{data.source}\n{data}")
