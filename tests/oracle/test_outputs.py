"""What each command prints or writes is what its label says, by a naive second reckoning."""

import csv
import re
from functools import cache

import numpy as np
import pytest
from scipy import stats

from tests.oracle import naive, printed
from tests.oracle.naive import Label, Saved
from tests.support import assert_within_chance, near

DATA = """hours,status,count,volts,temp,cause,lot
410,failed,1,10,60,seal,A
655,failed,4,10,60,wear,B
980,failed,2,10,60,wear,A
1200,failed,2,10,80,seal,B
1300,failed,3,10,60,wear,B
1420,failed,2,10,60,wear,A
1500,running,9,10,60,,A
1500,running,2,10,60,,B
150,failed,2,14,80,seal,B
290,failed,4,14,80,wear,B
380,failed,2,14,80,wear,A
460,failed,3,14,60,seal,A
520,failed,5,14,80,wear,B
700,running,4,14,80,,A
"""
INSPECTED = "lower,upper,count,entry\n0,300,3,0\n300,600,7,0\n450,450,2,100\n600,900,8,200\n"
INSPECTED += "820,820,3,0\n1000,,9,0\n1000,,4,400\n"
LOTS = "hours,status,count,lot\n1500,running,9,A\n1500,running,2,B\n" + "".join(
    f"{t},failed,1,{lot}\n"
    for lot, ages in {"A": range(400, 1500, 110), "B": range(150, 1300, 80)}.items()
    for t in ages
)
FITS = {
    "plain": (
        "--model weibull --loss entropy --loss quantile(p=0.2) --interval hpd --predict next "
        "--predict order(n=10,k=3) --at 700 --require B10>=200 --require hazard(t=300)<=0.001"
    ),
    "level": "--model lognormal --level 0.8 --of B1 --of reliability(t=400) --of hazard(t=600)",
    "aged": (
        "--model weibull --of reliability(t=300,age=500) --of life(p=0.5,age=800) "
        "--of mean-life(age=600) --require life(p=0.1,age=400)>=120"
    ),
    "effects": (
        "--model weibull --effect volts=power --effect lot=factor --given volts=9,lot=B "
        "--given volts=13,lot=A --of B10 --of b_volts --require reliability(t=250)>=0.93"
    ),
    "arrhenius": (
        "--model rayleigh --effect temp=arrhenius(unit=celsius) --given temp=50 --of B5 "
        "--of b_temp --predict failures(within=400) --at 3"
    ),
    "modes": (
        "--mode cause --model modes(wear=rayleigh,seal=exponential) --of life(p=0.1,mode=seal) "
        "--of reliability(t=500,without=seal) --of share(mode=wear) --of MTTF"
    ),
    "priors": (
        "--model weibull --prior shape=uniform(lower=1.5,upper=2.1) --loss linex(c=0.01) "
        "--prior B10=lognormal(mu=6,sigma=0.2) --of B10 --of shape --of life(p=0.6) "
        "--require B20>=480"
    ),
    "fleet": (
        "--model weibull(shape=2.5) --of scale --predict forecast(periods=2,length=300) "
        "--decide replace(planned=1,failure=8)"
    ),
    "inspected": "--model weibull --of shape --of B10 --require reliability(t=200)>=0.88",
}
SAMPLING = ("--seed", 1, "--draws", 8000)
pytestmark = pytest.mark.usefixtures("quiet_numpy")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "test.csv").write_text(DATA)
    (tmp_path / "lots.csv").write_text(LOTS)
    (tmp_path / "inspected.csv").write_text(INSPECTED)
    return tmp_path


def assert_right(found, reckoned, label, rounding=0.0):
    value, error = reckoned
    gap = np.sign(found - value) * max(abs(found - value) - rounding, 0)
    # The error is itself from a few batches, which a half more allows for.
    try:
        assert_within_chance(gap, 0, 1.5 * error + 1e-4 * abs(value) + 1e-12)
    except AssertionError as fault:
        raise AssertionError(f"{label} is {found}, and should be {value} ± {error}") from fault


def labelled(row):
    at = row["at"] or None
    statistic = row["statistic"]
    return Label(
        row["quantity"], statistic, row["given"] or None, row["loss"] or None, at and float(at)
    )


def key(label):
    """The same for every way of writing one number."""
    quantity, *required = re.split(r" *([<>]=) *", label.quantity)
    name, keys = naive.parsed(quantity)
    is_mean = (label.statistic, label.loss) == ("estimate", "squared")
    statistic, loss = ("mean", None) if is_mean else (label.statistic, label.loss)
    return name, *sorted(keys.items()), *required, statistic, loss, label.given, label.at


