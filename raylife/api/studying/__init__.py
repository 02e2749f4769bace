"""Simulation studies, and simulation-based calibration."""

import json
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, cast

from numpy.typing import ArrayLike

from raylife.api.cluster import Scheduler
from raylife.api.fitting import Steps
from raylife.api.job import new_seed
from raylife.api.studying import running
from raylife.api.studying.effects import grouped, plan_of, planned
from raylife.api.studying.results import Calibration, Study
from raylife.files import Json, PathLike, as_path, replacing, write_text
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import counting, step
from raylife.inference.core.specs import as_list, label_of, require_whole, spec_name
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.specification import Specification
from raylife.inference.studies import calibration
from raylife.inference.studies.design import Design
from raylife.inference.studies.plan import MAX_REPLICATES
from raylife.models.effects.regression import EffectSpecs
from raylife.reporting.typeset.study import Arrangement

if TYPE_CHECKING:
    from raylife.models.custom.studied import Build, Simulate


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
        and ``table``; for a test in groups, ``effects``, ``conditions``, ``profile`` and ``given``.
        For a model of your own, ``model`` is a function from data to a ``pm.Model``, and
        ``simulate`` one from the true values and a generator to data, or a dict of several.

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
        plan = plan_of(_with_own_model(keys) if is_builder(keys.get("model")) else keys)
    except InputError as error:
        raise InputError(f"{file}: {error}" if file is not None else str(error)) from None
    folder = None if out is None else as_path(out)
    with counting("running the cells", progress) as advance:
        result = Study(plan, running.run(plan, folder, scheduler, advance), layout)
    if folder:
        _write(result, folder)
    return result


def is_builder(model: object) -> bool:
    return callable(model) and not isinstance(model, type)


def _with_own_model(keys: Json) -> Json:
    from raylife.models.custom.studied import Simulator, specified

    for key in keys.keys() & {"designs", "priors", "predict", "effects", "given", "profile"}:
        raise InputError(f"a study of a PyMC model takes no {key}; write them in its two functions")
    if named := [x for x in as_list(keys.get("estimators")) if isinstance(x, str)]:
        raise InputError(f"{named[0]} needs a model of ours; give a function of the data")
    if any(spec_name(label_of(x)) == "balanced" for x in as_list(keys.get("losses"))):
        raise InputError(
            "a balanced loss needs the maximum of the likelihood, and a PyMC model does not say "
            "which of its terms that is; use another loss, or a model of ours"
        )
    if not isinstance(truth := keys.get("truth"), Mapping) or not truth:
        raise InputError("a study needs truth, a dict with the true value of each variable")
    given = keys.pop("simulate", None)
    each = given if isinstance(given, Mapping) and given else {None: given}
    spec = specified(keys["model"], next(iter(each.values())), truth)
    designs = [Simulator(function, label) for label, function in each.items()]
    return keys | {"model": spec, "designs": designs, "truth": spec.spread(truth)}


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
@step("calibrating")
def sbc(
    model: "Specification | str | Build",
    design: "Design | str | Sequence[Design | str] | Simulate | None" = None,
    prior: PriorSpecs = None,
    *,
    effects: EffectSpecs = None,
    conditions: Mapping[str, Sequence[float | str]] | None = None,
    simulate: "Simulate | None" = None,
    truth: Mapping[str, ArrayLike] | None = None,
    replicates: int = 1000,
    seed: int | None = None,
    profile: "Steps | None" = None,
) -> Calibration:
    """Simulation-based calibration of the MCMC route (Talts and others, 2018).

    Parameters
    ----------
    model : str, model or function
        A spec such as ``"weibull"``, an object, or a function from data to a ``pm.Model``.
    design : str, Design or list
        The test that makes the data, such as ``"type-ii(n=20, above=5)"``, or one for each group.
    prior : str, Prior, list or dict
        A proper prior for each free parameter, unless the model holds them.
    effects : str, list or dict, optional
        How columns change life, such as ``{"volts": "power(ref=30)"}``.
    conditions : dict, optional
        With effects, each column's value in each group, such as ``{"volts": [30, 40]}``.
    simulate : function, optional
        For a PyMC model, in place of a design: from the true values and a generator to data.
    truth : dict, optional
        Typical values with which to build that model once, if a 1 for each will not do.
    replicates : int
        The number of true values to draw from the prior, each with its own data and chains.
    seed : int, optional
        Repeats the result on one machine. With none, one is chosen.
    profile : path, DataFrame or dict, optional
        Stress that changes as the units age; see :func:`fit`.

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
    if effects or conditions or profile is not None:
        model = planned(model, effects, conditions, profile)
        design = grouped(design, model)
    spec, plan = model_and_design(model, simulate or design, truth)
    if truth and (extra := {*truth} - {name.partition("[")[0] for name in spec.estimated}):
        raise InputError(f"{min(extra)} has no prior to be drawn from; set it within simulate")
    ranks = calibration.ranks(spec.with_priors(prior), plan, replicates, new_seed(seed))
    return Calibration(ranks)


def model_and_design(
    model: object, design: object, truth: Mapping[str, ArrayLike] | None, is_rough: bool = True
) -> tuple[Specification, Design]:
    """From their specs, or from a user's two functions."""
    if not is_builder(model):
        return Specification.parse(model), Design.parse(design)
    from raylife.models.custom.studied import Simulator, specified

    simulate = cast("Simulate", design)
    return specified(cast("Build", model), simulate, truth, is_rough), Simulator(simulate)
