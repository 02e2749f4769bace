"""The job of ``raylife degradation``."""

from raylife.api.fitting import DataSource, fit
from raylife.api.loading import earlier_fit
from raylife.api.updating import effects_in
from raylife.files import PathLike
from raylife.fits.fit import Fit
from raylife.inference.core.errors import InputError
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.specification import Specification
from raylife.kinds.lifetimes.reading import Options, read
from raylife.models.degradation.measurements import Measurements
from raylife.models.effects.regression import EffectSpecs, effect_pairs


def require_level(data: object, level: object) -> None:
    if level is None and not (isinstance(data, str) and data.startswith("example:")):
        raise InputError("give the reading at which a unit fails, as in --fails-at 10")


def degradation(
    data: DataSource,
    model: Specification | str | None = None,
    prior: PriorSpecs | PathLike | Fit = None,
    *,
    fails_at: float | None = None,
    effects: EffectSpecs = None,
    **options: object,
) -> Fit:
    """Fit a model of wear to measurements, and so find life before anything has failed.

    Parameters
    ----------
    data : path or DataFrame
        A row for each reading, or a column for each unit or for each age.
    model : str, optional
        ``"path"``, the default, or ``"wiener"``. Each takes ``power`` and ``transform``.
    prior : str, Prior, list, dict, Fit or path, optional
        Priors by parameter, or in order; or an earlier fit to update, which brings its model.
    fails_at : float
        The reading at which a unit fails.
    effects : str, list or dict, optional
        How columns change the pace of wear, such as ``{"celsius": "arrhenius"}``.
    **options : optional
        The keywords of :func:`read`, such as ``id``, ``time``, ``measure`` and ``initial``, and
        those of :func:`fit`.

    Returns
    -------
    Fit
        It answers all that a fit of lifetimes does.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.degradation("example:alloy-a", "path(transform=reciprocal)", method="exact")
    >>> round(fit.figures[0]["median"], 2)
    0.1
    """
    reading = {name: options.pop(name) for name in options.keys() & Options.__annotations__}
    earlier = earlier_fit(prior)
    if not isinstance(data, Measurements):
        if fails_at is None and earlier and isinstance(earlier.data, Measurements):
            fails_at = earlier.data.fails_at
        require_level(data, fails_at)
        if hasattr(data, "rename") and hasattr(data, "iloc"):  # its columns may be named by ages
            data = data.rename(columns=str)
        columns = list(dict(effects_in(earlier) if earlier else effect_pairs(effects)))
        data = read(data, columns=columns, fails_at=fails_at, **reading)  # type: ignore[arg-type]
    spec = model or (None if earlier else "path")
    return fit(spec, data, earlier or prior, effects=effects, **options)  # type: ignore[arg-type]
