"""The job of ``raylife system``."""

import os
from collections.abc import Mapping
from dataclasses import replace

from raylife.api.fitting import warned
from raylife.api.job import Job, new_seed
from raylife.api.loading import analysis_of, fit_of, load
from raylife.files import PathLike, as_path
from raylife.fits.fit import Fit
from raylife.fits.origin import Origin
from raylife.inference.check.calculation import require_calculable
from raylife.inference.check.routes import checked_method
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.inference.core.specs import Several, in_words
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import PolicySpec, PredictionSpec, QuantitySpec
from raylife.inference.specification import Conditions, Specification
from raylife.kinds.systems.assembly import assembled, require_names
from raylife.models.systems.diagram import parse
from raylife.models.systems.model import SystemModel
from raylife.models.systems.specification import System

type PartSpec = Fit | PathLike | Specification


@quietly
@step("combining")
def combined(
    diagram: str,
    parts: Mapping[str, PartSpec],
    given: Mapping[str, Conditions],
    unit: str | None,
    request: Request,
    method: str,
    sampling: Sampling,
) -> Fit:
    """The fit, with its draws and warnings. Its table is worked out when first wanted."""
    node, method = parse(diagram), checked_method(method)
    fits = {name: _as_fit(name, parts[name]) for name in require_names(node, parts, given)}
    data = assembled(fits, given, unit)
    model = SystemModel(spec := System(node, data), data)
    if not spec.unknowns:
        require_calculable(request, model)
    request.check(spec)
    analysis = analysis_of(model, method, sampling)
    origin = Origin(call=_call(spec, given, unit, request, method, sampling))
    result = fit_of(analysis, request, spec.defaults, origin)
    result.request.questions(model, analysis.stream)  # a bad spec should not wait for draws
    if analysis.method != "exact":
        own = {x: fits[x.name] for x in data.estimated}
        stored = {x: fit.analysis.chains for x, fit in own.items() if fit.method != "exact"}
        analysis.chains = model.chains(replace(sampling, seed=analysis.stream), stored)
    return result


def _as_fit(name: str, part: PartSpec) -> Fit:
    """A known law is a fit with nothing to estimate."""
    if isinstance(part, Fit):
        return part
    try:
        if isinstance(part, os.PathLike) or (isinstance(part, str) and _is_a_path(part)):
            return load(part)
        spec = Specification.parse(part)
        if spec.unknowns or isinstance(spec, System):
            lacking = in_words(spec.unknowns or ["its parts"])
            raise InputError(
                f"{spec:g} is no known law, as it leaves {lacking} open; give every parameter, as "
                "in weibull(shape=2, scale=1000), or a fit that was saved with --save"
            )
        return Job(spec, None, (), Request(), "exact", Sampling(0)).run(None)
    except InputError as error:
        raise InputError(f"the part {name}: {error}") from None


def _is_a_path(text: str) -> bool:
    is_spec = text.rstrip().endswith(")") or not {*text} & {*"./\\"}
    return not is_spec or os.path.isfile(as_path(text))


def _call(
    spec: System,
    given: Mapping[str, Conditions],
    unit: str | None,
    request: Request,
    method: str,
    sampling: Sampling,
) -> str:
    settings = request.specs() | {"given": dict(given), "unit": unit, "method": method}
    settings |= {"seed": sampling.seed, "draws": sampling.draws, "chains": sampling.chains}
    arguments = ", ".join(f"{key}={x!r}" for key, x in settings.items() if x or x == 0)
    return f"raylife.system({str(spec.diagram)!r}, parts, {arguments})"


def system(
    diagram: str,
    parts: Mapping[str, PartSpec],
    *,
    given: Mapping[str, Conditions] | None = None,
    unit: str | None = None,
    of: Several[QuantitySpec] = None,
    losses: Several[LossSpec] = None,
    predict: Several[PredictionSpec] = None,
    level: float = 0.95,
    at: Several[float] = None,
    require: Several[str] = None,
    decide: Several[PolicySpec] = None,
    interval: str = "equal-tailed",
    method: str = "both",
    seed: int | None = None,
    draws: int | None = None,
    chains: int = 4,
) -> Fit:
    """Combine fits and known laws into the life of a system.

    Parts fail independently given their parameters, and all uses of one fit share those.

    Parameters
    ----------
    diagram : str
        Parts by name, nested in ``series(...)``, ``parallel(...)`` and ``k-of-n(K, ...)``.
    parts : dict
        For each name, a ``Fit``, the path of a saved one, or a model with every parameter fixed.
    given : dict, optional
        The conditions of a part, as in ``{"pump": {"temp_C": 40}}``. By default, its fit's own.
    unit : str, optional
        The unit of time of the system and of its known laws. By default, that of the fits.
    of, losses, predict, level, at, require, decide, interval : optional
        What to ask, as in :func:`fit`. ``share(part=)`` is the chance that a part ends its life.
    method, seed : optional
        As in :func:`fit`.
    draws : int, optional
        For each chain. By default 4,000 of each fit's own. A fit with too few is sampled anew.
    chains : int
        The number of chains.

    Returns
    -------
    Fit
        It holds its parts whole, so a saved one needs none of their files.

    Examples
    --------
    >>> import raylife as rl
    >>> bearing = rl.fit("weibull", "example:ball-bearings", method="exact")
    >>> parts = {"bearing": bearing, "fan": "exponential(rate=0.01)"}
    >>> fit = rl.system("series(bearing, parallel(fan, fan))", parts, of="B10", method="exact")
    >>> round(fit.figures[0]["median"])
    21
    """
    for name, mapping in {"parts": parts, "given": given or {}}.items():
        if not isinstance(mapping, Mapping):
            raise InputError(f"{name} must be a dict by the names in the diagram")
    request = Request(of, losses, predict, level, at, None, require, decide, None, interval)
    sampling = Sampling(new_seed(seed), draws, chains)
    return warned(combined(diagram, parts, given or {}, unit, request, method, sampling))
