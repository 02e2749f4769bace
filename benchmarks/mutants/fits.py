"""The ordinary fits that faults are tried on. They import raylife only when called."""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

import numpy as np

if TYPE_CHECKING:
    from raylife import Fit, LifeData, Table
    from raylife.inference.core.arrays import Numeric


class Checked(Protocol):
    @property
    def results(self) -> "Table": ...


class _Pair(NamedTuple):
    results: "Table"


type Example = Callable[[], Checked]

LOSSES = ["squared", "entropy", "linex(c=0.5)", "quantile(p=0.2)"]
FIGURES = ["life(p=0.1)", "reliability(t=1.5)", "hazard(t=1)", "mean-life"]


def _field_data(units: int, kinds: int) -> "LifeData":
    """Failures, running units and late entry, with ties; then left censoring, then intervals."""
    import raylife as rl

    rng = np.random.default_rng(units)
    t, kind = (
        (0.05 + rng.weibull(2, units)).round(4 if units > 100 else 1),
        np.arange(units) % kinds,
    )
    lower = np.select([kind == 3, kind == 4, kind == 2], [0 * t, 0.7 * t, 0.8 * t], t)
    upper = np.select([kind == 2, kind == 3], [np.inf, 1.5 * t], t)
    return rl.LifeData(lower, upper, count=1 + (kind == 0), entry=0.6 * t * (kind == 1))


def closed_form() -> "Fit":
    import raylife as rl

    return rl.fit(
        "rayleigh",
        _field_data(60, 3),
        "gamma(shape=20, rate=30)",
        of=["theta", *FIGURES],
        losses=[*LOSSES, "precautionary", "squared-log"],
        predict=["next", "order(n=10, k=3)", "failures(by=1.2)"],
        at=[0.6, 8],
        seed=1,
    )


def forecast() -> "Fit":
    import raylife as rl

    ages, count = [0.4, 0.7, 0.9, 1.1, 0.2, 0.6, 1.0, 1.3], [2, 5, 8, 9, 40, 30, 30, 20]
    data = rl.LifeData.right_censored(ages, np.arange(8) < 4, count=count)
    predict = ["forecast(periods=3, length=0.4, limit=1.8)", "failures(within=0.1)"]
    return rl.fit("rayleigh", data, of=[], predict=predict, seed=1)


def alternating_sum() -> "Fit":
    import raylife as rl

    data = rl.LifeData.type_ii(np.linspace(0.9, 2.5, 9), below=4, above=3)
    return rl.fit("inverse-rayleigh", data, of=["lam", "life(p=0.1)"], seed=1)


def hypergeometric() -> "Fit":
    import raylife as rl

    prior = "hypergeometric(alpha=6, gamma=4, delta=9, p=2, m=1.5, b=2)"
    return rl.fit("rayleigh", rl.read("example:fluid-30kv", quiet=True), prior, of="theta", seed=1)


def weibull() -> "Fit":
    import raylife as rl

    return rl.fit(
        "weibull",
        _field_data(60, 5),
        ["uniform(lower=1, upper=6)", "lognormal(mu=0.4, sigma=0.2)"],
        of=["shape", "life(p=0.1)", "hazard(t=1)", "mean-life"],
        losses=LOSSES[::3],
        predict="order(n=10, k=3)",
        seed=1,
        draws=6000,
    )


def long_weibull() -> "Fit":
    import raylife as rl

    return rl.fit("weibull", _field_data(2400, 3), of=["shape", "scale"], seed=1, draws=3000)


def large_fleet() -> "Fit":
    import raylife as rl

    ages = np.r_[np.linspace(0.3, 1.5, 150), np.geomspace(0.02, 1, 900)]
    data = rl.LifeData.right_censored(ages, np.arange(len(ages)) < 150)
    return rl.fit("rayleigh", data, of=[], predict="failures(within=0.5)", seed=1, draws=4000)


def inspected_change() -> "Fit":
    import raylife as rl

    rate = np.repeat([1, 5], 12)
    lower = np.floor(3 * np.sqrt(np.random.default_rng(0).exponential(1 / rate))) / 3
    data = rl.LifeData(lower, lower + 1 / 3, entry=lower * (np.arange(24) % 3 == 0))
    model, prior = "rayleigh-change-point", "gamma(shape=2, rate=1)"
    return rl.fit(model, data, prior, of=["lam1", "lam2"], seed=1, draws=4000)


def change_point() -> "Fit":
    import raylife as rl

    times = np.r_[0.5, 0.3, 0.9, 0.6, 0.4, 0.8, 1.1, 0.7, 1.9, 1.2, 2.4, 1.5]
    data = rl.LifeData.right_censored(times, ~np.isin(times, [0.6, 1.2]), count=1 + (times == 0.9))
    return rl.fit(
        "rayleigh-change-point(mu=[0.05, 0.2], weights=[3, 1])",
        data,
        ["gamma(mean=[2, 3], cv=0.7)", "gamma(shape=2, rate=3)"],
        of=["lam1", "lam2", "m", "mu", "mean-life(segment=1)"],
        predict="failures(by=1.5)",
        seed=1,
        draws=5000,
    )


