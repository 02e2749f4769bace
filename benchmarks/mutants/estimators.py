"""Faults in the balanced loss, the posterior mode, E-Bayes and the bootstrap."""

from typing import TYPE_CHECKING

import numpy as np

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Checked, Example, _field_data, _Pair

if TYPE_CHECKING:
    from raylife import Fit, LifeData

_PRIOR = "gamma(shape=6, rate=12)"


def _estimates(model: str, data: "LifeData", of: str, also: list[str], **asked: object) -> Checked:
    """Each estimator's numbers as rows, under the verdict of the whole fit."""
    import raylife as rl
    from raylife.inference.core.results import Result

    fit = rl.fit(model, data, {of: _PRIOR}, of=of, also=also, seed=1, draws=2000, **asked)
    found = (
        Result(x.method, name, x.loss, exact=getattr(x, name), verdict=fit.verdict)
        for x in fit.approximations
        for name in ("value", "lower", "upper")
    )
    return _Pair(rl.Table(tuple(found)))


def balanced() -> "Fit":
    import raylife as rl

    inner = ("squared", "entropy", "squared-log", "linex(c=3)", "absolute", "quantile(p=0.9)")
    losses = [f"balanced(loss={x}, weight=0.3)" for x in inner]
    data = _field_data(12, 3)
    return rl.fit("rayleigh", data, _PRIOR, of="theta", losses=losses, seed=1, draws=3000)


def mode_and_e_bayes() -> Checked:
    also = ["map", "e-bayes(shape=[0, 3], rate=[0, 20])"]
    return _estimates("rayleigh", _field_data(12, 3), "theta", also, losses=["squared", "entropy"])


def _resampled(data: "LifeData") -> Checked:
    return _estimates("weibull", data, "scale", ["bootstrap-p", "bootstrap-t"])


def bootstrap_of_field_data() -> Checked:
    return _resampled(_field_data(18, 3))


def bootstrap_of_withdrawals() -> Checked:
    import raylife as rl

    return _resampled(rl.LifeData.progressive(np.arange(2, 10) / 8, [4, 0, 0, 3, 0, 0, 0, 2]))


def bootstrap_of_inspections() -> Checked:
    import raylife as rl

    ages = np.array([0, 0.4, 0.8, 1.2, np.inf])
    return _resampled(rl.LifeData(ages[:-1], ages[1:], count=[4, 9, 8, 7]))


_BALANCED, _BOOTSTRAP = "inference/questions/balanced.py", "inference/estimators/bootstrap.py"
_E_BAYES, _WATCHING = "inference/estimators/hyperpriors.py", "models/lifetimes/watching.py"

# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (balanced,): [
        Fault("balanced: the mean", _BALANCED, "v + w * (u - v)", "u + w * (v - u)"),
        Fault("balanced: other moments", _BALANCED, "v + log / s,", "v + log,"),
        Fault("balanced: LINEX's sign", _BALANCED, "plain.value, -c)", "plain.value, c)"),
        Fault("balanced: a quantile", _BALANCED, "np.minimum: p / (1 - w)", "np.minimum: p"),
        Fault("balanced: the risk", _BALANCED, "w * at_mass + (1 - w)", "(1 - w)"),
        Fault("balanced: the maximum", "inference/estimators/likelihood.py",
              "self.highest(self.log, self.space)",
              "self.highest(self.model.log_posterior, self.space)"),
    ],
    (mode_and_e_bayes,): [
        Fault("map: the prior", "inference/estimators/posterior_mode.py",
              "likelihood.log(at) + log_prior(likelihood, at)", "likelihood.log(at)"),
        Fault("e-bayes: the rule's Jacobian", _E_BAYES, "weights * np.exp(u)", "weights"),
        Fault("e-bayes: the rule's range", _E_BAYES, "(high - low) * shares", "high / 2 * shares"),
        Fault("e-bayes: the prior", _E_BAYES, "shape=float(shape)", "shape=1 + float(shape)"),
    ],
    (bootstrap_of_field_data,): [
        Fault("bootstrap: the tails", _BOOTSTRAP,
              "(kept + 1) * self._tail", "(kept + 1) * 2 * self._tail"),
        Fault("bootstrap: the pivot's sign", _BOOTSTRAP,
              "x - error * pivots", "x + error * pivots"),
        Fault("bootstrap: the pivot's error", _BOOTSTRAP,
              "pivots = (again - x) / errors", "pivots = (again - x) / error"),
        Fault("bootstrap: a standard error", _BOOTSTRAP,
              "np.sqrt(np.vecdot(slope, slope))", "np.vecdot(slope, slope)"),
        Fault("bootstrap: the point drawn at", _BOOTSTRAP, "centres.T,", "1.1 * centres.T,"),
        Fault("bootstrap: late entry", "models/lifetimes/repeating.py",
              "law.draw(rows.entry,", "law.draw(2 * rows.entry,"),
        Fault("bootstrap: no censoring", _WATCHING,
              "np.where(self._is_running[:, None], own, drawn)", "drawn + np.inf"),
        Fault("bootstrap: censored before failing", _WATCHING,
              "hazard[ages.searchsorted(own)] +", "0 * own +"),
    ],
    (bootstrap_of_withdrawals,): [
        Fault("bootstrap: the units at risk", "models/lifetimes/repeating.py",
              "leaving[::-1].cumsum()[::-1]", "leaving.cumsum()[::-1]"),
        Fault("bootstrap: where units are withdrawn", "models/lifetimes/repeating.py",
              'ages.searchsorted(running.lower, "right") - 1', "np.full(len(running.lower), 0)"),
    ],
    (bootstrap_of_inspections,): [
        Fault("bootstrap: the interval of a failure", _WATCHING,
              "np.maximum(ages.searchsorted(lifetimes), 1)",
              "np.maximum(ages.searchsorted(lifetimes) - 1, 1)"),
    ],
}
# fmt: on
