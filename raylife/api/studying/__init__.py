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
    """Run a simulation study over a grid of true values, designs, priors and losses.

    Parameters
    ----------
    file : str or path, optional
        The plan, in TOML.
    out : str or path, optional
        A folder for the tables and plots. Finished cells are kept there, and not run again.
    scheduler : str or dask Client, optional
        The address of a Dask cluster on which to run the cells.
    progress : function, optional
        Called with the number of steps done and the number in all.
    **keys : object
        The keys of a plan, which may then be objects and functions: ``model``, ``truth`` and
        ``designs``, and any of ``priors``, ``losses``, ``of``, ``estimators``, ``interval``,
        ``predict``, ``at``, ``against``, ``level``, ``replicates``, ``method``, ``draws``, ``seed``
        and ``table``.

    Returns
    -------
    Study
        The bias, mean squared error and coverage of each estimator in each cell, with their errors.

    Examples
    --------
    >>> import raylife as rl
    >>> study = rl.study(
    ...     model="rayleigh", truth={"theta": 2}, designs="type-ii(n=10)", method="exact"
    ... )
    >>> round(study.dataset["coverage"].sel(summary="value").item(), 2)
    0.94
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
    """Simulation-based calibration of the MCMC route (Talts and others, 2018).

    Parameters
    ----------
    model : str or model
        A spec such as ``"weibull"``, or an object such as ``rl.Weibull(shape=2)``.
    design : str or Design
        The test that makes the data, such as ``"type-ii(n=20, above=5)"``.
    prior : str, Prior, list or dict
        A proper prior for each free parameter, unless the model holds them.
    replicates : int
        The number of true values to draw from the prior, each with its own data and chains.
    seed : int, optional
        Repeats the result on one machine. With none, one is chosen.

    Returns
    -------
    Calibration
        The ``ranks`` of the truths among the draws, and the ``p_values`` of their uniformity.

    Examples
    --------
    >>> import raylife as rl
    >>> calibration = rl.sbc(
    ...     "rayleigh", "type-ii(n=5)", "gamma(shape=2, rate=1)", replicates=100, seed=1
    ... )
    >>> len(calibration.ranks["theta"])
    100
    """
    require_whole("replicates", replicates, 20, MAX_REPLICATES)
    given = Specification.parse(model).with_priors(prior)
    return Calibration(calibration.ranks(given, Design.parse(design), replicates, new_seed(seed)))
