"""The valve seats in plain PyMC: a Poisson process whose rate is a power of age.

It prints its least effective draws, and the mean of one parameter.
"""

import sys

import arviz as az
import pandas as pd
import pymc as pm

data = pd.read_csv(sys.argv[1])
repairs = data.loc[data["event"] == "repair", "days"].to_numpy(float)
ends = data.groupby("engine")["days"].max().to_numpy(float)
with pm.Model():
    shape, scale = pm.LogNormal("shape", 0.4, 1), pm.LogNormal("scale", 6, 3)
    log_rate = pm.math.log(shape / scale) + (shape - 1) * pm.math.log(repairs / scale)
    pm.Potential("log", log_rate.sum() - ((ends / scale) ** shape).sum())
    trace = pm.sample(2000, chains=4, nuts_sampler="nutpie", progressbar=False, random_seed=1)
table = az.summary(trace, round_to="none")
print(table[["ess_bulk", "ess_tail"]].min(axis=None), table.loc["shape", "mean"])