def in_json(record):
    for row in record["results"]:
        yield labelled(row), row["exact"]
    for x in record["figures"]:
        assert x["level"] == record["level"]
        yield Label(x["quantity"], "median", x["given"]), x["median"]
        yield Label(x["quantity"], f"{x['side']}-bound", x["given"]), x["bound"]
    for x in record["requirements"]:
        assert x["shown"] == (x["confidence"] >= record["level"])
        for statistic in ("probability", "confidence"):
            yield Label(x["quantity"], statistic, x["given"]), x[statistic]


def is_figures(table):
    """A page also has the rows as read, and tables under other priors."""
    return not {"count", "ArviZ says", "median under the prior"} & {*table[0]}


def asked(flags, flag):
    return [value for name, value in zip(flags[::2], flags[1::2], strict=True) if name == flag]


@pytest.mark.slow
@pytest.mark.parametrize("case", FITS)
def test_every_figure_of_a_fit(case, cli, folder):
    flags, source = FITS[case].split(), f"{case if case == 'inspected' else 'test'}.csv"
    record = cli(
        "fit", source, *flags, *SAMPLING, "--json", "--save", "fit.nc", "--csv", "fit.csv"
    ).json
    text = cli("fit", source, *flags, *SAMPLING, "--details").out
    cli("report", "fit.nc", "--out", "fit.html")
    saved, page = Saved("fit.nc"), (folder / "fit.html").read_text()
    level = float(*asked(flags, "--level") or [0.95])
    figure = cache(lambda label: saved.figure(label, level))

    # The draws follow the priors that were typed, and the rows.
    typed = dict(prior.split("=", 1) for prior in asked(flags, "--prior"))
    weights = saved.weights(record["priors"] | typed)
    for name, x in saved.draws.items():
        wanted, error = naive.in_batches(
            lambda x, w: naive.quantile(x, 0.5, w), saved.sample[0][name], weights
        )
        found, other = naive.in_batches(np.median, x)
        assert_right(found, (wanted, np.hypot(error, other)), name)

    known = {key(label): value for label, value in in_json(record)}
    medians = {key(label) for label, _ in in_json(record) if label.statistic == "median"}
    for quantity in asked(flags, "--of"):
        conditions = [None] if quantity.startswith(("b_", "s")) else asked(flags, "--given")
        assert {key(Label(quantity, "median", x)) for x in conditions or [None]} <= medians
    assert len(record["requirements"]) == len(asked(flags, "--require")) * max(
        len(asked(flags, "--given")), 1
    )
    for label, value in in_json(record):
        # A tail that no draw reaches may rule an unasked mean or variance.
        if value is not None and not is_of_the_tail(label, asked(flags, "--loss")):
            assert_right(value, figure(label), label)
    with (folder / "fit.csv").open() as file:
        rows = [
            (labelled(x), float(x["exact"]) if x["exact"] else None) for x in csv.DictReader(file)
        ]
    assert rows == [(labelled(row), row["exact"]) for row in record["results"]]

    forecast = next((x for x in asked(flags, "--predict") if x.startswith("forecast")), None)
    for tables, words in (
        (printed.terminal_tables(text), text),
        (filter(is_figures, printed.page_tables(page)), printed.plain(page)),
    ):
        found = [x[:2] for table in tables for x in printed.in_table(table, level, forecast)]
        found += printed.in_sentences(words, level)
        numbers = [(label, x) for label, x in found if re.fullmatch(printed.NUMBER, x)]
        assert {key(label) for label, _ in numbers} >= {
            k for k, x in known.items() if x is not None and k[0] != "forecast"
        }
        for label, x in numbers:
            value, rounding = printed.value_and_rounding(x)
            if key(label) in known:
                assert abs(value - known[key(label)]) <= rounding, (label, x)
            else:
                assert_right(value, figure(label), label, rounding)
    assert text.rpartition("Check ")[2].count("Answer") >= 1


def is_of_the_tail(label, losses):
    is_moment = label.statistic == "variance" or (label.statistic == "risk" and not losses)
    return is_moment and not label.quantity.startswith(("shape", "failures", "replace"))


