"""Every figure from a saved fit, by its label alone. It imports nothing of raylife.

The two routes cannot see a fault in what they share: a condition that is dropped, or a bound at the
wrong level. So this is as plain as can be, and as slow.
"""

import json
import re
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import optimize, special, stats

BATCHES = 32
HAZARDS = {
    "weibull": lambda t, shape, scale: (t / scale) ** shape,
    "rayleigh": lambda t, theta: theta * t * t,
    "exponential": lambda t, rate: rate * t,
    "lognormal": lambda t, mu, sigma: -special.log_ndtr((mu - np.log(t)) / sigma),
}
PRIORS = {
    "jeffreys": lambda x: -np.log(x),
    "normal": lambda x, mu, sigma: stats.norm.logpdf(x, mu, sigma),
    "lognormal": lambda x, mu, sigma: stats.lognorm.logpdf(x, sigma, scale=np.exp(mu)),
    "gamma": lambda x, shape, rate: stats.gamma.logpdf(x, shape, scale=1 / rate),
    "uniform": lambda x, lower, upper: stats.uniform.logpdf(x, lower, upper - lower),
}
LOSSES = {
    "squared": lambda d, x: (d - x) ** 2,
    "entropy": lambda d, x: d / x - np.log(d / x) - 1,
    "linex": lambda d, x, c: np.exp(c * (d - x)) - c * (d - x) - 1,
    "quantile": lambda d, x, p: np.where(x > d, p * (x - d), (1 - p) * (d - x)),
}
STRESSES = {"power": np.log, "arrhenius": lambda celsius: 11604.518 / (celsius + 273.15)}


class Label(NamedTuple):
    quantity: str
    statistic: str
    given: str | None = None
    loss: str | None = None
    at: float | None = None


def parsed(spec):
    """The name and the keys of ``name(key=value, ...)``."""
    if percent := re.fullmatch(r"B([\d.]+)", spec):
        return "life", {"p": float(percent[1]) / 100}
    name, _, rest = spec.strip().replace("MTTF", "mean-life").partition("(")
    pairs = re.findall(r"(\w+)=([^,)]+)", rest)
    return name, {key: float(x) if re.match(r"[-\d.]", x) else x for key, x in pairs}


def age_at(hazard, spent):
    """Where a cumulative hazard reaches a value, by bisection."""
    low, high = np.broadcast_arrays(-30.0, 30.0, spent, hazard(1.0))[:2]
    for _ in range(40):
        is_short = hazard(np.exp(middle := (low + high) / 2)) < spent
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.exp(low)


def rate_at(hazard, t):
    return (hazard(t * (1 + 1e-6)) - hazard(t * (1 - 1e-6))) / (2e-6 * t)


def quantile(x, p, weights=None):
    return np.quantile(x, p, weights=weights, method="inverted_cdf")


def in_batches(statistic, *columns):
    """A statistic of all the draws, and its standard error."""
    parts = zip(*(np.array_split(x, BATCHES) for x in columns), strict=True)
    return statistic(*columns), np.std([statistic(*part) for part in parts], ddof=1) / BATCHES**0.5


def share_below(statistic, level):
    tail = (1 - level) / 2
    shares = {"lower": tail, "median": 0.5, "upper": 1 - tail}
    return (shares | {"lower-bound": 1 - level, "upper-bound": level})[statistic]


def summary(label, x, level):
    """Of draws of the quantity itself."""

    def best(x):
        name, keys = parsed(label.loss)
        ends = np.quantile(x, [0.01, 0.99])
        found = optimize.minimize_scalar(
            lambda d: LOSSES[name](d, x, **keys).mean(),
            bounds=ends,
            options={"xatol": 1e-6 * np.ptp(ends)},
        )
        return found.x if label.statistic == "estimate" else found.fun

    def shortest(x):
        x, inside = np.sort(x), int(level * len(x))
        first = (x[inside:] - x[:-inside]).argmin()
        return x[first + inside * (label.statistic == "hpd-upper")]

    if label.statistic.startswith("hpd"):  # it settles only as the cube root of the draws
        value, error = in_batches(shortest, x)
        return value, error * BATCHES ** (1 / 6)
    statistic = label.statistic.removeprefix("cumulative-")
    others = {
        "mean": np.mean,
        "variance": np.var,
        "exceedance": lambda x: np.mean(x > label.at),
        "probability": lambda x: np.mean(x == label.at),
        "density": lambda x: np.mean(np.abs(x / label.at - 1) < 0.03) / (0.06 * label.at),
    }
    if label.loss or statistic in others:
        return in_batches(best if label.loss else others[statistic], x)
    return in_batches(lambda x: quantile(x, share_below(statistic, level)), x)


