"""Faults in the counts of replaced and of shipped units, and in a test with repairs."""

import numpy as np

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Checked, Example


def _predicted(spec: str, ages: list[float], units: int = 3) -> Checked:
    """With a narrow prior, so that chance makes most of the count's spread.

    A named loss brings the variance into the verdict.
    """
    import raylife as rl

    data = rl.LifeData.right_censored(
        [1, *ages], [1] + [0] * len(ages), count=[1] + [units] * len(ages)
    )
    prior = "lognormal(mu=0, sigma=0.02)"
    return rl.fit(
        "weibull(shape=2)", data, prior, of=[], losses="squared", predict=spec, at=12, seed=1
    )


def spares() -> Checked:
    return _predicted("failures(within=3, after=1.2, limit=3.5, replace=yes)", [0.2, 0.9, 1.3])


def busy_spares() -> Checked:
    """Its lives are short, and its positions start within cells."""
    import raylife as rl

    data = rl.LifeData.right_censored([0.01, 0.007, 0.01], [1, 0, 0])
    spec = "forecast(periods=3, length=1, ship=[0, 5, 5], limit=1.07, replace=yes)"
    return rl.fit("exponential", data, "gamma(shape=9, rate=0.03)", of=[], predict=spec, seed=1)


def endless_spares() -> Checked:
    """No lattice that it needs resolves a single life."""
    import raylife as rl

    data, spec = rl.LifeData.right_censored([1e-3, 1e-3], [1, 0]), "failures(within=5, replace=yes)"
    return rl.fit("exponential", data, "gamma(shape=3, rate=0.002)", of=[], predict=spec, seed=1)


def fleet_spares() -> Checked:
    return _predicted("failures(within=0.7, replace=yes)", [*np.linspace(0.01, 0.5, 150)], 1)


def vast_spares() -> Checked:
    """Only a share of its failures is followed."""
    import raylife as rl

    data = rl.LifeData.right_censored([1, 1e-5], [1, 0], count=[1, 50_000])
    spec = "failures(within=1, replace=yes)"
    return rl.fit("exponential", data, "gamma(shape=20, rate=8)", of=[], predict=spec, seed=1)


def stressed_spares() -> Checked:
    import raylife as rl

    effects, spec = "temp_C=arrhenius(unit=celsius)", "failures(within=30000, replace=yes)"
    return rl.fit("exponential", "example:device-a", effects=effects, of=[], predict=spec, seed=1)


def shipments() -> Checked:
    return _predicted("forecast(periods=3, length=0.4, ship=[20, 0, 30], limit=1)", [0.3])


def repaired_plan() -> Checked:
    import raylife as rl

    prior = "gamma(shape=2, rate=1)"
    return rl.plan("MTBF >= 1", "exponential", prior, units=2, failures=3, repaired=True, seed=1)


_LATTICE, _SUMS = "models/life/renewal_lattice.py", "models/life/renewal_sums.py"
_EXACT, _SIMULATED = "models/life/renewals.py", "models/life/simulated_renewals.py"

# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (spares,): [
        Fault("spares: a unit's own age", _LATTICE,
              "now = _log_survival(law, age)", "now, age = 0 * age, 0 * age"),
        Fault("spares: survival over a cell", _LATTICE,
              "later = np.exp(law.logsf(ages))", "later = np.exp(1.2 * law.logsf(ages))"),
        Fault("spares: renewals before the span", _LATTICE,
              "series.half(before + renewed)", "series.half(before)"),
        Fault("spares: the sum to the last cell", _LATTICE,
              "(1 - counted) / (1 - series.circle)", "(1 - counted // 2) / (1 - series.circle)"),
        Fault("spares: pairs of failures", _LATTICE, "2 * sums[..., 1]", "2.2 * sums[..., 1]"),
        Fault("spares: the generating function", _LATTICE,
              "* (1 + turns) - turns)", "* (1 + turns) - 0.8 * turns)"),
        Fault("spares: the extrapolation", _SUMS, "fine + (fine - coarse) / 3", "1.05 * fine"),
        Fault("spares: the Fourier sum", _SUMS, "count - first + 1, 0", "count - first, 0"),
        Fault("spares: what is left of a limit", _EXACT,
              "horizon.limit - ages)", "horizon.limit + 0 * ages)"),
        Fault("spares: the variance between points", _EXACT,
              "(sums.mean - mean.value) ** 2", "9 * (sums.mean - mean.value) ** 2"),
        Fault("spares: the search for a quantile", _EXACT,
              ">= p * len(weights)", ">= p**2 * len(weights)"),
        Fault("spares: the shared horizon", "models/life/predictions.py",
              "Horizon(self.after or 0,", "Horizon((self.after or 0) / 2,"),
        Fault("spares: a simulated first failure", _SIMULATED,
              "rng.random(len(lot)) * np.expm1", "rng.random(len(lot)) ** 3 * np.expm1"),
        Fault("spares: a simulated life", _SIMULATED,
              "np.exp(lives).cumsum(axis=0)", "np.maximum.accumulate(np.exp(lives))"),
        Fault("spares: the simulated limit", _SIMULATED,
              "np.minimum(born + self._last,", "np.minimum(0 * born + self._last,"),
    ],
    (busy_spares,): [
        Fault("spares: a span that starts in a cell", _LATTICE,
              "return (1 - early) * (following", "return (1 + early) * (following"),
        Fault("spares: a simulated shipment", _SIMULATED,
              "uses[: len(new)]", "0.8 * uses[: len(new)]"),
    ],
    (endless_spares,): [
        Fault("spares: the first cell", _LATTICE,
              "(_DEPTH * weights * shares)", "(0.9 * _DEPTH * weights * shares)"),
    ],
    (fleet_spares,): [
        Fault("spares: the condensed ages", _EXACT, "[[nodes, until,", "[[1.3 * nodes, until,"),
        Fault("spares: a simulated lot", _SIMULATED, "units - younger]", "0 * younger]"),
    ],
    (vast_spares,): [
        Fault("spares: the share that is followed", _SIMULATED,
              "later / (share or 1)", "later / (share or 1) ** 0.8"),
    ],
    (stressed_spares,): [
        Fault("spares: the pace of a clock", _SUMS,
              "np.exp(least - logs)", "np.exp(least - logs) ** 0.8"),
    ],
    (shipments,): [
        Fault("shipments: when they enter", "models/life/counts.py",
              "{i * shipments.length:.12g}", "{(i + 0.5) * shipments.length:.12g}"),
        Fault("shipments: surviving to the period", "models/life/counts.py",
              "np.exp(alive) * np.fmin", "np.fmin"),
        Fault("shipments: the simulated limit", "models/life/simulated.py",
              "* length, self._last_age)", "* length, np.inf)"),
    ],
    (repaired_plan,): [
        Fault("repaired: the worst pass", "models/life/planning.py",
              "xlogy(self.failures, due)", "xlogy(self.failures + 1, due)"),
        Fault("repaired: the chance of a pass", "models/life/planning.py",
              "gammaincc(self.failures + 1,", "gammaincc(self.failures,"),
        Fault("repaired: the simulated test", "models/life/planning.py",
              "size=shape)]) / self.units", "size=shape)])"),
    ],
}
# fmt: on
