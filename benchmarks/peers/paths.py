"""Straight paths of wear in plain PyMC, each with its own lognormal rate.

It prints its least effective draws, and the mean of one parameter.
"""

import sys

import arviz as az
import pandas as pd
import pymc as pm

data = pd.read_csv(sys.argv[1]).query("hours > 0")
unit, names = pd.factorize(data["unit"])
with pm.Model():
    mu, sigma = pm.Normal("mu", -6, 3), pm.LogNormal("sigma", -1, 1)
    noise = pm.LogNormal("noise", -1.5, 2)
    rate = pm.math.exp(pm.Normal("log_rate", mu, sigma, shape=len(names)))
    pm.Normal("wear", rate[unit] * data["hours"].to_numpy(), noise, observed=data["wear"])
    trace = pm.sample(2000, chains=4, nuts_sampler="nutpie", progressbar=False, random_seed=1)
table = az.summary(trace, var_names=["mu", "sigma", "noise"], round_to="none")
print(table[["ess_bulk", "ess_tail"]].min(axis=None), table.loc["sigma", "mean"])
