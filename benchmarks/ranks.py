"""Simulation-based calibration of models with effects (Talts et al. 2018)."""

from collections.abc import Mapping

import numpy as np

import raylife as rl
from raylife.fits.sketch import draws_of
from raylife.inference.core.arrays import Cells
from raylife.inference.studies.calibration import KEPT, uniformity
from raylife.models.effects.regression import effect_pairs, with_effects

_STOP = 2.0  # the age at which the simulated test ends


def rank_p_values(
    effect: str, columns: Mapping[str, Cells], priors: Mapping[str, str], replicates: int
) -> dict[str, float]:
    """For each parameter, the p-value that its true value has a uniform rank among the draws."""
    units = len(next(iter(columns.values())))
    layout = rl.LifeData(np.arange(1, units + 1), columns=columns)
    model = with_effects(rl.Weibull(), effect_pairs(effect), layout).with_priors(priors)
    rng = np.random.default_rng(0)
    truth = model.draw_prior(units, rng, replicates)
    lives = model.draw_lifetimes(truth, layout.rows.take(np.s_[:, None]), rng)
    ranks: dict[str, list[int]] = {name: [] for name in model.reported}
    for i, life in enumerate(lives.T):
        upper = np.where(life < _STOP, life, np.inf)
        data = rl.LifeData(np.minimum(life, _STOP), upper, columns=columns)
        fit = rl.fit("weibull", data, priors, effects=effect, method="mcmc", seed=i, draws=500)
        for name, found in ranks.items():
            found.append(int((draws_of(fit)[name].ravel()[::20][:KEPT] < truth[name][i]).sum()))
    return {name: uniformity(np.array(found)) for name, found in ranks.items()}