@pytest.mark.slow
def test_every_figure_of_a_contrast_and_of_its_groups(cli, folder):
    flags = (
        "lots.csv",
        "--by",
        "lot",
        "--model",
        "weibull",
        "--of",
        "B10",
        "--level",
        0.9,
        *SAMPLING,
    )
    files = ("--save", "fit.nc", "--csv", "pairs.csv", "--report", "pairs.html")
    record, text = cli("contrast", *flags, "--json", *files).json, cli("contrast", *flags).out
    groups = {name: Saved(next(folder.glob(f"fit-*-{name}.nc"))) for name in "AB"}
    assert [x.rows["count"].sum() for x in groups.values()] == [19, 17]

    def ratio(pair, label):
        return naive.contrasted(*(groups[name] for name in pair), label, 0.9)

    with (folder / "pairs.csv").open() as file:
        rows = [x | {"pair": (x["first"], x["second"])} for x in csv.DictReader(file)]
    assert len(rows) == len(record["results"]) == 5
    for row in (*rows, *record["results"]):
        assert_right(float(row["exact"]), ratio(row["pair"], labelled(row)), row)
    page = (folder / "pairs.html").read_text()
    by_group = next(printed.terminal_tables(cli("fit", *flags).out))
    for (own, pairs, *_), words in (
        (printed.terminal_tables(text), text),
        (printed.page_tables(page), printed.plain(page)),
    ):
        for header, *lines in (own, by_group):
            assert header[1:5] == ["units", "failed", "B10 life", "90% lower bound"]
            for name, units, failed, *cells, _ in lines:
                rows = (saved := groups[name[-1]]).rows
                counts = [rows["count"].sum(), rows["count"] @ (rows["upper"] < np.inf)]
                assert [int(units), int(failed)] == counts
                for statistic, cell in zip(("median", "lower-bound"), cells, strict=True):
                    label, (value, rounding) = (
                        Label("B10", statistic),
                        printed.value_and_rounding(cell),
                    )
                    assert_right(value, saved.figure(label, 0.9), label, rounding)
        found = list(printed.in_table(pairs, 0.9))
        assert len(found) == 5
        for label, x, heading in found:
            value, rounding = printed.value_and_rounding(x)
            assert_right(value, ratio(heading.split(" over "), label), label, rounding)
        *pair, p = re.search(
            r"greater for (\w) than for (\w) with probability (\S+)\.", " ".join(words.split())
        ).groups()
        assert float(p) > 0.5
        assert_right(float(p), ratio(pair, Label("B10", "probability")), "the answer", 5e-4)


@pytest.mark.slow
def test_every_score_of_a_comparison(cli, folder):
    models = ("weibull", "lognormal", "exponential")
    flags = ("test.csv", *(x for model in models for x in ("--model", model)), "--seed", 1)
    scores = {}
    for model in models:
        cli("fit", "test.csv", "--model", model, *SAMPLING, "--of", "B10", "--save", "fit.nc")
        scores[model] = Saved("fit.nc").left_out()
    outcome, best = cli("compare", *flags), max(scores.values())
    (header, *lines), _ = printed.terminal_tables(outcome.out)
    shown = [dict(zip(header, line, strict=True)) for line in lines]
    for rows in (cli("compare", *flags, "--json").json["models"], shown):
        assert [x["model"] for x in rows] == sorted(scores, key=scores.get, reverse=True)
        for x in rows:
            wanted = scores[x["model"]], best - scores[x["model"]]
            # Over seeds, these scores vary by about 0.03.
            assert_within_chance(np.array([x["elpd"], x["behind"]], float), np.array(wanted), 0.04)
    assert "one route only" in outcome.out


def test_every_figure_of_a_plan(cli, folder):
    flags = ("B10 >= 500", "--model", "weibull(shape=1.5)", "--units", 9, "--failures", 1)
    flags += ("--confidence", 0.8, "--seed", 1)
    record = cli("plan", *flags, "--json", "--report", "plan.html").json

    def confidence(units, duration):
        return stats.binom(units, 1 - 0.9 ** ((duration / 500) ** 1.5)).sf(1)

    assert [confidence(9, record["duration"]), record["confidence"]] == near([0.8, 0.8])
    page = (folder / "plan.html").read_text()
    tests = [*re.findall(r"Run (\d+) units for (\S+) each", cli("plan", *flags).out + page)]
    tests += next(printed.page_tables(page))[1:]
    assert len(tests) > 6
    for units, duration in tests:
        assert 0.8 <= confidence(int(units), float(duration.replace(",", ""))) < 0.8001
