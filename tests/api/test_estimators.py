"""Other estimators in a study, on the command line, and in saved and typeset results."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.inference.estimators import estimators
from raylife.inference.studies.estimated import answer_estimators
from raylife.inference.studies.plan import StudyPlan
from tests.support import SIX, near

PLAN = {
    "model": rl.Rayleigh,
    "truth": {"theta": 1},
    "designs": "type-i(n=5, stop=0.6)",
    "priors": "gamma(shape=2, rate=0.5)",
    "replicates": 60,
    "method": "exact",
}
PLUGIN = """
import raylife as rl

class Shrunk(rl.Estimator, name="shrunk"):
    by: float

    def __call__(self, data):
        return {"theta": (data.summary()["failed"] - self.by) / (data.count @ data.lower**2)}
"""
STUDY = """
model = "rayleigh"
truth = { theta = 2 }
designs = ["type-ii(n=8, above=3)"]
priors = ["jeffreys"]
estimators = ["mle", "shrunk(by=1)"]
replicates = 20
method = "exact"
"""


def first(data):
    return 1 / (5 * data.lower[data.upper < np.inf][0] ** 2)


@pytest.fixture(scope="module")
def study():
    return rl.study(**PLAN, estimators=["mle", "lindley", first])


def test_a_study_averages_the_closed_forms_and_counts_the_rest(study):
    d, total = np.array([(x.summary()["failed"], x.count @ x.lower**2) for x in study.samples()]).T
    lacking, d, total = int(np.sum(d == 0)), d[d > 0], total[d > 0]
    mle = d / total
    reach = stats.norm.ppf(0.975) * mle / np.sqrt(d)
    wanted = {
        ("mle", "mse"): (mle - 1) ** 2,
        ("mle", "width"): 2 * reach,
        ("mle", "coverage"): np.abs(mle - 1) < reach,
        ("lindley", "bias"): mle * (1 + 2 / d) - 0.5 * mle**2 / d - 1,
    }
    rows = {(x["method"], x["metric"]): x for x in study.rows}
    for key, x in wanted.items():
        assert [rows[key]["value"], rows[key]["undefined"]] == near([x.mean(), lacking], 1e-6)
        assert rows[key]["se"] == pytest.approx(stats.sem(1.0 * x), rel=1e-6)
    assert lacking > rows["exact", "mse"]["undefined"] == 0
    for method, why in (("mle", "the likelihood shows no"), ("first", "first raised IndexError")):
        words = f"{method} lacks an estimate on {lacking} of 60 replicates: {why}"
        assert words in "".join(study.cautions)
    assert f"{{[}}{lacking}{{]}}" in (tex := study.to_latex(metrics="mse"))
    assert "Model: Rayleigh" in tex


def test_each_replicate_is_given_back_beside_its_sample(study):
    each = study.replicates().query("method == 'first'")
    for data, value, note in zip(study.samples(), each.value, each.note, strict=True):
        assert (value == first(data)) if data.summary()["failed"] else "IndexError" in note


@pytest.mark.usefixtures("quiet_numpy")
def test_a_likelihood_far_from_normal_raises_no_false_alarm():
    keys = {"truth": {"shape": 2, "scale": 2}, "designs": "type-ii(n=20, above=4)"}
    plan = StudyPlan(
        model="lomax", **keys, losses="entropy", estimators="tierney-kadane", replicates=100
    )
    assert answer_estimators(plan, plan.cells[0]).reasons() == {"tierney-kadane": {}}


def test_a_broken_estimator_makes_its_rows_disagree(monkeypatch):
    monkeypatch.setattr(estimators, "ndtri", lambda _: 1.645)
    study = rl.study(**PLAN, estimators=["mle", "lindley"])
    assert {x["method"] for x in study.rows if x["verdict"] == "disagrees"} == {"mle"}


@pytest.mark.usefixtures("own_pieces")
def test_a_study_file_names_a_plugins_estimator(cli, tmp_path):
    (plugin := tmp_path / "shrinking.py").write_text(PLUGIN)
    (file := tmp_path / "study.toml").write_text(STUDY)
    rows = cli("study", file, "--plugin", plugin, "--json").json["results"]
    means = {x["method"]: x["value"] for x in rows if x["metric"] == "estimate"}
    assert [means["mle"], means["shrunk(by=1)"]] == near([means["exact"], 0.8 * means["exact"]])


def test_a_fit_keeps_its_approximations_in_every_output(cli, tmp_path):
    (data := tmp_path / "six.csv").write_text("time,failed\n10,1\n20,1\n30,1\n40,1\n50,0\n50,0\n")
    flags = "--prior gamma(shape=2,rate=1000) --of theta --also mle --also lindley --method exact"
    found = cli("fit", data, *flags.split(), "--json", "--save", tmp_path / "fit.nc").json
    assert [x["value"] for x in found["approximations"]] == near([5e-4, 6.875e-4])
    height = stats.rayleigh.logpdf(SIX.lower[:4], scale=1000**0.5).sum() - 2 * 1.25
    assert found["goodness"]["log_likelihood"] == near(height)
    fit = rl.load(tmp_path / "fit.nc")
    assert fit.goodness.aic == near(2 - 2 * height)
    assert "+3.1" in str(fit)
    assert all(x in fit.to_latex() for x in ("MLE", "{Lindley}", "Squared error", r"$+3$&$.1"))
