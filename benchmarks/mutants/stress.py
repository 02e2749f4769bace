"""Faults in cumulative exposure, under a profile and under a mission."""

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Checked, Example

_PRIORS = {"scale": "lognormal(mu=5, sigma=1)", "b_volts": "normal(mu=-3, sigma=1)"}


def _fit(**options: object) -> Checked:
    import raylife as rl

    ages = [165, 200, 251, 274, 290, 306, 313, 322, 335, 120, 180, 260]
    data = rl.LifeData(ages, columns={"leg": [*"aaaaaaaaabbb"]})
    steps = {"leg": [*"aaabb"], "from": [0, 200, 300, 0, 100], "volts": [10, 14, 18, 16, 12]}
    model = {"effects": "volts=power(ref=14)", "profile": steps, "seed": 1, "draws": 1500}
    return rl.fit("weibull(shape=2)", data, _PRIORS, **model | options)


def step_stress() -> Checked:
    return _fit(of=["scale", "b_volts"])


def duty_cycle() -> Checked:
    import raylife as rl

    data = rl.LifeData([310, 420, 150, 95], columns={"volts": [10, 10, 16, 16]})
    of = ["life(p=0.5)", "hazard(t=700)", "mean-life", "acceleration(volts=16)"]
    model = {"effects": "volts=power(ref=14)", "seed": 1, "draws": 1000}
    priors = _PRIORS | {"shape": "lognormal(mu=0, sigma=0.1)"}
    return rl.fit("weibull", data, priors, of=of, given="5 at volts=18; 25 at volts=9", **model)


# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (step_stress,): [
        Fault("stress: a step never ends", "models/families/clock.py",
              "minimum(maximum(t - start, 0.0), length)", "maximum(t - start, 0.0)"),
        Fault("stress: the density's pace", "models/families/stepped.py",
              "found(x) + least - now if", "found(x) if"),
        Fault("stress: the table of ends", "models/effects/stepped.py",
              "np.minimum(starts[:, 1:], NEVER)", "np.minimum(0.8 * starts[:, 1:], NEVER)"),
        Fault("stress: the table of stresses", "models/effects/stepped.py",
              "x[profiles.of_row[first]].ravel()", "x[profiles.of_row[first[::-1]]].ravel()"),
        Fault("stress: a step's coefficient", "models/effects/terms.py",
              "term.x = self.effect.g(term.numbers) - self.effect.g(self.ref)",
              "term.x = self.effect.g(term.numbers) - self.effect.g(term.numbers[0])"),
        Fault("stress: PyMC's ends", "models/lifetimes/samples.py",
              '_end{k}", x[place]', '_end{k}", 0.7 * x[place]'),
    ],
    (duty_cycle,): [
        Fault("stress: whole cycles", "models/families/clock.py",
              "spent = cycles * length +", "spent = (cycles + 1) * length +"),
        Fault("stress: the age of an exposure", "models/families/clock.py",
              "log(whole * period + exp(within))", "log((whole + 1) * period + exp(within))"),
        Fault("stress: a mission's durations", "models/effects/regression.py",
              "np.cumsum(durations_in(conditions))", "np.cumsum(durations_in(conditions)[::-1])"),
        Fault("stress: the mean's panels", "models/families/stepped_mean.py",
              "(np.diff(t, axis=0) * alive)", "(np.diff(x, axis=0) * alive)"),
        Fault("stress: the mean's tail", "models/families/stepped_mean.py",
              "area += rest * np.exp(clock.log_average())", "area += rest"),
    ],
}
# fmt: on
