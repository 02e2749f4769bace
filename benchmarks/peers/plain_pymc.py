"""The script that a PyMC user would write for the same job. It prints its effective draws."""

import sys

import arviz as az
import numpy as np
import pymc as pm


def fit(times: np.ndarray, failed: np.ndarray) -> float:
    with pm.Model():
        scale = pm.LogNormal("scale", np.log(times.mean()), 3)
        if failed.all():
            pm.Weibull("life", alpha=2, beta=scale, observed=times)
        else:
            life = pm.Weibull.dist(alpha=2, beta=scale)
            pm.Censored("life", life, upper=np.where(failed, np.inf, times), observed=times)
        trace = pm.sample(2000, chains=4, nuts_sampler="nutpie", progressbar=False)
    return float(az.summary(trace)[["ess_bulk", "ess_tail"]].to_numpy(float).min())


if __name__ == "__main__":
    lifetimes = np.loadtxt(sys.argv[1], skiprows=1)
    print(fit(lifetimes, np.ones(len(lifetimes), dtype=bool)))
