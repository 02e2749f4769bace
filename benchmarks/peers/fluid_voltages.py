"""The fluid voltages in Bambi: Weibull lives, and the inverse power law.

It prints its least effective draws, and the mean of one parameter.
"""

import sys

import arviz as az
import bambi as bmb
import numpy as np
import pandas as pd

data = pd.read_csv(sys.argv[1])
data["x"] = np.log(data["voltage_kV"] / 32)
priors = {
    "Intercept": bmb.Prior("Normal", mu=3, sigma=3),
    "x": bmb.Prior("Normal", mu=0, sigma=20),
    "alpha": bmb.Prior("LogNormal", mu=0.4, sigma=1),
}
model = bmb.Model("time ~ x", data, family="weibull", priors=priors)
trace = model.fit(2000, chains=4, inference_method="nutpie", progressbar=False, random_seed=1)
table = az.summary(trace, round_to="none")
print(table[["ess_bulk", "ess_tail"]].min(axis=None), table.loc["x", "mean"])