def _accelerated() -> "LifeData":
    import raylife as rl

    rng, temperature, lot = (
        np.random.default_rng(0),
        np.repeat([40.0, 60, 80], 10),
        np.arange(30) % 5,
    )
    t = rng.weibull(2, 30) * np.exp((60 - temperature) / 20 + lot / 4)
    columns = {"T": temperature, "lot": lot, "volts": 1.0 + np.arange(30) % 2}
    return rl.LifeData(
        t.round(2) + 0.01, np.where(t < 4, t.round(2) + 0.01, np.inf), columns=columns
    )


def regression() -> "Fit":
    import raylife as rl

    return rl.fit(
        "weibull",
        _accelerated(),
        effects=["T=arrhenius(unit=celsius)", "volts=factor"],
        given="T=30,volts=2",
        of=["shape", "b_T", "life(p=0.1)", "acceleration(T=50)"],
        losses="squared-log",
        seed=1,
        draws=8000,
    )


def pooled() -> "Fit":
    import raylife as rl

    priors = {"sd_lot": "gamma(shape=6, rate=10)"}
    of = ["sd_lot", "b_lot[4]", "reliability(t=1)"]
    return rl.fit(
        "rayleigh", _accelerated(), priors, effects="lot=pooled", of=of, seed=1, draws=8000
    )


def modes() -> "Fit":
    import raylife as rl

    rows = _field_data(40, 5).rows
    cause = np.resize(["shock", "wear", "wear", "shock", "wear", ""], 40)
    data = rl.LifeData(rows.lower, rows.upper, count=rows.units, entry=rows.entry, mode=cause)
    of = ["share(mode=shock)", "life(p=0.1, without=shock)", "shape[wear]"]
    model = "modes(wear=weibull, shock=exponential)"
    return rl.fit(model, data, of=of, losses="squared-log", seed=1, draws=3000)


def limited() -> "Fit":
    import raylife as rl

    t = np.linspace(1.2, 4, 12)
    data = rl.LifeData(
        np.r_[t, 9], np.r_[t, np.inf], count=[*[1] * 12, 40], cutoff=[*[5, np.inf] * 6, np.inf]
    )
    model = "limited(shifted(weibull(shape=1.5)))"
    return rl.fit(
        model, data, of=["fraction", "life(p=0.15)"], losses="absolute", seed=1, draws=4000
    )


def mixture() -> "Fit":
    import raylife as rl

    # The parts are near enough for a search to find them in either order.
    data = rl.LifeData([3, 4.5, 6, 7.5, 20, 25, 31, 38, 44, 52, 60, 66])
    of = ["weight", "reliability(t=10)"]
    return rl.fit("mixture(rayleigh, rayleigh)", data, of=of, seed=1, draws=4000)


def thin_arm() -> "Fit":
    """The failures have nearly stopped, so a hundredth of the posterior lies along a ridge."""
    import raylife as rl

    times = 3 * (-np.log1p(-(np.arange(32) + 0.5) / 33)) ** (1 / 1.4)
    data = rl.LifeData.type_i(times, n=150, stop=8)
    return rl.fit("limited(weibull)", data, of=["scale", "fraction"], seed=1)


def derived() -> "Fit":
    import raylife as rl
    from raylife.inference.core.math import exp

    class Lindley(rl.Family):
        parameters: ClassVar = {"r": rl.POSITIVE}

        @staticmethod
        def sf(t: "Numeric", r: "Numeric") -> "Numeric":
            return (1 + r * t / (1 + r)) * exp(-r * t)

    of = ["r", "life(p=0.1)", "mean-life"]
    return rl.fit(Lindley, _field_data(30, 5), "gamma(shape=4, rate=2)", of=of, seed=1, draws=800)


def nested() -> "Fit":
    import raylife as rl

    model, of = "exponentiated(inverse(gamma(shape=3, rate=2)))", ["power", "life(p=0.1)"]
    return rl.fit(model, _field_data(30, 5), of=of, seed=1, draws=2000)


def estimators() -> Checked:
    """Each estimator's numbers as rows, under the verdict of the whole fit."""
    import raylife as rl
    from raylife.inference.core.results import Result

    rows = _field_data(12, 3).rows
    fit = rl.fit(
        "weibull",
        rl.LifeData(rows.lower, rows.upper, count=rows.units),
        ["gamma(shape=4, rate=2)", "gamma(shape=4, rate=3)"],
        of=["shape", "hazard(t=1)"],
        losses=LOSSES[:3],
        also=["mle", "lindley", "tierney-kadane"],
        seed=1,
        draws=3000,
    )
    numbers = {
        (x.quantity, f"{x.method} {name}", x.loss): getattr(x, name)
        for x in fit.approximations
        for name in ("value", "lower", "upper")
    }
    numbers |= {(x, "mle", None): getattr(fit.goodness, x) for x in ("log_likelihood", "ks")}
    found = (Result(*key, exact=x, verdict=fit.verdict) for key, x in numbers.items())
    return _Pair(rl.Table(tuple(found)))


def highest_density() -> "Fit":
    import raylife as rl

    return rl.fit("rayleigh", _field_data(5, 3), of="theta", interval="hpd", seed=1)


