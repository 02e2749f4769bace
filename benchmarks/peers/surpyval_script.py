"""A Bayesian Rayleigh fit with a B10 interval, in surpyval."""

import sys

import numpy as np
import surpyval


def fit(times: np.ndarray, failed: np.ndarray) -> np.ndarray:
    return surpyval.Rayleigh.fit_bayes(times, c=1 - failed.astype(int)).quantile_cri(0.1)


if __name__ == "__main__":
    lifetimes = np.loadtxt(sys.argv[1], skiprows=1)
    print(fit(lifetimes, np.ones(len(lifetimes), dtype=bool)))
