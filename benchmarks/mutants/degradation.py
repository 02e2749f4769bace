"""Faults in the models of wear, and in what is left of each measured unit."""

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Checked, Example

_WEAR = [1.1, 1.9, 3.2, 0.7, 1.6, 2.2, 1.4, 2.9, 4.1, 0.9, 1.7, 2.8]


def _fit(model: str, volts: bool = False, **options: object) -> Checked:
    import raylife as rl

    table = {"unit": [*"AAABBBCCCDDD"], "hours": [1, 2, 3.5] * 4, "wear": [20 - x for x in _WEAR]}
    table |= {"volts": [1] * 6 + [2] * 6} if volts else {}
    kept = ["volts"] * volts
    data = rl.read(table, fails_at=12, initial=20, columns=kept, quiet=True)
    effects = {"volts": "power(ref=1)"} if volts else None
    return rl.degradation(data, model, effects=effects, seed=1, draws=3000, **options)


def worn_paths() -> Checked:
    model = "path(transform=log, power=1.2, noise=0.008)"
    return _fit(model, of=["mu", "sigma", "B10"], predict="failures(within=3.3)")


def noisy_paths() -> Checked:
    prior = ["sigma=lognormal(mu=-1.6, sigma=0.4)", "b_volts=normal(mu=0, sigma=0.5)"]
    return _fit(
        "path(noise=0.5, power=0.8)",
        True,
        of=["mu", "sigma", "b_volts"],
        prior=prior,
        sampler="metropolis",
    )


def wandering() -> Checked:
    of = ["drift", "B10", "mean-life", "reliability(t=7)"]
    return _fit("wiener(power=1.3, noise=0.8)", of=of, predict="failures(within=3)")


def wandering_faster() -> Checked:
    return _fit("wiener(power=0.7, drift=1)", True, of=["noise", "b_volts"])


_IN = "models/degradation/"
# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (worn_paths,): [
        Fault("wear: a reading's change", f"{_IN}measurements.py",
              "sign * (g(value) - start[owner])", "sign * (g(value) - start[owner]) * 1.1"),
        Fault("wear: the distance", f"{_IN}specification.py",
              "float(np.exp(logs.mean()))", "float(np.exp(0.1 + logs.mean()))"),
        Fault("wear: the life of a path", f"{_IN}laws.py", "unequal) / power", "unequal)"),
        Fault("wear: a unit's clock", f"{_IN}likelihood.py", ", power * last", ", last"),
        Fault("wear: a sharp rate", f"{_IN}rates.py",
              "np.sqrt(2 * np.pi) * self.sigma", "np.sqrt(2 * np.pi)"),
        Fault("wear: PyMC's path", f"{_IN}graphs.py",
              "+ power * np.log(changes.time))", "+ np.log(changes.time))"),
        Fault("wear: a drawn rate", f"{_IN}model.py",
              "sigma, noise, power)[0].T", "sigma, noise, power)[0].T + 0.05"),
        Fault("wear: a rate's quantile", f"{_IN}remaining.py",
              "reshape(shares.shape) + log_error", "reshape(shares.shape) + 0.99 * log_error"),
    ],
    (noisy_paths,): [
        Fault("wear: a vague rate", f"{_IN}rates.py",
              "scale * np.cosh(x[1::2])", "np.cosh(x[1::2])"),
        Fault("wear: a path's conditions", f"{_IN}likelihood.py",
              'point["mu"] - point["power"] * log_factor', 'point["mu"] - 2 * log_factor'),
        Fault("wear: a score's Jacobian", f"{_IN}graphs.py", " + pt.log(width))", ")"),
    ],
    (wandering,): [
        Fault("wear: the reflected path", f"{_IN}laws.py",
              "np.sqrt(2)) / 2) - (mean", "np.sqrt(2)) / 4) - (mean"),
        Fault("wear: the passage's quantile", f"{_IN}laws.py",
              "np.exp(-_LOG_SHAPES)}", "np.exp(0.2 - _LOG_SHAPES)}"),
        Fault("wear: the passage's mean", f"{_IN}laws.py", "1 / power - 0.5", "1 / power + 0.5"),
        Fault("wear: the two roots", f"{_IN}remaining.py",
              "sides * (1 + ratio) < 1", "sides * (1 + ratio) > 1"),
        Fault("wear: a simulated passage", f"{_IN}remaining.py",
              "/ slowness) ** power + waits", "/ slowness) ** power + 1.2 * waits"),
    ],
    (wandering_faster,): [
        Fault("wear: the steps within a unit", f"{_IN}likelihood.py",
              "* spans) ** 2 / spans)", "* spans) ** 2)"),
        Fault("wear: PyMC's span", f"{_IN}graphs.py",
              'point["noise"] * pt.sqrt(span)', 'point["noise"] * pt.sqrt(clock)'),
    ],
}
# fmt: on
