"""Faults in what is asked of a censored test: its withdrawn units, and stress against strength."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Example

if TYPE_CHECKING:
    from raylife import Fit, Table

_STRESS, _STRENGTH = [5.0, 8, 11, 14, 6, 9], [9.0, 13, 20, 26, 16]


class _Rows(NamedTuple):
    results: "Table"


def withdrawn_units() -> "Fit":
    import raylife as rl

    data = rl.LifeData.progressive([0.4, 0.8, 1.0, 1.3, 1.6, 1.9], [0, 2, 4, 0, 3, 5])
    asked = ["withdrawn(k=2, failure=3)", "withdrawn(k=1)"]
    return rl.fit("rayleigh", data, of=[], predict=asked, at=2.2, seed=1)


def one_model() -> "Fit":
    import raylife as rl

    levels = ["stress"] * len(_STRESS) + ["strength"] * len(_STRENGTH)
    return rl.fit(
        "rayleigh",
        rl.LifeData(np.r_[_STRESS, _STRENGTH], columns={"sample": levels}),
        effects="sample=factor",
        given="sample=strength",
        of="outlives(sample=stress)",
        seed=1,
    )


def two_fits() -> _Rows:
    import raylife as rl

    groups = {"stress": _STRESS, "strength": _STRENGTH}
    fits = {
        name: rl.fit("rayleigh", rl.LifeData(x), of="theta", seed=1) for name, x in groups.items()
    }
    return _Rows(rl.contrast(fits).outlives("strength", "stress"))


# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (withdrawn_units,): [
        Fault("withdrawn: which failure", "models/life/withdrawn.py",
              "cumsum(axis=0) >= failure", "cumsum(axis=0) >= failure - 1"),
        Fault("withdrawn: how many", "models/life/withdrawn.py",
              "running = rows.units * (rows.upper == np.inf)", "running = rows.units"),
        Fault("withdrawn: survival so far", "models/life/withdrawn.py",
              "- law.logsf(start), -np.inf)", "- 0.9 * law.logsf(start), -np.inf)"),
        Fault("withdrawn: the hazard spent", "models/life/withdrawn.py",
              "np.log(-law.logsf(reached))", "law.logcdf(reached)"),
        Fault("withdrawn: the tail", "models/life/withdrawn.py",
              "betainc(n - k + 1, k, np.exp", "betainc(n - k, k, np.exp"),
        Fault("withdrawn: the density", "models/life/withdrawn.py",
              "(n - k + 1) * alive", "(n - k) * alive"),
        Fault("withdrawn: the moments", "models/life/withdrawn.py",
              "int(units), self.k)", "int(units) + 1, self.k)"),
    ],
    (one_model, two_fits): [
        Fault("outlives: the integrand", "models/life/outliving.py",
              "a.logsf(t) + b.logpdf(t)", "2 * a.logsf(t) + b.logpdf(t)"),
        Fault("outlives: the sides", "models/life/quantities.py",
              "(model.law(at), rival.law(at))", "(rival.law(at), model.law(at))"),
        Fault("outlives: each fit's parameters", "models/life/stress_strength.py",
              "weak.law(both.own(at, 1))", "weak.law(both.own(at, 0))"),
        Fault("outlives: the product", "models/life/stress_strength.py",
              "return first + second", "return first + 2 * second"),
        Fault("outlives: the paired draws", "models/life/stress_strength.py",
              "enumerate(self._groups)", "enumerate(self._groups[::-1])"),
    ],
}
# fmt: on
