"""Faults in the check of a user's PyMC model, whose draws here are exact."""

import numpy as np

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Checked, Example


def own_change_point() -> Checked:
    import pymc as pm
    import xarray as xr
    from scipy.special import gammaln, softmax

    import raylife as rl

    x, m = np.array([1.9, 0.8, 2.6, 1.1, 0.3, 0.5, 0.2, 0.4]), np.arange(1, 8)
    with pm.Model() as model:
        rate, last = pm.Gamma("rate", 2, 1, shape=2), pm.DiscreteUniform("m", 1, 7)
        pm.Exponential("x", rate[1 * (np.arange(8) >= last)], observed=x)
    shapes, rates = 2 + np.c_[m, 8 - m], 1 + np.c_[x.cumsum(), x.sum() - x.cumsum()][:-1]
    weights = softmax((gammaln(shapes) - shapes * np.log(rates)).sum(axis=1))
    i = (rng := np.random.default_rng(1)).choice(7, (4, 8000), p=weights)
    draws = {"m": m[i], "rate": rng.gamma(shapes[i], 1 / rates[i])}
    dims = ("chain", "draw", "side")
    posterior = xr.Dataset({name: (dims[: y.ndim], y) for name, y in draws.items()})
    return rl.check(model, xr.DataTree.from_dict({"posterior": posterior}))


# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (own_change_point,): [
        Fault("strata: a cell's volume", "inference/reference/stratified.py",
              "np.linalg.slogdet(modes.factor[kept])[1] - np.log(counts)", "-np.log(counts)"),
        Fault("strata: a cell's share of points", "inference/reference/stratified.py",
              "[1] - np.log(counts)", "[1]"),
        Fault("strata: the proposal's density", "inference/reference/stratified.py",
              "-(freedom + 1) / 2 * np.log1p", "-(freedom - 1) / 2 * np.log1p"),
        Fault("strata: light cells are dropped", "inference/reference/stratified.py",
              "NEGLIGIBLE = 27.0", "NEGLIGIBLE = 1.0"),
        Fault("a discrete support is cut short", "models/custom/joint.py",
              "steps[possible if is_bounded else likely]", "steps[possible][1:]"),
    ],
}
# fmt: on
