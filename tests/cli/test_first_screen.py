"""What a newcomer sees first: in the terminal, in the report and in the help."""

import re
import shlex

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.support import SIX, assert_agrees, near

EXACT = ("--method", "exact")


def headline(page):
    return re.search(r'class="lead">(.*?)</p>', page.read_text(), re.DOTALL)[1]


def test_the_answer_comes_with_its_bound_and_the_rows_wait_for_a_flag(cli):
    flags = ("fit", "example:ball-bearings", "--model", "rayleigh", "--seed", 1, "--draws", 2000)
    lines = cli(*flags).out.splitlines()
    bound = np.sqrt(-np.log(0.9) / stats.gamma(23, scale=1.5243165e-4 / 23).ppf(0.95))
    assert next(x for x in lines if x.startswith("B10")).split()[2:4] == ["26.48", f"{bound:.4g}"]
    assert len(lines) <= 24
    assert lines[-2].startswith("Check    agrees")
    assert lines[-1].startswith("Answer   B10 life is about 26.48")
    assert not any("mcse" in line or "Assumed" in line for line in lines)
    assert "mcse" in cli(*flags, "--details").out


def test_a_row_in_trouble_is_shown_unasked(cli):
    out = cli("fit", "example:ball-bearings", "--model", "rayleigh", "--seed", 1, "--draws", 20).out
    assert "mcse" in out
    assert "Check    inconclusive" in out


def test_the_default_model_says_what_it_assumes_beside_weibull(cli):
    out = cli("fit", "example:ball-bearings", *EXACT).out
    weibull = rl.fit("weibull", "example:ball-bearings", method="exact")
    bound = weibull.figures[0]["bound"]
    assert "assumes a Weibull shape of 2" in out
    assert next(x for x in out.splitlines() if x.startswith("B10")).endswith(f"{bound:.4g}")
    assert (
        "weibull median" not in cli("fit", "example:ball-bearings", "--of", "mean-life", *EXACT).out
    )


def test_a_rejected_model_has_neither_the_last_word_nor_the_headline(cli, tmp_path):
    page = tmp_path / "fluid.html"
    outcome = cli("fit", "example:fluid-34kv", "--report", page, *EXACT)
    assert "do not rely" in outcome.out.splitlines()[-1]
    assert "does not fit" in headline(page)
    assert not re.search(r"\d", headline(page))
    assert "`" not in page.read_text()


def test_the_report_names_the_data_and_the_bound_but_no_folder(cli, tmp_path, monkeypatch):
    (path := tmp_path / "my pumps.csv").write_text("hours\n410\n620\n755\n990\n1180\n")
    page, decision = tmp_path / "pumps.html", "replace(planned=1,failure=10)"
    words = ["fit", str(path), "--model", "rayleigh", "--loss", "quantile(p=0.1)", *EXACT]
    monkeypatch.setattr("sys.argv", ["raylife", *words, f"--report={page}"])
    cli(*words, "--report", page)
    assert "<title>Life data report: my pumps.csv</title>" in page.read_text()
    assert str(tmp_path) not in page.read_text()
    assert "90% lower bound is" in headline(page)
    cli(*words, "--report", page, "--decide", decision)
    assert "replace at age" in headline(page)
    assert f'alt="Cost under {decision}"' in page.read_text()


@pytest.mark.parametrize("command", ["fit", "contrast"])
def test_the_help_starts_with_an_example_and_a_few_flags(cli, command):
    start, _, rest = cli(command, "--help").out.partition("The model:")
    assert f"raylife {command} " in start.partition("Start here:")[0].split("\n", 1)[1]
    assert len(re.findall(r"(?m)^  -", start)) < 10
    assert "--censored-above" in rest


@pytest.mark.slow
def test_elicited_flags_can_be_pasted(cli):
    beliefs = ("the shape is between 1.5 and 3", "B10 is about 2,000 hours, surely above 800")
    flags = shlex.split(cli("elicit", *beliefs, "--model", "weibull").out.splitlines()[-1])
    priors = cli("fit", "example:turbine-wheels", *flags, "--of", "shape", *EXACT, "--json").json[
        "priors"
    ]
    shape, life = (rl.Prior.parse(priors[name]) for name in ("shape", "B10"))
    z = stats.norm.ppf(0.95)
    assert np.exp(shape.mu + shape.sigma * np.array([-z, z])) == near([1.5, 3], 1e-4)
    assert np.exp(life.mu - life.sigma * np.array([0, z])) == near([2000, 800], 1e-4)


def test_a_prior_on_a_b_life_takes_the_place_of_the_scale(tmp_path):
    priors = ["life(p=0.1)=lognormal(mu=3,sigma=0.4)", "shape=lognormal(mu=0.4,sigma=0.5)"]
    fit = rl.fit("weibull", SIX, priors, of=["life(p=0.1)", "mean-life"], seed=1, draws=4000)
    assert_agrees(fit.results)
    z = np.linspace(-7, 7, 301)
    life, shape = np.exp(3 + 0.4 * z[:, None]), np.exp(0.4 + 0.5 * z)
    law = stats.weibull_min(shape, scale=life / (-np.log(0.9)) ** (1 / shape))
    log = sum(map(law.logpdf, (10, 20, 30, 40))) + 2 * law.logsf(50) - (z[:, None] ** 2 + z**2) / 2
    mean = np.average(life + 0 * shape, weights=np.exp(log))
    estimates = fit.results.where(statistic="estimate")
    assert estimates.row(quantity="life(p=0.1)").exact == near(mean, 1e-6)
    assert estimates.row(quantity="mean-life").verdict == "undefined"
    fit.save(tmp_path / "fit.nc")
    assert rl.load(tmp_path / "fit.nc").table("B10").row(statistic="estimate").exact == near(
        mean, 1e-6
    )
    with pytest.raises(rl.InputError, match="place of a free scale"):
        rl.fit("weibull", SIX, [*priors, "scale=jeffreys"])
