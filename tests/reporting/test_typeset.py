"""Tables for a paper, from hand-made rows."""

import re
import shutil
import subprocess
from itertools import product

import pytest

import raylife as rl
from raylife.reporting.typeset import latex, markdown, names, numbers
from raylife.reporting.typeset.study import Arrangement, grids

SETTINGS = {"model": "rayleigh", "replicates": 1000, "level": 0.95}
AWKWARD = r"[a]*_b&c%d#e$f{g}~^\<>|" + '"é ñ ø θ Ω µ ≤ ² – ﬁ 中 😀'


def row(value, se=0.01, **labels):
    return {
        "design": "type-ii(n=20, above=5)",
        "truth": {"theta": 1.5},
        "prior": "jeffreys",
        "loss": "squared",
        "quantity": "theta",
        "method": "exact",
        "metric": "mse",
        "at": None,
        "value": value,
        "se": se,
        "undefined": 0,
        "verdict": "agrees",
    } | labels


def interval(value, metric, **labels):
    return row(value, 0.005, loss=None, metric=metric, **labels)


def tex(rows, /, **layout):
    return latex.tables(grids(rows, Arrangement(**layout), SETTINGS))


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        (names.loss, "linex(c=1)", "LINEX ($c = 1$)"),
        (names.loss, "my_loss", r"my\_loss"),
        (
            names.design,
            "progressive(removed=[0,0,0,0,5])",
            "Progressive type II, $n = 10$, $m = 5$, $R = (0^{*4}, 5)$",
        ),
        (
            names.prior,
            "lam=quasi(k=2), mu=jeffreys",
            r"$\lambda$: Quasi ($k = 2$); $\mu$: Jeffreys",
        ),
        (names.method, "tierney-kadane", "Tierney--Kadane"),
        (names.metric, "hpd-width", "HPD width"),
        (names.quantity, "reliability(t=2e-7)", r"$R(2 \times 10^{-7})$"),
        (names.quantity, "life(p=0.1)", "$B_{10}$"),
        (names.quantity, "shape1", r"$\mathrm{shape}_{1}$"),
        (names.quantity, "kappa_2", r"$\kappa_{2}$"),
        (names.quantity, "é θ $x$ 中", r"\'{e} $\theta$ \$x\$ {[}U+4E2D{]}"),
    ],
)
def test_names(name, given, expected):
    assert latex.escaped(name(given)) == expected


def test_a_subclass_does_not_borrow_its_parents_name():
    class Steeper(rl.losses.Linex):
        pass

    assert (rl.losses.Linex.printed, Steeper.printed) == ("LINEX", None)


@pytest.mark.parametrize(
    ("value", "error", "places", "expected"),
    [
        (1.23456, 0.0123, None, "1.235 (0.012)"),
        (-0.00001, 0.0123, 3, "0.000 (0.012)"),
        (0.000123, 0.000012, 2, "0.000123 (0.000012)"),
        (1.234e-9, 5.6e-11, None, r"1.234 (0.056)${\times}10^{-9}$"),
        (2.5e7, 1.2e6, 3, r"2.50 (0.12)${\times}10^{7}$"),
        (1.0, 0.0, 3, "1.000"),
    ],
)
def test_digits_follow_the_error(value, error, places, expected):
    cell = numbers.with_error(value, error, places)
    assert latex.escaped(cell.value + cell.rest) == expected


MLE = {"method": "mle", "loss": None}


