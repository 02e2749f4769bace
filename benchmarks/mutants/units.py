"""Faults in the figures of a unit that has reached an age, and in each unit's own chance."""

from types import SimpleNamespace
from typing import TYPE_CHECKING, cast

import numpy as np

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Checked, Example

if TYPE_CHECKING:
    from raylife import Fit, LifeData

_AGED = ["reliability(t=0.3, age=1)", "life(p=0.3, age=1)", "mean-life(age=1)"]


def _fleet(running: int) -> "LifeData":
    import raylife as rl

    rng = np.random.default_rng(running)
    ages = np.r_[rng.weibull(2, 30), rng.uniform(0.05, 1.2, running)]
    return rl.LifeData.right_censored(ages, np.arange(len(ages)) < 30)


def _chances(fit: "Fit", period: str) -> Checked:
    import raylife as rl

    table = fit.kind.per_unit(fit, rl.predictions.Failures.parse(period))
    return cast(Checked, SimpleNamespace(results=rl.Table(table.checks)))


def aged_unit() -> "Fit":
    import raylife as rl

    return rl.fit("weibull", _fleet(10), of=[*_AGED, "life(p=0.00001, age=1)"], seed=1)


def known_law() -> "Fit":
    import raylife as rl

    law = "weibull(shape=2, scale=1.1)"
    return rl.fit(law, _fleet(10), of=_AGED, predict="failures(within=0.4)", seed=1)


def few_units() -> Checked:
    import raylife as rl

    fit = rl.fit("weibull", _fleet(10), of="shape", seed=1)
    return _chances(fit, "failures(within=0.6, after=0.2, limit=1.3)")


def many_units() -> Checked:
    import raylife as rl

    return _chances(rl.fit("weibull", _fleet(3000), of="shape", seed=1), "failures(within=0.5)")


def _systems(repair: str, period: str) -> Checked:
    import pandas as pd

    import raylife as rl

    hours = [38, 61, 79, 92, 100, 45, 66, 88, 95, 29, 58, 70]
    event = np.where(np.isin(hours, [100, 95, 70]), "end", "repair")
    log = pd.DataFrame({"system": [*"AAAAABBBBCCC"], "hours": hours, "event": event})
    data = rl.read(log, repair_log=True, quiet=True)
    return _chances(rl.repairs(data, repair=repair, of="shape", seed=1), period)


def imperfect_systems() -> Checked:
    return _systems("imperfect", "failures(within=8)")


def minimal_systems() -> Checked:
    return _systems("minimal", "failures(within=15, after=5, limit=108)")


# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (aged_unit, known_law): [
        Fault("aged: survival is not conditional", "models/families/remaining.py",
              "law.logsf(age + t) + spent", "law.logsf(age + t)"),
        Fault("aged: the use starts from new", "models/families/remaining.py",
              "law.logsf(age + t) + spent", "law.logsf(t)"),
        Fault("aged: the hazard that was spent", "models/families/remaining.py",
              "np.logaddexp(spent, log_h)", "np.logaddexp(spent + 0.1, log_h)"),
        Fault("aged: an age in place of a use", "models/families/remaining.py",
              "gap + log1mexp(-gap)", "gap"),
        Fault("aged: the mean is a new unit's", "models/life/quantities.py",
              "remaining(law, self.age).log_mean()", "law.log_mean()"),
    ],
    (aged_unit,): [
        Fault("aged: a very short use", "models/families/remaining.py",
              "np.expm1(rise * slope)", "np.expm1(rise * (far - here))"),
    ],
    (known_law,): [
        Fault("known: the point's weight", "inference/reference/known.py",
              "Points({}, np.zeros((1, 1, 1)), ROUTE)\n",
              "Points({}, np.zeros((1, 1, 1)), ROUTE)\n        self._point.weights *= 1.05\n"),
    ],
    (few_units,): [
        Fault("per unit: the limit", "models/life/running.py",
              "np.minimum(within, limit - age)", "np.minimum(within, limit + 0 * age)"),
        Fault("per unit: the wait", "models/life/running.py",
              "chance + np.expm1(law.logsf(after))", "chance"),
        Fault("per unit: its age", "models/life/running.py",
              "self._places[case]), age)", "self._places[case]), age / 2)"),
    ],
    (many_units,): [
        Fault("per unit: the nodes' weights", "inference/check/chances.py",
              "(values * self._weights).reshape", "(values * self._weights**0.5).reshape"),
        Fault("per unit: the interpolation", "inference/check/chances.py",
              "found.append(batches)", "found.append(batches * 1.03)"),
    ],
    (imperfect_systems,): [
        Fault("per unit: the virtual age", "models/repairs/running.py",
              "self._spec.kept(at) * (age - since)", "self._spec.kept(at) * age"),
        Fault("per unit: the last repair", "models/repairs/running.py",
              "systems.last_repair * (not is_minimal)", "systems.last_repair * is_minimal"),
    ],
    (minimal_systems,): [
        Fault("per unit: a system's wait", "models/repairs/running.py",
              "virtual + after)", "virtual)"),
        Fault("per unit: a system's limit", "models/repairs/running.py",
              "np.minimum(within, limit - age) - after", "within + 0 * age - after"),
    ],
}
# fmt: on
