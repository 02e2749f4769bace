"""Device-A in plain PyMC: lognormal lives, and the Arrhenius relation.

It prints its least effective draws, and the mean of one parameter.
"""

import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

data = pd.read_csv(sys.argv[1])
data = data.loc[data.index.repeat(data["count"])]
time = data["time"].to_numpy(float)
upper = np.where(data["status"] == "failed", np.inf, time)
x = 11604.518 * (1 / (data["temp_C"].to_numpy() + 273.15) - 1 / (60 + 273.15))
with pm.Model():
    mu, b = pm.Normal("mu", 8, 3), pm.Normal("b", 0.7, 0.5)
    sigma = pm.LogNormal("sigma", -0.3, 1)
    life = pm.LogNormal.dist(mu + b * x, sigma)
    pm.Censored("life", life, lower=None, upper=upper, observed=time)
    trace = pm.sample(2000, chains=4, nuts_sampler="nutpie", progressbar=False, random_seed=1)
table = az.summary(trace, round_to="none")
print(table[["ess_bulk", "ess_tail"]].min(axis=None), table.loc["b", "mean"])
