"""The page that is signed, and the conventions that its plots keep."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.kinds.general.kind import kind_of
from raylife.kinds.general.many import Groups, Wanted
from raylife.reporting import html
from raylife.reporting.page import Picture, in_rows
from tests.plots.artists import line, ticks
from tests.support import example, life_test

EXACT = {"method": "exact"}
HOT = {"effects": "temp_C=arrhenius(unit=celsius)", "given": "temp_C=10", **EXACT}
FITS = {
    "accelerated": lambda: rl.fit("lognormal", "example:device-a", require="B10 >= 30000", **HOT),
    "no failures": lambda: rl.fit(
        "weibull", life_test("1000+ x 20"), require="B10 >= 9e4", **EXACT
    ),
    "few can fail": lambda: rl.fit(
        "limited(weibull)", life_test("3, 5, 6, 8, 9, 11, 12, 14, 900+ x 4000"), **EXACT
    ),
    "long ages": lambda: rl.fit(
        "lomax",
        life_test("1.1e7, 1.9e7, 2.2e7, 4.7e7, 6e7+ x 3"),
        decide="replace(planned=1, failure=9)",
        **EXACT,
    ),
    "repairs": lambda: rl.repairs("example:valve-seats", require="MTBF >= 5000", **EXACT),
    "wear": lambda: rl.degradation("example:alloy-a", "path(transform=reciprocal)", **EXACT),
}


@pytest.fixture(scope="module", params=FITS)
def fit(request):
    return FITS[request.param]()


def pictures(fit):
    added = kind_of(fit.model).additions(fit)
    content = [added.picture, *added.answer, *(x for some in added.evidence.values() for x in some)]
    return [x for x in content if isinstance(x, Picture)]


@pytest.mark.slow
def test_no_axis_runs_away_no_ticks_collide_and_no_legend_is_clipped(fit):
    for picture in pictures(fit):
        (figure := html.drawn(picture)).draw_without_rendering()
        for ax in figure.axes:
            assert max(*ax.get_xlim(), *ax.get_ylim()) < 1e10, picture.title
            for axis in ax.xaxis, ax.yaxis:
                low, high = sorted(axis.get_view_interval())
                pairs = zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=False)
                boxes = [
                    x.get_window_extent() for x, at in pairs if low <= at <= high and x.get_text()
                ]
                if picture.title != "Event plot":  # whose names are set line on line
                    boxes.sort(key=lambda x: (x.x0, x.y0)[axis is ax.yaxis])
                    assert not any(a.overlaps(b) for a, b in pairwise(boxes)), picture.title
            if key := ax.get_legend():
                assert all(figure.bbox.contains(*x) for x in key.get_window_extent().corners())


@pytest.mark.slow
def test_a_requirement_is_marked_within_the_axes(fit):
    ax = fit.front().picture.draw().axes[0]
    marks = [x.get_xydata()[0] for x in ax.lines if x.get_label() == "required"]
    assert len(marks) == len(fit.requirements)
    for x, y in marks:
        assert ax.get_xlim()[0] < x < ax.get_xlim()[1]
        assert ax.get_ylim()[0] < y < ax.get_ylim()[1]


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_first_page_prints_on_one_sheet(fit, browser, paper):
    page = browser.new_page()
    page.set_content(
        html.page("A title", f"{fit.data}.", {"Next": ["x"]}, replace(fit.front(), further=()))
    )
    assert page.locator(".sheet img").count() == 1
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 2
    page.close()


@pytest.mark.parametrize(
    ("model", "quantile", "log"),
    [
        ("weibull", stats.gumbel_l.ppf, np.log),
        ("lognormal", stats.norm.ppf, np.log),
        ("log-logistic", stats.logistic.ppf, np.log),
        ("normal(sigma=8)", stats.norm.ppf, np.asarray),
        ("gamma(shape=3)", lambda p: np.log(stats.gamma(3).ppf(p)), np.log),
        ("inverse-rayleigh", stats.gumbel_r.ppf, np.log),
    ],
)
def test_each_family_is_straight_on_its_own_paper(model, quantile, log):
    data = (
        example("ball-bearings") if "normal(" not in model else life_test("88, 95, 101, 104, 113")
    )
    ax = rl.plots.probability(rl.fit(model, data, **EXACT)).axes[0]
    percents, heights = zip(*ticks(ax.yaxis).items(), strict=True)
    assert np.corrcoef(quantile(np.array(percents, dtype=float) / 100), heights)[0, 1] > 1 - 1e-9
    ages, y = ax.lines[-1].get_xydata().T
    inside = (ax.get_ylim()[0] < y) & (y < ax.get_ylim()[1])
    assert np.corrcoef(log(ages[inside]), y[inside])[0, 1] > 0.9998
    assert ax.get_xscale() == ("log" if log is np.log else "linear")


def test_life_is_straight_against_the_reciprocal_of_absolute_temperature():
    fit = FITS["accelerated"]()
    ax = rl.plots.life_stress(fit).axes[0]
    celsius, _ = points = line(ax, "B10 life, 95% band")
    across, up = ax.transData.transform(points.T).T
    assert np.corrcoef(across, 1 / (celsius + 273.15))[0, 1] < -1 + 1e-9
    assert np.corrcoef(across, up)[0, 1] < -0.9995
    table = fit.front().figures[0]
    assert ("B10 life, given temp_C=10", "hours", "63,090") in [x[:3] for x in table.rows]
    assert ("b_temp_C (activation energy)", "eV") in [x[:2] for x in table.rows]


def test_the_parameters_stand_beside_whatever_was_asked_with_their_usual_names():
    front = rl.fit("weibull", "example:ball-bearings", of="reliability(t=20)", **EXACT).front()
    assert [x[0] for x in front.figures[0].rows][-2:] == ["shape (β)", "scale (η)"]
    assert front.lead.startswith("Reliability at 20 megacycles is about")


def test_a_caption_speaks_only_of_what_is_drawn():
    none, some = (
        rl.fit("rayleigh", life_test(x), "gamma(shape=2, rate=1e4)", **EXACT)
        for x in ("90+ x 5", "40, 70, 90+")
    )
    for words in ("points follow", "steps"):
        assert words not in " ".join(x.caption for x in pictures(none))
        assert words in " ".join(x.caption for x in pictures(some))


@pytest.mark.slow
def test_a_contrast_shows_each_groups_points():
    fits = {
        k: rl.fit("weibull", life_test(x), **EXACT)
        for k, x in {"a": "5, 8, 11", "b": "9, 13, 20, 26"}.items()
    }
    (ax,) = rl.contrast(fits).front().picture.draw().axes
    assert [len(x.get_xdata()) for x in ax.lines if x.get_marker() == "o"] == [3, 4]


def test_no_plot_stands_alone_in_half_a_row():
    half = Picture(dict, "", "")
    rows = in_rows([half, "words", half, half, half, replace(half, wide=True), half, half])
    assert [getattr(x, "wide", None) for x in rows] == [
        True,
        None,
        False,
        False,
        True,
        True,
        False,
        False,
    ]


@pytest.mark.slow
def test_a_crowded_summary_states_the_requirements_and_prints_on_one_sheet(browser):
    groups, needed = Groups(Wanted(14)), ["B10 >= 400", "reliability(t=500) >= 0.8"]
    for i in range(14):
        data = life_test(f"{300 + 40 * i}, 900+ x 5" if i % 3 else "900+ x 5")
        fit = rl.fit("weibull(shape=2)", data, require=needed, **EXACT)
        groups.add(f"part=hydraulic return manifold, left hand, revision {i}", fit)
    (page := browser.new_page()).set_content(
        html.page("Groups", "", {"Next": ["x"]}, replace(groups.front(), further=()))
    )
    assert "reliability at 500 is at least 80%" in page.inner_text(".sheet")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 2
