"""Faults in the processes of repairs, and in what is asked of them."""

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Checked, Example

_HISTORIES = {
    "unit": [*"AAAAABBBBCCCCCC"],
    "hours": [38, 61, 79, 92, 100, 45, 66, 88, 110, 29, 58, 73, 85, 96, 100],
    "event": [*["repair"] * 4, "end", *["repair"] * 3, "end", *["repair"] * 5, "end"],
}


def _fit(log: object, model: str, **options: object) -> Checked:
    import raylife as rl

    data = rl.read(log, repair_log=True, quiet=True)
    return rl.repairs(data, model, seed=1, **{"draws": 4000} | options)


def minimal_repairs() -> Checked:
    log = {
        "unit": [*"AAAAAABBBBB"],
        "hours": [2, 5, 5, 8, 9, 10, 1, 3, 4, 6, 9],
        "event": [*["repair"] * 5, "end", "start", "repair", "end", "start", "repair"],
    }
    of = ["events(t=8)", "intensity(t=8)", "mtbf(t=8)", "trend(t=8)"]
    return _fit(log, "weibull", of=of)


def repairs_to_come() -> Checked:
    asked = {"predict": "failures(within=30, after=10)", "decide": "overhaul(planned=3, failure=1)"}
    return _fit(_HISTORIES, "rayleigh", of=(), losses="squared", **asked)


def counted_repairs() -> Checked:
    import raylife as rl

    log = {"unit": [*"AAAABBB"], "hours": [1, 2, 3, 4, 2, 3, 5], "count": [3, 2, 6, 9, 4, 4, 17]}
    data = rl.read(log, repair_log=True, readouts=True, quiet=True)
    return rl.repairs(data, of="shape", seed=1, draws=4000)


def growth() -> Checked:
    return _fit("example:growth-test", "weibull(shape=0.6)", of="time-to(mtbf=80)")


def imperfect_repairs() -> Checked:
    of, predict = ["q", "events(t=90)", "mtbf(t=90)"], "failures(within=25)"
    return _fit(
        _HISTORIES, "weibull(shape=4, scale=40)", repair="imperfect", of=of, predict=predict
    )


# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (minimal_repairs,): [
        Fault("repairs: a gap is watched", "models/repairs/model.py",
              "opens = log.opens | (", "opens = log.is_first | ("),
        Fault("repairs: ties", "models/repairs/model.py",
              "units=log.repairs, entry", "units=spells.units, entry"),
        Fault("repairs: a repair has exposure", "models/repairs/model.py",
              "entry=log.end)", "entry=log.start)"),
        Fault("repairs: the mean", "models/repairs/specification.py",
              "log = log_of_mean(spent, law, age)", "log = law.logcdf(age)"),
        Fault("repairs: the rate", "models/repairs/specification.py",
              "(log, law.log_hazard(age))", "(log, law.logpdf(age))"),
        Fault("repairs: the MTBF", "models/repairs/quantities.py",
              "return -mean.log_intensity", "return np.log(self.t) - mean.log_events"),
        Fault("repairs: the trend", "models/repairs/quantities.py",
              "+ np.log(self.t) - mean.log_events", "+ np.log(self.t + 1) - mean.log_events"),
    ],
    (repairs_to_come,): [
        Fault("repairs: systems of one age", "models/repairs/counts.py",
              "(alike[i] * (law", "(1 * (law"),
        Fault("repairs: the Poisson sum", "models/repairs/counts.py",
              "pdtr(np.maximum(count, 0),", "pdtr(np.maximum(count, 0) + 2,"),
        Fault("repairs: the variance of a count", "models/repairs/counts.py",
              "[super().variance(), self.mean()]", "[super().variance(), super().variance()]"),
        Fault("repairs: a system's age", "models/repairs/log.py",
              "self.system[last], self.end[last],", "self.system[last], self.start[last],"),
        Fault("repairs: a simulated span", "models/repairs/predictions.py",
              "(self.after or 0, self.within or np.inf)\n", "(0, self.within or np.inf)\n"),
        Fault("overhaul: the slope", "models/repairs/overhaul.py",
              "failure * u - c", "failure * u - 1.2 * c"),
        Fault("overhaul: the cost", "models/repairs/overhaul.py",
              "(planned + failure * events.value)", "(planned + 1.2 * failure * events.value)"),
    ],
    (counted_repairs,): [
        Fault("repairs: a spell's mean count", "models/repairs/counted.py",
              "log(before - law.logsf(t))", "log(0.8 * before - law.logsf(t))"),
    ],
    (growth,): [
        Fault("repairs: the target MTBF", "models/repairs/quantities.py",
              "+ np.log(self.mtbf)", "+ np.log(self.mtbf * 1.05)"),
    ],
    (imperfect_repairs,): [
        Fault("repairs: the last repair", "models/repairs/log.py",
              "self.end[row - 1], 0)", "self.start[row - 1], 0)"),
        Fault("repairs: the reference's virtual age", "models/repairs/specification.py",
              "self.kept(point) * self.last", "self.kept(point) ** 2 * self.last"),
        Fault("repairs: PyMC's virtual age", "models/repairs/model.py",
              'ages * point["q"]', 'ages * (1 - point["q"])'),
        Fault("repairs: the recursion's age", "models/repairs/mean_function.py",
              "q * np.maximum(age - left, 0)", "q * left"),
        Fault("repairs: the recursion's slope", "models/repairs/mean_function.py",
              "/ (2 * _STEP)", "/ (1.8 * _STEP)"),
        Fault("repairs: the reference's future", "models/repairs/counts.py",
              "q * (age + used)", "q * used"),
        Fault("repairs: the age at the record's end", "models/repairs/counts.py",
              "age - (1 - q) * systems.last_repair[system]", "age"),
        Fault("repairs: the simulated future", "models/repairs/simulation.py",
              "lost = (1 - kept) * last", "lost = kept * last"),
    ],
}
# fmt: on
