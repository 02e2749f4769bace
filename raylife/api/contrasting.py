"""Puts groups side by side."""

from collections.abc import Mapping

from raylife.fits.fit import Fit
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.kinds.lifetimes.contrast import Contrast, require_few


@quietly
@step("comparing")
def contrast(fits: Mapping[str, Fit]) -> Contrast:
    """Compare fits of separate data, by group. Their models may differ.

    The figures, the conditions and the level are those that the first was fitted with. For stress
    and strength, give the strength first, and read ``outlives``.

    Parameters
    ----------
    fits : dict of Fit
        By the name of each group.

    Returns
    -------
    Contrast
        With ``results`` for each pair, ``verdict``, ``warnings`` and ``report(path)``.

    Examples
    --------
    >>> import raylife as rl
    >>> groups = {"old": [5, 8, 11, 14], "new": [9, 13, 20, 26]}
    >>> fits = {name: rl.fit("rayleigh", x, method="exact") for name, x in groups.items()}
    >>> pair = rl.contrast(fits).results["old", "new"]
    >>> round(pair.row(quantity="outlives").exact, 2)
    0.26
    """
    if not isinstance(fits, Mapping) or not all(isinstance(x, Fit) for x in fits.values()):
        raise InputError("a contrast takes fits by group, as in {'A': fit(...), 'B': fit(...)}")
    require_few(len(fits))
    if len({fit.method for fit in fits.values()}) > 1:
        raise InputError("the groups were fitted by different methods; fit them all alike")
    if len({fit.analysis.stream for fit in fits.values()}) < len(fits):
        raise InputError("two groups have the same data and the same draws; change one's seed")
    result = Contrast({str(group): fit for group, fit in fits.items()})
    _ = result.pairs
    return result