@pytest.mark.parametrize(
    ("rows", "bold"),
    [
        ([row(0.2), row(0.201, method="mcmc"), row(0.3, **MLE)], [0.2, 0.201]),
        ([row(0.2), row(0.3, method="mcmc")], []),
        ([row(0.2), row(0.22, **MLE), row(0.9, method="lindley")], []),
        ([row(0.2), row(0.9, design="records(n=5)")], []),
        ([row(0.2), row(0.9, undefined=3, **MLE)], []),
        ([row(0.2, verdict="disagrees"), row(0.9, **MLE)], []),
        ([row(0.2, metric="estimate"), row(0.9, metric="estimate", **MLE)], []),
        ([row(-0.5, metric="bias"), row(0.2, metric="bias", **MLE)], [0.2]),
        ([row(0.235, metric="bias"), row(0.2, metric="bias", **MLE)], [0.2]),
        ([row(-0.235, metric="bias"), row(0.2, metric="bias", **MLE)], []),
        ([row(0.2, metric="risk"), row(0.9, metric="risk", loss="entropy")], []),
        ([row(0.2, metric="risk"), row(0.9, metric="risk", prior="uniform")], [0.2]),
        ([row(0.9), row(0.2, **MLE), row(0.2, prior="uniform", **MLE)], [0.2, 0.2]),
        ([interval(0.999, "coverage"), interval(0.948, "hpd-coverage")], [0.948]),
        ([interval(2, "width"), interval(1, "hpd-width"), interval(0.95, "hpd-coverage")], [1]),
        ([interval(2, "width"), interval(1, "hpd-width"), interval(0.8, "hpd-coverage")], []),
    ],
)
def test_only_a_significant_winner_is_bold(rows, bold):
    layout = Arrangement(rows=["design", "prior", "loss", "method"])
    text = markdown.tables(grids(rows, layout, SETTINGS))
    assert list(map(float, re.findall(r"\*\*(.*?)\*\*", text))) == bold
    assert ("Bold:" in text) == bool(bold)


def test_each_value_lands_in_its_own_row_and_column():
    rows = [row(0.1), row(0.2, loss="entropy"), row(0.3, **MLE), row(0.4, metric="bias")]
    across, *_ = grids(rows, Arrangement("method", "loss", "mse"), SETTINGS)
    assert across.heads == [("–",), ("Squared error",), ("Entropy",)]
    assert [(*x.labels, *(c.value for c in x.cells)) for x in across.lines] == [
        ("Exact", "", "0.100", "0.200"),
        ("MLE", "0.300", "", ""),
    ]
    by_loss = grids(rows, Arrangement("method", metrics="mse"), SETTINGS)
    values = [[line.cells[0].value for line in grid.lines] for grid in by_loss]
    assert values == [["0.100", "0.300"], ["0.200", "0.300"]]
    assert "Loss: Entropy" in by_loss[1].caption


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"rows": ["desing"]}, "Did you mean design"),
        ({"rows": "loss", "columns": "loss"}, "twice"),
        ({"metrics": ["rmse"]}, "Did you mean mse"),
        ({"methods": []}, "at least one"),
    ],
)
def test_a_bad_layout_is_refused(layout, message):
    with pytest.raises(rl.InputError, match=message):
        tex([row(1)], **layout)


def test_a_study_file_lays_out_its_tables(tmp_path):
    plan = tmp_path / "study.toml"
    text = """model = "rayleigh"\ntruth = { theta = 1 }\ndesigns = ["records(n=5)"]
        replicates = 10\nmethod = "exact"\n[table]\nmetrics = ["mse"]\ncolumns = ["design"]"""
    plan.write_text(text)
    study = rl.study(plan)
    assert "| Upper records, $n = 5$ |" in study.to_markdown()
    assert "Bias" not in study.to_latex()
    assert "Bias" in study.to_latex(rows="design", metrics="bias")
    plan.write_text(text.replace("columns", "column"))
    with pytest.raises(rl.InputError, match="Did you mean columns"):
        rl.study(plan)


def large():
    designs = [f"progressive(removed={[i, *range(20)]})" for i in range(8)]
    cases = product(designs, ["exact", "mcmc", AWKWARD], [f"linex(c={c})" for c in range(1, 8)])
    return [
        row(1 + i / 1000, design=design, method=method, loss=loss, quantity=AWKWARD)
        for i, (design, method, loss) in enumerate(cases)
    ]


def test_splitting_keeps_every_number_once():
    text = tex(large(), columns="loss")
    assert text.count("Continued") > 1
    assert sorted(re.findall(r"\{?\.(\d{3})\}?\$", text)) == [f"{i:03}" for i in range(168)]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile_and_fit_the_page(tmp_path):
    data = rl.read("example:ball-bearings", quiet=True)
    fit = rl.fit("rayleigh", data, losses="linex(c=1)", method="exact", seed=0)
    layouts = [{}, {"columns": "loss"}, {"columns": ["method", "design"]}]
    body = "".join([*(tex(large(), **x) for x in layouts), fit.to_latex(), fit.results.to_latex()])
    assert body.isascii()
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout
    assert not re.search("Overfull|too large", done.stdout)
