"""Runs a task through the jobs that the command line runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import cast

from raylife.api import comparing, planning
from raylife.api.comparing import Comparison
from raylife.api.job import Job
from raylife.app.task import Task
from raylife.fits.fit import Fit
from raylife.inference.core.errors import InputError
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.questions.request import Request
from raylife.inference.specification import Specification
from raylife.kinds.general.many import Groups, Wanted
from raylife.kinds.lifetimes.contrast import MAX_GROUPS, Contrast
from raylife.kinds.lifetimes.plan import Plan
from raylife.models.data.life_data import LifeData
from raylife.models.effects.regression import effect_pairs
from raylife.models.repairs.specification import as_process

type Outcome = Fit | Contrast | Groups | Comparison | Plan
type Read = Mapping[str, LifeData | InputError]
type Progress = Callable[[str, int, int], None]  # a step, with how many are done of how many


def for_groups(task: Task, groups: Read) -> Task:
    """Too many groups to compare in pairs are ranked."""
    is_many = task.command == "contrast" and len(groups) > MAX_GROUPS
    return replace(task, command="fit") if is_many else task


def _job(task: Task) -> Job:
    """It is given no earlier fit and no mission, which are the only files that a job reads."""
    options, many = task.options, task.listed
    spec = Specification.parse(str(options.get("model", "weibull")))
    if task.command == "repairs":
        spec = as_process(spec, cast(str | None, options.get("repair")))
    request = Request(
        many("of") or None,
        predict=many("predict"),
        level=cast(float, options.get("level", 0.95)),
        given=many("given") or None,
        require=many("require"),
        decide=many("decide"),
    )
    method, sampling = str(options.get("method", "both")), Sampling(cast(int, options["seed"]))
    effects = effect_pairs(many("effect"))
    return Job(
        spec, many("prior") or None, effects, request, method, sampling, {"command": task.typed}
    )


@dataclass
class Runner:
    """It keeps the last fits, so that a new age or level needs no new draws."""

    progress: Progress
    _task: Task | None = None
    _fits: dict[str, Fit] = field(default_factory=dict)

    def run(self, task: Task, groups: Read) -> Outcome:
        if task.command == "plan":
            self.progress("Planning", 0, 0)
            return planning.plan(**task.options)  # type: ignore[arg-type]
        if task.command == "compare":
            self.progress("Fitting each model", 0, 0)
            return comparing.compare(
                cast(LifeData, groups[""]),
                seed=cast(int, task.options["seed"]),
                progress=lambda done, total: self.progress("Fitting each model", done, total),
            )
        if task.model_part != self._task:
            self._task, self._fits = task.model_part, {}
        job = _job(task)
        if "by" not in task.options:
            self.progress("Fitting and checking", 0, 0)
            return self._fit(job, "", groups[""], is_kept=True)
        return self._each(task, job, groups)

    def _each(self, task: Task, job: Job, groups: Read) -> Contrast | Groups:
        summary, fits = Groups(Wanted(len(groups), 1, has_workbook=True, has_report=True)), {}
        for done, (label, data) in enumerate(groups.items()):
            self.progress("Fitting each group", done, len(groups))
            if task.command == "contrast":
                fits[label] = self._fit(job, label, data, is_kept=True)
                continue
            try:
                summary.add(label, self._fit(job, label, data, len(groups) <= MAX_GROUPS))
            except InputError as error:
                summary.add(label, error)
                if done == len(groups) - 1 and not summary.fitted:
                    raise
        return Contrast.of_groups(fits, 1) if fits else summary

    def _fit(self, job: Job, label: str, data: LifeData | InputError, is_kept: bool) -> Fit:
        if isinstance(data, InputError):
            raise data
        earlier = self._fits.get(label)
        fit = job.asked(earlier.analysis, earlier.defaults) if earlier else job.run(data)
        _ = fit.verdict  # which meets any refusal of what was asked
        if is_kept:
            self._fits[label] = fit
        return fit
