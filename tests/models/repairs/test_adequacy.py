"""The curve that uses no model, and the test of fit."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.fits.record import as_json
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.models.repairs.nonparametric import mean_cumulative
from tests.support import LEAST_P, near


def logs(model, design, size=1, **truth):
    rng = np.random.default_rng(0)
    return Design.parse(design).simulate(Specification.parse(model), truth, size, rng)


def adequacy(log):
    return rl.repairs(log, of="shape", method="exact").adequacy


def test_the_curve_of_the_valve_seats_ends_as_published():
    curve = as_json(rl.repairs("example:valve-seats", method="exact"))["mean_cumulative"]
    assert curve[-1]["mean"] == pytest.approx(1.543, abs=5e-4)


def test_systems_watched_alike_give_the_error_of_a_mean():
    (log,) = logs("repairs(weibull)", "watched(systems=30, until=2)", shape=2, scale=1)
    counts, curve = log.systems.repairs, mean_cumulative(log)
    factor = np.exp(stats.norm.isf(0.025) * stats.sem(counts, ddof=0) / counts.mean())
    assert [curve.mean[-1], curve.upper[-1]] == near(counts.mean() * np.r_[1, factor])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::raylife.FitWarning")
def test_right_processes_are_seldom_rejected():
    made = logs("repairs(weibull)", "watched(systems=8, until=2)", 60, shape=1.5, scale=1)
    assert stats.binom.sf(sum(not adequacy(x).adequate for x in made) - 1, 60, 0.05) > LEAST_P


@pytest.mark.filterwarnings("ignore::raylife.FitWarning")
def test_each_misfit_names_its_remedy():
    design = "watched(systems=3, repairs=30)"
    (regular,) = logs("repairs(weibull, repair=renewal)", design, shape=4, scale=1)
    assert "seldom fail soon after a repair" in adequacy(regular).message
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.tile([1, 9], 15))
    mixed = {"unit": np.repeat([f"S{i}" for i in range(30)], counts)}
    mixed["hours"] = np.concatenate([np.sort(rng.uniform(0, 9, n)) for n in counts])
    assert "pooled" in adequacy(rl.read(mixed, repair_log=True, until=9)).message


def test_the_report_has_each_plot_and_keeps_a_serial_as_text(tmp_path):
    log = {"unit": ["<b>$x$"] * 3 + ["B"] * 2 + ["C"], "hours": [3, 5, 8, 4, 7, 6]}
    asked = {"decide": "overhaul(planned=1, failure=1)", "predict": "forecast(periods=2)"}
    rl.repairs(log, "rayleigh", until=9, method="exact", **asked).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    for words in ("Event plot", "Mean cumulative function", "MTBF by age", "Failures to come"):
        assert words in page
    assert "<b>$x$" not in page
