"""The log-likelihood of each unit at a user's own draws, for leave-one-out."""

import numpy as np
import pytensor.tensor as pt
from pymc.pytensorf import extract_obs_data

from raylife.inference.check.comparison import Pointwise
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import in_words
from raylife.inference.core.targets import At
from raylife.models.custom.draws import OwnDraws
from raylife.models.custom.joint import plain

_DRAWS = 8000


def pointwise(draws: OwnDraws) -> Pointwise:
    """A unit is a term of an observed variable, or of a potential that is a vector."""
    model, chains = draws.model, draws.chains()
    step = -(-next(iter(chains.values.values())).size // _DRAWS)
    vectors = [x for x in model.potentials if plain(x).ndim]
    if not (terms := [*model.observed_RVs, *vectors]):
        raise InputError("the model has no term for each unit; give its likelihood observed=")
    if draws.is_whole:
        at = At({name: x.ravel()[::step] for name, x in chains.values.items()})
        log = draws.function(pt.concatenate([plain(draws.terms[x]).ravel() for x in terms]))(at).T
    else:
        log = draws.stored_log_likelihood(terms)[:, ::step]
    seen = [extract_obs_data(plain(model.rvs_to_values[x])).ravel() for x in model.observed_RVs]
    values = np.concatenate([*seen, np.empty(0)]).astype(float)
    values = np.r_[values, np.full(max(0, len(log) - len(values)), np.nan)][: len(log)]
    doubts = list(filter(None, [chains.diagnostics.complaint()]))
    if scalars := [x.name for x in model.potentials if x not in vectors]:
        doubts.append(f"the potential {in_words(scalars)} was taken as a part of the prior")
    return Pointwise(log, values, "as written in PyMC", doubts)