class Saved:
    """A saved fit, as netCDF and JSON."""

    def __init__(self, path):
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            tree = tree.load()
        self.record = json.loads(tree.attrs["raylife"])
        self.rows = {name: x.values for name, x in tree["constant_data"].data_vars.items()}
        self.draws = {}
        for name, x in tree["posterior"].data_vars.items():
            levels = x[x.dims[2]].values if x.ndim > 2 else [None]
            for i, level in enumerate(levels):
                column = x.values.reshape(-1, len(levels))[:, i]
                self.draws[f"{name}[{level}]" if level else name] = column
        model = self.record["model"]
        self.families = dict(re.findall(r"(\w+)=(\w+)", model)) if "modes" in model else {"": model}
        self.rng = np.random.default_rng(0)
        self.values = cache(self.values)

    def hazard(self, point, conditions, modes=None):
        """The cumulative hazard under these conditions, by these modes or by all."""
        factor = 1.0
        for column, spec in self.record["effects"].items():
            (name, keys), x = parsed(spec), conditions.get(column)
            if name == "factor":
                factor = factor * np.exp(point.get(f"b_{column}[{x}]", 0))
            elif x is not None:
                stress = STRESSES[name](float(x)) - STRESSES[name](keys["ref"])
                factor = factor * np.exp(point[f"b_{column}"] * stress)

        def of_mode(t, mode):
            (name, fixed), end = parsed(self.families[mode]), f"[{mode}]" * bool(mode)
            own = {n.removesuffix(end): x for n, x in point.items() if n.endswith(end)}
            own = fixed | {n: x for n, x in own.items() if not n.startswith("b_")}
            if "B10" in own:
                own["scale"] = own.pop("B10") / (-np.log(0.9)) ** (1 / own["shape"])
            return HAZARDS[name](t / factor, **own)

        return lambda t: sum(of_mode(t, mode) for mode in modes or self.families)

    def each_row(self, point):
        """Each row's values, with its cumulative hazard by any modes."""
        for i in range(len(self.rows["lower"])):
            row = {name: self.rows[name][i] for name in ("lower", "upper", "count", "entry")}
            row["mode"] = self.rows["mode"][i] if "mode" in self.rows else ""
            where = {column: self.rows[f"x_{column}"][i] for column in self.record["effects"]}
            yield row, lambda *modes, where=where: self.hazard(point, where, modes)

    def log_likelihoods(self, point):
        """Of one unit of each row."""
        for row, by in self.each_row(point):
            lower, upper, entry = (
                row[end] and by()(row[end]) for end in ("lower", "upper", "entry")
            )
            if row["lower"] == row["upper"]:
                cause = by(row["mode"]) if row["mode"] else by()
                yield np.log(rate_at(cause, row["upper"])) - upper + entry
            else:
                yield np.log(np.exp(-lower) - np.exp(-upper)) + entry

    @cached_property
    def sample(self):
        """Points round the draws, and the log of likelihood over proposal, for any prior."""
        is_log = [not name.startswith(("b_", "mu")) for name in self.draws]
        u = np.array(
            [np.log(x) if log else x for x, log in zip(self.draws.values(), is_log, strict=True)]
        )
        proposal = stats.multivariate_t(u.mean(axis=1), 1.5 * np.atleast_2d(np.cov(u)), df=4)
        z = proposal.rvs(128_000, random_state=self.rng).reshape(128_000, -1)
        point = {
            n: np.exp(x) if log else x for n, x, log in zip(self.draws, z.T, is_log, strict=True)
        }
        log = self.rows["count"] @ np.array([*self.log_likelihoods(point)])
        return point, np.nan_to_num(log, nan=-np.inf) + z @ is_log - proposal.logpdf(z)

    def weights(self, priors):
        point, log = self.sample
        for name, spec in priors.items():
            kind, keys = parsed(spec)
            log = log + PRIORS[kind](point[name], **keys)
        return np.nan_to_num(np.exp(log - np.nanmax(log)))

    def cautious_weights(self, modes, given):
        """Flat in the log of each positive default, and in any other, with one more failure."""
        point, defaults = self.sample[0], self.record["default_priors"]
        priors = {n: x for n, x in self.record["priors"].items() if n not in defaults}
        priors |= {name: "jeffreys" for name in defaults if not name.startswith(("b_", "mu"))}
        weights, failed = self.weights(priors), self.rows["upper"] < np.inf
        if self.rows["lower"].max() <= self.rows["upper"][failed].max():
            return weights
        exposure = 0
        # It is imagined at the level asked about, if that has a coefficient to itself.
        levels = [(c, x) for c, x in re.findall(r"(\w+)=([^,]+)", given or "") if x.isalpha()]
        for i, (row, by) in enumerate(self.each_row(point)):
            if any(self.rows[f"x_{column}"][i] != x for column, x in levels):
                continue
            last = row["upper"] if row["upper"] < np.inf else row["lower"]
            for sign, t in ((1, last), (-1, row["entry"])):
                if t and "sigma" in point:  # the change in the hazard with the location
                    exposure += sign * row["count"] * point["sigma"] * t * rate_at(by(), t)
                elif t:
                    exposure += sign * row["count"] * by(*modes)(t)
        return np.nan_to_num(weights * exposure)

    def modes(self, keys):
        kept = [x for x in self.families if x == keys.get("mode", x) and x != keys.get("without")]
        return tuple(kept)

    def values(self, quantity, given, of_sample=False):
        """The quantity at each draw, or a draw of what is predicted."""
        point = self.sample[0] if of_sample else self.draws
        if quantity in point:
            return point[quantity]
        (name, keys), where = parsed(quantity), dict(re.findall(r"(\w+)=([^,]+)", given or ""))
        hazard = self.hazard(point, where, self.modes(keys))
        if age := keys.get("age"):
            hazard = partial(lambda whole, t: whole(age + t) - whole(age), hazard)
        size = len(next(iter(point.values())))
        if name in ("mean-life", "share"):
            whole = self.hazard(point, where) if name == "share" else hazard
            total, median = 0, age_at(whole, np.log(2))
            for step in np.exp(np.arange(-13, 7, 0.125)):
                t = median * step
                value = t * np.exp(-whole(t))
                total += (rate_at(hazard, t) if name == "share" else 1) * value * 0.125
            return total
        if name in ("next", "order"):
            spent = np.sort(self.rng.exponential(size=(int(keys.get("n", 1)), size)), axis=0)
            return age_at(hazard, spent[int(keys.get("k", 1)) - 1])
        return {
            "life": lambda: age_at(hazard, -np.log1p(-keys["p"])),
            "reliability": lambda: np.exp(-hazard(keys["t"])),
            "hazard": lambda: rate_at(hazard, keys["t"]),
            "failures": lambda: self.failures(0, keys["within"]),
        }[name]()

    def failures(self, start, end):
        """Among the running units, between these amounts of further use."""
        total = 0
        for row, by in self.each_row(self.draws):
            if row["upper"] == np.inf:
                now, first, last = (by()(row["lower"] + x) for x in (0, start, end))
                total += self.rng.binomial(
                    int(row["count"]), np.exp(now - first) - np.exp(now - last)
                )
        return total

    def replacement(self, label):
        keys, hazard = parsed(label.quantity)[1], self.hazard(self.draws, {})
        ages = np.median(age_at(hazard, 1.0)) * np.geomspace(0.01, 12, 400)
        failed = -np.expm1(-hazard(ages[:, None]))
        middle = 1 - (failed + np.r_[0 * failed[:1], failed[:-1]]) / 2
        uptime = np.cumsum(middle * np.diff(ages, prepend=0)[:, None], axis=0)

        def choice(costs):
            cost = costs.mean(axis=0)
            found = {"estimate": ages[cost.argmin()], "risk": cost.min()}
            return (found | {"saving": 1 - cost.min() / cost[-1]})[label.statistic]

        costs = (keys["planned"] * (1 - failed) + keys["failure"] * failed) / uptime
        value, error = in_batches(choice, costs.T)
        return value, error + 0.003 * value * (label.statistic == "estimate")  # the grid's step

    def figure(self, label, level):
        """The value and its standard error."""
        name, keys = parsed(label.quantity)
        if name == "replace":
            return self.replacement(label)
        if name == "forecast":
            start = 0 if "cumulative" in label.statistic else label.at - keys["length"]
            return summary(label, self.failures(start, label.at), level)
        quantity, *required = re.split(r" *([<>])= *", label.quantity)
        is_claim = label.statistic in ("confidence", "lower-bound", "upper-bound")
        is_claim &= name not in ("next", "order", "failures") and self.is_cautious
        x = self.values(quantity, label.given, is_claim)
        if required:
            x = x >= float(required[1]) if required[0] == ">" else x <= float(required[1])
        if not is_claim:
            return in_batches(np.mean, x) if required else summary(label, x, level)
        name, keys = parsed(quantity)
        weights = self.cautious_weights(self.modes({} if name == "share" else keys), label.given)
        x = np.where(weights > 0, x, 0)
        if required:
            return in_batches(lambda x, w: np.average(x, weights=w), x, weights)
        return in_batches(
            lambda x, w: quantile(x, share_below(label.statistic, level), w), x, weights
        )

    @property
    def is_cautious(self):
        return any(not x.startswith(("shape", "sigma")) for x in self.record["default_priors"])

    def left_out(self):
        """The log predictive density of each unit from the others, summed, by plain weights."""
        each = np.array([*self.log_likelihoods(self.draws)])
        return -self.rows["count"] @ np.log(np.exp(-each).mean(axis=1))


def contrasted(first, second, label, level):
    """Of the first over the second."""
    quantity = "next" if label.quantity == "outlives" else label.quantity
    ratio = first.values(quantity, label.given) / second.values(quantity, label.given)[::-1]
    if label.statistic in ("probability", "estimate"):
        return in_batches(np.mean, ratio > 1)
    return summary(label, ratio, level)
