"""Runs a job on each group of a file, and shows and writes what it finds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from raylife.api.fitting import Job, as_json
from raylife.cli.output import caution, progress, show, show_json, warn, written
from raylife.cli.read import groups_of
from raylife.files import Json, require_harmless
from raylife.fits.fit import Fit
from raylife.inference.check.verdicts import overall
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError
from raylife.kinds.lifetimes.contrast import Contrast, require_few
from raylife.kinds.lifetimes.groups import group_answer, group_listing, group_warnings
from raylife.kinds.lifetimes.reading import Options
from raylife.models.data.life_data import LifeData
from raylife.reading.choices import command_line
from raylife.reporting.blocks import Facts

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

    def of_group(self, position: int, label: str) -> "Files":
        slug = re.sub(r"[^\w.]+", "-", label)[:60].strip("-.")
        return Files(
            *(x and str(Path(x).with_stem(f"{Path(x).stem}-{position}-{slug}")) for x in self)
        )

    def write(self, fit: Fit) -> None:
        written(self.save, fit.save)
        written(self.csv, fit.results.to_csv)
        written(self.report, fit.report)
        if fit.units:
            written(self.per_unit, fit.units.to_csv)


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
        fits = self._fit_each(groups, self.files, is_shown=not self.json)
        verdict, cautions = overall(x.verdict for x in fits.values()), group_warnings(fits)
        if self.job.earlier and len(groups) > 1:
            cautions += (Caution("reading", _SHARED),)
        # Under --by, an early group's warnings have scrolled away.
        caution((x.message for x in cautions), shown=not (self.json or self.by))
        if self.json:
            warnings = list(map(asdict, cautions))
            whole = {"groups": self._records, "warnings": warnings, "verdict": verdict}
            show_json(whole if self.by else self._records[0])
        elif self.by:
            table = group_listing({label: fits.get(label) for label in groups})
            show([table, Facts([("Answer", group_answer(fits))])], gap=True)
        return verdict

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
        require_few(len(fits := self._fit_each(groups, each, is_shown=False)))
        column = next(iter(fits)).partition("=")[0] if len(self.by) == 1 else ""
        result = Contrast({k.removeprefix(f"{column}="): fit for k, fit in fits.items()}, column)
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

    def _fit_each(
        self, groups: Mapping[str, LifeData | InputError | None], files: Files, is_shown: bool
    ) -> dict[str, Fit]:
        own = {x: files.of_group(i, x) if self.by else files for i, x in enumerate(groups, 1)}
        require_harmless((path for paths in own.values() for path in paths), self.source)
        errors, fits = [], {}
        for position, (label, data) in enumerate(groups.items()):
            try:
                fits[label] = self._fit_one(label, data)
            except InputError as error:
                errors.append(error)
                self._records.append({"group": label, "error": str(error)})
                if len(groups) > 1:
                    warn(f"warning: {label} was not fitted: {error}")
                continue
            try:
                if is_shown:
                    show(fits[label].blocks(self.details), gap=position > 0)
            finally:  # the files do not depend on the screen
                own[label].write(fits[label])
        if not fits:
            raise errors[0] if len(errors) == 1 else InputError("no group could be fitted")
        return fits

    def _fit_one(self, label: str, data: LifeData | InputError | None) -> Fit:
        if isinstance(data, InputError):
            raise data
        if data is not None:
            tell(data, self.json)
        with progress("fitting"):
            fit = self.job.run(data)
            record = as_json(fit)
        self._records.append({"group": label} | record if self.by else record)
        return fit


def tell(data: LifeData, json: bool) -> None:
    """The tables say how the data were read, but JSON has none."""
    if json:
        warn(f"{data.source}\n{data}")
