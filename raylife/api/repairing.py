"""The job of ``raylife repairs``."""

from collections.abc import Sequence

from raylife.api.fitting import DataSource, fit
from raylife.api.loading import earlier_fit
from raylife.api.updating import effects_in
from raylife.files import PathLike
from raylife.fits.fit import Fit
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.specification import Specification
from raylife.kinds.lifetimes.reading import Options, read
from raylife.models.effects.regression import EffectSpecs, effect_pairs
from raylife.models.repairs.log import RepairLog
from raylife.models.repairs.specification import as_process


def with_repairs(
    models: Sequence[Specification | str], kinds: Sequence[str]
) -> Sequence[Specification | str]:
    """Each model with each kind of repair, if any kind is named."""
    return [as_process(x, kind) for x in models or ["weibull"] for kind in kinds] or models


def repairs(
    data: DataSource,
    model: Specification | str | None = None,
    prior: PriorSpecs | PathLike | Fit = None,
    *,
    effects: EffectSpecs = None,
    repair: str | None = None,
    **options: object,
) -> Fit:
    """Fit a process of repairs to the log of one system, or of a fleet.

    Parameters
    ----------
    data : path or DataFrame
        A row for each repair, and for the end of each system's record.
    model : str or model, optional
        The family whose hazard is the rate of repairs. The default, ``"weibull"``, is Crow's power
        law.
    prior : str, Prior, list, dict, Fit or path, optional
        Priors by parameter, or in order; or an earlier fit to update, which brings its model.
    effects : str, list or dict, optional
        How columns change the pace of repairs, such as ``{"engine": "pooled"}``.
    repair : {"minimal", "renewal", "imperfect"}, optional
        Whether a repair leaves a system as old as it was, which is the default, or as good as new,
        or between the two. ``"imperfect"`` adds the parameter ``q``.
    **options : optional
        The keywords of :func:`read`, such as ``id`` and ``until``, and those of :func:`fit`.

    Returns
    -------
    Fit
        Its quantities are ``events(t=)``, ``intensity(t=)``, ``mtbf(t=)``, ``trend(t=)`` and
        ``time-to(mtbf=)``.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.repairs("example:growth-test", prior="scale=lognormal(mu=2, sigma=3)", of="MTBF")
    >>> round(fit.figures[0]["median"])
    47
    """
    reading = {name: options.pop(name) for name in options.keys() & Options.__annotations__}
    earlier = earlier_fit(prior)
    if not isinstance(data, RepairLog):
        columns = list(dict(effects_in(earlier) if earlier else effect_pairs(effects)))
        data = read(data, columns=columns, **reading | {"repair_log": True})  # type: ignore[arg-type]
    spec = None if earlier and not (model or repair) else as_process(model or "weibull", repair)
    return fit(spec, data, earlier or prior, effects=effects, **options)  # type: ignore[arg-type]
