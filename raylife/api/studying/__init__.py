"""Simulation studies, and simulation-based calibration."""

import json
import tomllib
from collections.abc import Callable
from pathlib import Path

from raylife.api.fitting import new_seed
from raylife.api.studying import running
from raylife.api.studying.cluster import Scheduler
from raylife.api.studying.results import Calibration, Study
from raylife.files import Json, PathLike, as_path, replacing, write_text
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.specs import require_whole
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.specification import Specification
from raylife.inference.studies import calibration
from raylife.inference.studies.design import Design
from raylife.inference.studies.plan import MAX_REPLICATES, StudyPlan
from raylife.reporting.typeset.study import Arrangement


def study(
    file: PathLike | None = None,
    *,
    out: PathLike | None = None,
    scheduler: Scheduler | None = None,
    progress: Callable[[int, int], None] | None = None,
    **keys: object,
) -> Study:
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
    result = Study(plan, running.run(plan, folder, scheduler, progress), layout)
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


def _write(study: Study, folder: Path) -> None:
    from raylife.api.studying.plots import study_figures

    write_text(
        json.dumps({"schema": 1} | study.as_json(), allow_nan=False), folder / "results.json"
    )
    study.to_csv(folder / "results.csv")
    study.to_markdown(folder / "results.md")
    study.to_latex(folder / "results.tex")
    for name, figure in study_figures(study):
        with replacing(folder / f"{name}.png") as draft:
            figure.savefig(draft, format="png", dpi=150)


@quietly
def sbc(
    model: Specification | str,
    design: Design | str,
    prior: PriorSpecs = None,
    *,
    replicates: int = 1000,
    seed: int | None = None,
) -> Calibration:
    """Simulation-based calibration of the MCMC route, for a model with proper priors."""
    require_whole("replicates", replicates, 20, MAX_REPLICATES)
    given = Specification.parse(model).with_priors(prior)
    return Calibration(calibration.ranks(given, Design.parse(design), replicates, new_seed(seed)))
