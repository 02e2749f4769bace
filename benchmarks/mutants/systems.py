"""Faults in the life of a system, in the two routes to it, and in what is found of its parts."""

from types import SimpleNamespace

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Checked, Example


def _system(diagram: str, parts: dict[str, object], **options: object) -> Checked:
    import raylife as rl

    fit = rl.system(diagram, parts, seed=1, **options)
    return SimpleNamespace(results=rl.Table([*fit.results, *fit.claims]))


def _part(model: str, data: object, prior: str) -> object:
    import raylife as rl

    return rl.fit(model, data, prior, method="exact")


def nested_parts() -> Checked:
    import raylife as rl

    pump = _part("exponential", rl.LifeData([20, 45, 70], time_label="days"), "jeffreys")
    parts = {
        "pump": pump,
        "fan": "weibull(shape=2, scale=900)",
        "cell": "weibull(shape=9, scale=700)",
    }
    diagram = "series(pump, parallel(fan, fan, cell), k-of-n(2, fan, fan, cell, cell))"
    of = ["B10", "hazard(t=600)"]
    return _system(diagram, parts, of=of, unit="hours", draws=500)


def two_fits() -> Checked:
    import raylife as rl

    data, prior = rl.LifeData([3, 5, 6, 9]), "gamma(shape=2, rate=10)"
    parts = {"a": _part("exponential", data, prior), "b": _part("exponential", data, prior)}
    return _system("series(a, b)", parts, of="reliability(t=3)")


def one_kind_of_part() -> Checked:
    import raylife as rl

    part = _part("exponential", rl.LifeData([3, 5, 6, 9]), "jeffreys")
    return _system("parallel(a, a)", {"a": part}, of="B10", draws=1000)


def a_changed_part() -> Checked:
    import raylife as rl

    data = rl.LifeData([1.0, 2, 1.5, 7, 9, 4])
    part = _part("change-point(exponential)", data, "gamma(shape=2, rate=4)")
    return _system("a", {"a": part}, of="reliability(t=4)")


_HERE = "models/systems/"
# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (nested_parts,): [
        Fault("system: twins in parallel", _HERE + "structure.py",
              "(n * self.dead(x) for", "(self.dead(x) for"),
        Fault("system: k out of n", _HERE + "structure.py",
              "fatal = len(block.members) - block.needed + 1", "fatal = block.needed - 1"),
        Fault("system: a critical twin", _HERE + "structure.py",
              "(n - 1) * state(x)", "n * state(x)"),
        Fault("system: critical in k out of n", _HERE + "structure.py",
              "[0][enough - 1]", "[0][enough - 2]"),
        Fault("system: the unit of a life", _HERE + "law.py",
              "law.logsf(t / size)", "law.logsf(t / size * 1.1)"),
        Fault("system: the unit of a density", _HERE + "law.py",
              "(t / size) - np.log(size)", "(t / size)"),
        Fault("system: the bracket of a life", _HERE + "law.py",
              "return log_h - share, ", "return log_h + share, "),
        Fault("system: a share's mean", _HERE + "shares.py",
              "np.nan_to_num(fatal / whole)", "np.nan_to_num(fatal / whole) ** 0.5"),
        Fault("system: a share's panels", _HERE + "shares.py",
              "[-18, -6, -1.5, 0.9, 2.95]", "[-18, -6, -1.5, -0.5, 0]"),
    ],
    (two_fits,): [
        Fault("system: the exact route's weights", "inference/reference/resampling.py",
              "ends = weights[order].cumsum()", "ends = np.sqrt(weights[order]).cumsum()"),
        Fault("system: shared Sobol coordinates", _HERE + "reference.py",
              "uniform[:, 2 * i : 2 * i + 2]", "uniform[:, :2]"),
        Fault("system: shared draws", _HERE + "draws.py",
              "else chains.values[name][..., kept]", "else each[0].values[name][..., :size]"),
        Fault("system: the index of uncertainty", _HERE + "uncertainty.py",
              "for x in (rank, own))", "for x in (rank / 2 + own / 2, own))"),
    ],
    (one_kind_of_part,): [
        Fault("system: the life of like parts", _HERE + "law.py",
              "Structure({name: -spent})", "Structure({name: -1.1 * spent})"),
    ],
    (a_changed_part,): [
        Fault("system: a change point's weights", "models/change_point/reference.py",
              "z**2 / 2 + np.log(spread", "z**2 / 4 + np.log(spread"),
    ],
}
# fmt: on
