"""A Bayesian Weibull fit with a B10 interval, in surpyval."""

import sys

import numpy as np
import surpyval

print(surpyval.Weibull.fit_bayes(np.loadtxt(sys.argv[1], skiprows=1)).quantile_cri(0.1))
