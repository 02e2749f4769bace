"""The air conditioners in plain PyMC: Weibull lives, and non-centred effects of the aircraft.

It prints its least effective draws, and the mean of one parameter.
"""

import sys

import arviz as az
import pandas as pd
import pymc as pm

data = pd.read_csv(sys.argv[1])
aircraft, names = pd.factorize(data["aircraft"])
with pm.Model(coords={"aircraft": names}):
    shape, scale = pm.LogNormal("shape", 0.4, 1), pm.LogNormal("scale", 4.5, 3)
    sd = pm.Exponential("sd", 2)
    b = pm.Deterministic("b", sd * pm.Normal("z", dims="aircraft"), dims="aircraft")
    pm.Weibull("life", shape, scale * pm.math.exp(b[aircraft]), observed=data["time"])
    trace = pm.sample(2000, chains=4, nuts_sampler="nutpie", progressbar=False, random_seed=1)
table = az.summary(trace, round_to="none")
print(table[["ess_bulk", "ess_tail"]].min(axis=None), table.loc["shape", "mean"])
