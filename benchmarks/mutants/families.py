"""Faults in the further families and priors, and in a change point of any family."""

from typing import TYPE_CHECKING

import numpy as np

from benchmarks.mutants import fits
from benchmarks.mutants.faults import Fault

if TYPE_CHECKING:
    from raylife import Fit, LifeData


def _sequence() -> "LifeData":
    import raylife as rl

    times = np.r_[0.5, 0.3, 0.9, 0.6, 0.4, 0.8, 1.1, 0.7, 1.9, 1.2, 2.4, 1.5]
    return rl.LifeData.right_censored(times, ~np.isin(times, [0.6, 1.2]))


def _fit(model: str, prior: object = None, of: tuple[str, ...] = ("B10", "MTTF")) -> "Fit":
    import raylife as rl

    return rl.fit(model, _sequence(), prior, of=of, seed=1, draws=4000)  # type: ignore[arg-type]


def weibull_change() -> "Fit":
    import raylife as rl

    priors = {"shape": "gamma(shape=9, rate=4)", "scale": "lognormal(mu=0, sigma=0.7)"}
    model, count = "change-point(weibull)", "failures(by=1.5)"
    return rl.fit(model, _sequence(), priors, of="m", predict=count, seed=1, draws=4000)


def normal() -> "Fit":
    return _fit("normal(sigma=1.5)", "normal(mu=0, sigma=1)")


def gompertz() -> "Fit":
    return _fit("gompertz(shape=0.3)", "inverse-gamma(shape=6, scale=5)")


def generalized_gamma() -> "Fit":
    return _fit("generalized-gamma(k=2, shape=1.5)", "beta(a=3, b=4)")


def birnbaum_saunders() -> "Fit":
    import pymc as pm

    return _fit("birnbaum-saunders(shape=0.7)", pm.Weibull.dist(4, 0.8))


# fmt: off
FAULTS: dict[tuple[fits.Example, ...], list[Fault]] = {
    (weibull_change,): [
        Fault("any family: the later units", "models/change_point/summed.py",
              "after[:0:-1].cumsum", "after[-2::-1].cumsum"),
        Fault("any family: the prior of m", "models/change_point/summed.py",
              " - np.log(len(table) - 1)", ""),
        Fault("any family: no change", "models/change_point/summed.py",
              "= table[-1]", "= table[-2]"),
        Fault("any family: the chances of m", "models/change_point/summed.py",
              "chances @ weights[i, part]", "chances.sum(axis=1)"),
        Fault("any family: m at each point", "models/change_point/summed.py",
              'points.at["m"] = drawn', 'points.at["m"] = 0 * drawn + 1'),
        Fault("any family: the evidence", "inference/reference/quasi_monte_carlo.py",
              "logsumexp(log_weights, axis=1) - np.log(size)", "log_weights.max(axis=1)"),
        Fault("any family: PyMC's segments", "models/change_point/graph.py",
              "for i in spec.segments", "for i in spec.segments[::-1]"),
    ],
    (normal,): [
        Fault("further: the normal's cut", "models/families/normal.py",
              "/ 2 - log_ndtr(-start)", "/ 2"),
        Fault("further: the normal below 0", "models/families/normal.py",
              "+ last - first", "+ first - first"),
        Fault("further: the normal's quantile", "models/families/normal.py",
              "log_ndtr(mu / sigma) - exp(log_h)", "-exp(log_h)"),
        Fault("further: the normal's mean", "models/families/normal.py",
              ")) - minimum(start, _FAR)", "))"),
    ],
    (gompertz,): [
        Fault("further: Gompertz's hazard", "models/families/gompertz.py",
              "log(shape) - log(scale) + t / scale", "log(shape) + t / scale"),
        Fault("further: inverse-gamma", "inference/priors/further.py",
              "(self.shape + 1) * math", "(self.shape - 1) * math"),
    ],
    (generalized_gamma,): [
        Fault("further: Stacy's mean", "models/families/generalized_gamma.py",
              "gammaln(k + 1 / shape)", "gammaln(k + shape)"),
        Fault("further: beta", "inference/priors/further.py",
              "(self.b - 1) * math", "(self.b + 1) * math"),
    ],
    (birnbaum_saunders,): [
        Fault("further: the fatigue density", "models/families/birnbaum_saunders.py",
              "logaddexp(half, -half)", "logaddexp(half, half)"),
        Fault("further: SciPy's twin of a prior", "inference/priors/borrowed.py",
              "weibull_min(shape, 0, scale)", "weibull_min(scale, 0, shape)"),
    ],
}
# fmt: on
