"""A censored Weibull regression on a continuous column in plain PyMC, with its default draws.

It prints its least effective draws, and the mean of one parameter.
"""

import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

data = pd.read_csv(sys.argv[1])
time, x = data["time"].to_numpy(), data["load"].to_numpy()
upper = np.where(data["status"] == "failed", np.inf, time)
with pm.Model():
    shape, scale = pm.LogNormal("shape", 0.4, 1), pm.LogNormal("scale", 4.5, 3)
    life = pm.Weibull.dist(shape, scale * pm.math.exp(pm.Normal("b", 0, 3) * (x - x.mean())))
    pm.Censored("life", life, lower=None, upper=upper, observed=time)
    trace = pm.sample(chains=4, nuts_sampler="nutpie", progressbar=False, random_seed=1)
table = az.summary(trace, round_to="none")
print(table[["ess_bulk", "ess_tail"]].min(axis=None), table.loc["b", "mean"])