def estimator_study() -> Checked:
    import raylife as rl
    from raylife.inference.core.results import Result

    study = rl.study(
        model="rayleigh",
        truth={"theta": 2},
        designs="type-ii(n=6, above=2)",
        priors="gamma(shape=2, rate=2)",
        estimators=["mle", "lindley"],
        interval="hpd",
        replicates=60,
        draws=2000,
    )
    found = (
        Result(x["method"], x["metric"], x["loss"], exact=x["value"], verdict=study.verdict)
        for x in study.rows
    )
    return _Pair(rl.Table(tuple(found)))


def decisions() -> "Fit":
    import raylife as rl

    return rl.fit(
        "rayleigh",
        _field_data(12, 3),
        of="theta",
        require=["reliability(t=0.4) >= 0.9", "theta < 0.7"],
        decide="replace(planned=1, failure=4)",
        seed=1,
        draws=2000,
    )


def new_kind() -> Checked:
    import raylife as rl
    from tests.kinds.defects import Batches

    data = Batches(np.array([10.0, 20, 15]), np.array([4, 2, 1]))
    fit = rl.fit("defects", data, "gamma(shape=2, rate=20)", also="mle", seed=1, draws=4000)
    return _Pair(rl.Table((*fit.results, *fit.breaches)))


def custom() -> Checked:
    """A user's own model, with independent draws from its known posterior."""
    import pymc as pm
    import xarray as xr

    import raylife as rl

    with pm.Model() as model:
        pm.Poisson("defects", pm.Gamma("rate", 2, 1), observed=[4, 2, 1])
    draws = np.random.default_rng(1).gamma(2 + 7, 1 / (1 + 3), (4, 2000))
    posterior = xr.Dataset({"rate": (("chain", "draw"), draws)})
    return rl.check(model, xr.DataTree.from_dict({"posterior": posterior}))


def contrast() -> Checked:
    import raylife as rl

    data = {"a": _field_data(12, 3), "b": _field_data(20, 1)}
    fits = {k: rl.fit("rayleigh", x, of="life(p=0.1)", seed=1, draws=2000) for k, x in data.items()}
    return _Pair(rl.contrast(fits).results["a", "b"])


def classical_plan() -> Checked:
    import raylife as rl

    return rl.plan("reliability(t=1) >= 0.9", "weibull(shape=2)", units=10, failures=1, seed=1)


def bayesian_plan() -> Checked:
    import raylife as rl

    prior = "gamma(shape=2, rate=20)"
    return rl.plan("reliability(t=1) >= 0.9", "rayleigh", prior, units=10, failures=1, seed=1)


def claimed(fit: "Fit") -> Checked:
    import raylife as rl

    return _Pair(rl.Table(fit.claims))


def confidence() -> Checked:
    import raylife as rl

    data = rl.LifeData.right_censored(
        [0.5, 0.7, 0.9, 1.1, 1.3], [1, 1, 1, 1, 0], count=[1] * 4 + [9]
    )
    of = ["life(p=0.1)", "hazard(t=1)"]
    return claimed(rl.fit("lognormal", data, of=of, require="B10 >= 0.5", seed=1))


def late_entry_confidence() -> Checked:
    import raylife as rl

    ages = [0.5, 0.7, 0.9, 1.1]
    data = rl.LifeData(ages, [*ages[:3], np.inf], count=[1, 1, 1, 9], entry=[0.2] * 4)
    return claimed(rl.fit("weibull", data, of="life(p=0.5)", seed=1))


def worst_shape() -> Checked:
    import raylife as rl

    data = rl.LifeData.right_censored([0.8, 1.5], [1, 0], count=[1, 9])
    return claimed(rl.fit("weibull", data, of="life(p=0.1)", require="B10 >= 0.5", seed=1))


def wide_intervals() -> "Fit":
    import raylife as rl

    data = rl.LifeData([0, 0, 20, 50], [5e4, 5e4, 20, 50], count=[10, 10, 1, 3], mode=[*"abab"])
    model, prior = (
        "modes(a=weibull(shape=0.5), b=weibull(shape=4))",
        "scale=lognormal(mu=4, sigma=1)",
    )
    return rl.fit(model, data, prior, of="scale[a]", seed=1, draws=3000)


def bounded() -> "Fit":
    import raylife as rl

    class Between(rl.Family):
        parameters: ClassVar = {"c": rl.POSITIVE}
        support = (1, 3)

        @staticmethod
        def cdf(t: "Numeric", c: "Numeric") -> "Numeric":
            return ((t - 1) / 2) ** c

    data = rl.LifeData([1.4, 1.9, 2.2, 2.5, 2.9])
    return rl.fit(Between, data, of=["c", "mean-life"], seed=1, draws=800)


def far_peak() -> "Fit":
    import raylife as rl

    priors = ["uniform(lower=0.02, upper=14)", "uniform(lower=0.05, upper=12)"]
    data = rl.LifeData(np.linspace(0.4, 2, 24))
    return rl.fit("weibull", data, priors, of="mean-life", losses="squared", seed=1, draws=3000)
