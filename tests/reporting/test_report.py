import http.server
import os
import re
import shutil
import subprocess
import threading

import pytest

import raylife as rl
from raylife.fits.sketch import quantiles, shares
from tests.support import MIXED, example

SECTIONS = [
    "The answer",
    "The data",
    "Prior and posterior",
    "The cross-check",
    "Diagnostics",
    "To reproduce this",
]
HOSTILE = "<img src=x onerror=alert(1)> $\\frac{ [red]"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    times = "\n".join(map(str, example("ball-bearings").lower))
    (path := folder / "<b>&.csv").write_text(f"{HOSTILE}\n{times}")
    fit = rl.fit("rayleigh", rl.read(path, quiet=True), seed=1, draws=2000)
    fit.report(folder / "report.html")
    return fit, folder / "report.html"


@pytest.mark.slow
def test_the_sections_come_in_order_and_names_stay_text(report):
    fit, path = report
    page = path.read_text()
    assert re.findall(r"<h2[^>]*>(?:\d\. )?(.*)</h2>", page) == SECTIONS
    assert "26.48" in page.partition("The data</h2>")[0]
    for html in (page, fit._repr_html_()):
        assert "<img src=x" not in html
        assert "<b>&.csv" not in html
        assert "&lt;img src=x" in html
    assert "[red]" in repr(fit)
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


@pytest.mark.slow
def test_chromium_opens_it_with_no_error_and_no_request(report, tmp_path):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not browser and not os.environ.get("RAYLIFE_REQUIRE_BROWSER"):
        pytest.skip("Chromium is not installed")
    requests, page = [], report[1].read_bytes()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(page + b'<img src="/planted.png">' * (self.path == "/spoilt"))

    def console(address):
        flags = [
            "headless",
            "disable-gpu",
            "disable-quic",
            "no-first-run",
            "disable-background-networking",
            "disable-component-update",
            "disable-sync",
            "enable-logging=stderr",
            "dump-dom",
        ]
        flags += [f"user-data-dir={tmp_path}"] + ["no-sandbox"] * (
            hasattr(os, "geteuid") and os.geteuid() == 0
        )
        done = subprocess.run(
            [browser, *(f"--{flag}" for flag in flags), address],
            capture_output=True,
            text=True,
            timeout=120,
            check=True,
        )
        assert "To reproduce this" in done.stdout
        return [line for line in done.stderr.splitlines() if "CONSOLE" in line]

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            assert console(f"http://127.0.0.1:{server.server_port}/report") == []
            # The page's policy blocks any request and logs it, so a silent console means none.
            assert console(f"http://127.0.0.1:{server.server_port}/spoilt") != []
        finally:
            server.shutdown()
    assert requests == ["/report", "/spoilt"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data", "method"),
    [
        ("weibull", example("turbine-wheels"), "both"),
        ("rayleigh-change-point", example("acharya-sequence"), "both"),
        ("weibull(shape=2)", rl.LifeData([1000], [float("inf")], count=10**9), "mcmc"),
        ("inverse-rayleigh", MIXED, "exact"),
    ],
)
def test_every_kind_of_data_has_a_report(cli, tmp_path, model, data, method):
    rl.fit(model, data, method=method, seed=1, draws=1000).save(tmp_path / "fit.nc")
    outcome = cli("report", tmp_path / "fit.nc", "--out", tmp_path / "report.html")
    assert (outcome.status, "warning" in outcome.err) == (0, False)
    assert (tmp_path / "report.html").read_text().count("<img") >= 4


@pytest.mark.slow
def test_the_answer_says_when_it_lies_beyond_the_data(report, tmp_path):
    data = rl.LifeData.type_ii([410, 620, 755], above=50)
    rl.fit("weibull", data, method="exact").report(path := tmp_path / "report.html")
    assert "The data end at 755" in path.read_text()
    assert "The data end at" not in report[1].read_text()
    assert path.read_text().count("<td>shape=lognormal") == 3  # its own priors, and two others


def test_the_bands_of_an_exact_fit_lie_on_its_quantiles():
    fit = rl.fit("weibull", "example:ball-bearings", of=[], method="exact")
    figures = ["reliability(t=30)", "hazard(t=100)"]
    exact = quantiles(fit, figures, shares(fit))
    drawn = quantiles(fit, figures, shares(fit), draws=2500)
    assert (abs(drawn - exact) < 0.02 * (exact[:, 2:] - exact[:, :1])).all()
