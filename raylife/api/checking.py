"""The check, for a model that the user wrote in PyMC."""

import warnings
from typing import TYPE_CHECKING

from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Subject
from raylife.inference.core.specs import Several, as_list
from raylife.inference.questions import asking
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.subjects import QuantitySpec
from raylife.kinds.custom.checked import DrawsCheck

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr


@quietly
def check(
    model: "pm.Model",
    idata: "xr.DataTree",
    *,
    of: Several[QuantitySpec] = None,
    losses: Several[LossSpec] = None,
    level: float = 0.95,
) -> DrawsCheck:
    """Hold the draws of any ``pm.Model`` against cubature on its log-density.

    Every free variable is checked. ``of`` adds deterministic ones by name, and functions that take
    variables by name, each with its own dimensions last. Each gets its mean, median and interval,
    and with ``losses`` their estimates and risks in place of the mean.
    """
    import pymc as pm
    import xarray as xr

    from raylife.fits.datatree import samples
    from raylife.models.custom.draws import OwnDraws

    if not (isinstance(model, pm.Model) and model.free_RVs):
        raise InputError(f"give a pm.Model with free variables first, not {model!r:.60}")
    if not (isinstance(idata, xr.DataTree) and "posterior" in idata.children):
        raise InputError("give the DataTree that pm.sample returned, which has a posterior group")
    specs: list[QuantitySpec] = as_list(of)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the compiler
        draws = OwnDraws(model, idata, specs)
        wanted = [*(x.name for x in model.free_RVs), *specs]
        targets = {label: x for spec in wanted for label, x in draws.targets(spec).items()}
        joint = draws.log_density()
    asked = []
    for label, target in (targets | joint).items():
        subject = Subject(label, None, target)
        for loss in as_list(losses or "squared") if label in targets else ():
            asked += subject.put(asking.loss_questions(target, loss)[: 2 if losses else 1])
        asked += subject.put(asking.interval_questions(target, level))
    chains = draws.chains
    tree = xr.DataTree.from_dict(
        {"posterior": samples({n: x[0] for n, x in chains.values.items()})}
    )
    return DrawsCheck(draws.results(asked), chains.health(), tree, list(chains.continuous))
