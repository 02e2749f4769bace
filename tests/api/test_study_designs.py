"""Studies with a design of one's own, with modes and effects, and what a test costs."""

import json

import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from raylife.api import studying
from tests.support import LEAST_P, assert_within_chance, near

pytestmark = pytest.mark.usefixtures("own_pieces")

PLAIN = {"model": "exponential", "truth": {"rate": 2}, "method": "exact"}
MODES = {
    "model": "modes(exponential, a=exponential, b=exponential)",
    "truth": {"rate[a]": 1, "rate[b]": 3},
}
VOLTS = {
    "model": "weibull",
    "effects": {"volts": "power(ref=30)"},
    "conditions": {"volts": [40, 30]},
    "truth": {"shape": 2, "scale": 100, "b_volts": -3},
    "designs": [["type-ii(n=20, above=5)", "type-i(n=30, stop=100)"]],
}


def assert_matches(found, wanted):
    assert_within_chance(found.sel(summary="value"), wanted, found.sel(summary="se"))


def inspections():
    class Inspected(rl.Design, name="inspected"):
        n: int

        def sample(self, lifetimes, rng):
            ends, counts = np.unique(np.ceil(lifetimes * 4) / 4, return_counts=True)
            return rl.LifeData(ends - 0.25, ends, count=counts)


def test_a_design_of_ones_own_gives_what_the_built_in_one_does():
    class Mine(rl.Design, name="mine"):
        n: int
        stop: float

        def sample(self, lifetimes, rng):
            return rl.LifeData.type_i(lifetimes[lifetimes < self.stop], n=self.n, stop=self.stop)

    study = rl.study(**PLAIN | {"method": "both"}, designs="mine(n=20, stop=0.5)", replicates=100)
    assert study.verdict == "agrees"
    assert_matches(study.dataset["failures"], 20 * -np.expm1(-1))

    def mean(data):
        return data.summary()["failed"] / (data.count @ data.lower)

    found = study.replicates().query("statistic == 'estimate' and method == 'exact'")["value"]
    assert found.tolist() == near([*map(mean, study.samples())], 1e-6)
    assert rl.verify(mean, "exponential", Mine(20, 2), "jeffreys", trials=3).verdict == "agrees"
    ranks = rl.sbc("exponential", Mine(5, 1), "gamma(shape=2, rate=1)", replicates=200, seed=1)
    assert ranks.p_values["rate"] > LEAST_P


def test_units_may_be_a_key_an_attribute_or_a_property():
    class Complete(rl.Design):
        def sample(self, lifetimes, rng):
            return rl.LifeData(lifetimes)

    class Key(Complete, name="key"):
        units: int
        size: int

    class Attribute(Complete, name="attribute"):
        units = 6

    class Property(Complete, name="property"):
        pairs: int

        @property
        def units(self):
            return 2 * self.pairs

    for design in ("key(units=6, size=2)", "attribute", "property(pairs=3)"):
        assert len(rl.study(**PLAIN, designs=design, replicates=2).samples()[0]) == 6
    for design, message in (("key(size=2)", "needs units"), (Complete, "how many units")):
        with pytest.raises(rl.InputError, match=message):
            rl.study(**PLAIN, designs=design)


def test_a_subclass_of_a_built_in_design_has_its_own_sample():
    class Rounded(rl.designs.TypeII, name="rounded"):
        def sample(self, lifetimes, rng):
            return super().sample(np.ceil(lifetimes), rng)

    data = rl.study(**PLAIN, designs="rounded(n=5, above=1)", replicates=2).samples()[0]
    assert (data.summary()["right"], (data.lower % 1).max()) == (1, 0)


def test_a_sample_must_be_life_data():
    class Bare(rl.Design, name="bare"):
        n: int

        def sample(self, lifetimes, rng):
            return lifetimes

    with pytest.raises(rl.InputError, match="return a LifeData"):
        rl.study(**PLAIN, designs="bare(n=5)")


def test_the_expected_duration_and_failures():
    designs = [
        "progressive(removed=[3, 0, 2])",
        "hybrid(n=8, failures=4, stop=0.3)",
        "records(n=3)",
    ]
    study = rl.study(**PLAIN, designs=designs, priors=["jeffreys", "uniform"], replicates=4000)
    found = study.dataset[["duration", "failures"]].isel(design=[0, 1], truth=0)
    running = integrate.quad(lambda t: stats.binom.cdf(3, 8, -np.expm1(-2 * t)), 0, 0.3)[0]
    assert_matches(found["duration"], np.array([(1 / 8 + 1 / 4 + 1 / 3) / 2, running]))
    assert_matches(found["failures"][1], stats.binom.sf(range(4), 8, -np.expm1(-0.6)).sum())
    assert [row["metric"] for row in study.rows[-5:]][1:] == ["duration", "failures"] * 2
    assert study.rows[-5]["quantity"] == "rate"
    assert "Expected duration" in study.to_markdown(methods="exact")
    assert "Expected duration" in study.to_latex(metrics="duration")
    assert "duration" not in study.to_latex(metrics="mse")


def test_an_infinite_expected_duration_is_not_averaged():
    designs = ["sequence(n=5)", "type-ii(n=5, above=1)", "type-i(n=5, stop=3)"]
    study = rl.study(
        model="lomax(scale=1)", truth={"shape": 1}, designs=designs, method="exact", replicates=20
    )
    assert study.dataset["duration"].sel(summary="value").isnull().values.ravel().tolist() == [
        True,
        False,
        False,
    ]
    assert any("no finite expected duration" in caution for caution in study.cautions)


@pytest.mark.slow
def test_a_study_of_modes_keeps_the_causes():
    study = rl.study(**MODES, designs="sequence(n=100)", replicates=12)
    assert study.verdict == "agrees"
    for name, rate in MODES["truth"].items():
        assert_matches(study.dataset["estimate"].sel(quantity=name), rate)
    assert {*study.samples()[0].modes} == {"a", "b"}


def test_a_stored_cell_that_lacks_the_causes_is_run_again(tmp_path, monkeypatch):
    monkeypatch.setattr(studying, "_write", lambda *_: None)
    plan = MODES | {"designs": "sequence(n=9)", "of": [], "replicates": 2, "method": "exact"}
    rows = rl.study(**plan, out=tmp_path).rows
    (cell,) = tmp_path.glob("cells/*.json")
    cell.write_text(json.dumps({"format": 1, "results": [{}], "boxes": [], "diagnostics": {}}))
    assert rl.study(**plan, out=tmp_path).rows == rows


@pytest.mark.parametrize("design", ["type-i(n=400, stop=1)", "inspected(n=400)"])
def test_causes_follow_the_hazards_at_each_age(design):
    inspections()
    model = rl.Modes(early="exponential", late="rayleigh")
    truth = {"rate[early]": 1, "theta[late]": 2}
    samples = rl.Design.parse(design).simulate(model, truth, 10, np.random.default_rng(0))
    failed = [(x.upper, x.mode, x.count) for x in samples]
    upper, mode, count = map(np.concatenate, zip(*failed, strict=True))
    for low, high in ((0, 0.25), (0.5, 1)):
        p = integrate.quad(lambda t: 4 * t * np.exp(-t - 2 * t * t), low, high)[0]
        found = count @ ((low < upper) & (upper <= high) & (mode == "late"))
        assert_within_chance(found, 4000 * p, np.sqrt(4000 * p * (1 - p)))


@pytest.mark.slow
def test_a_study_with_effects_answers_as_a_fit_of_each_sample_does():
    study = rl.study(**VOLTS, given="volts=20", of="life(p=0.1)", replicates=10)
    assert study.verdict == "agrees"
    assert study.boxes[0]["true"] == near(100 * 1.5**3 * np.sqrt(-np.log(0.9)))
    samples = study.samples(VOLTS["designs"][0])
    volts, count = samples[0].columns["volts"], samples[0].count
    assert (count @ (volts == 40), count @ (volts == 30)) == (20, 30)
    assert_matches(study.dataset["failures"], 15 + 30 * -np.expm1(-1))
    first = [x.lower[x.columns["volts"] == 40].min() for x in samples]
    assert stats.kstest(20 * (np.array(first) / (100 * 0.75**3)) ** 2, "expon").pvalue > LEAST_P
    asked = {"given": "volts=20", "of": "life(p=0.1)", "method": "exact"}
    short = rl.study(**VOLTS, **asked, replicates=2)
    fit = rl.fit("weibull", short.samples()[0], effects=VOLTS["effects"], **asked)
    first = short.replicates().query("statistic == 'estimate'")["value"].iloc[0]
    assert first == near(fit.results.row(statistic="estimate").exact, 0.01)
    assert "Given: volts=20" in study.to_markdown()


def test_changed_conditions_never_reuse_old_cells():
    plan = VOLTS | {"model": "weibull(shape=2)", "truth": {"scale": 100, "b_volts": -3}}
    changes = [
        {},
        {"conditions": {"volts": [50, 30]}},
        {"given": "volts=20"},
        {"effects": "volts=power(ref=40)"},
    ]
    plans = [rl.study(**plan | x, of=[], replicates=2, method="exact").plan for x in changes]
    assert len({x.key(x.cells[0]) for x in plans}) == len(changes)


@pytest.mark.slow
def test_calibration_of_modes_and_of_effects():
    prior = "gamma(shape=4, rate=2)"
    modes = rl.sbc(MODES["model"], "type-ii(n=12, above=2)", [prior] * 2, replicates=200, seed=1)
    effects = rl.sbc(
        "exponential",
        "sequence(n=8)",
        {"rate": prior, "b_lot": "normal(mu=0, sigma=1)"},
        effects="lot=factor",
        conditions={"lot": ["B", "A"]},
        replicates=20,
        seed=1,
    )
    assert min((modes.p_values | effects.p_values).values()) > LEAST_P


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"conditions": None}, "write conditions ="),
        ({"conditions": {"volts": 30}}, "write conditions ="),
        ({"conditions": {"volts": [30, 30]}}, "same conditions"),
        ({"conditions": {"volts": [30, 40, 50]}}, "make 3 groups"),
        ({"effects": None}, "need effects"),
        ({"effects": "volts=power"}, r"write power\(ref=\)"),
        ({"truth": {"shape": 2, "scale": 100}}, "b_volts ="),
        ({"given": ["volts=10", "volts=20"]}, "one set of conditions"),
        ({"givn": "volts=10"}, "Did you mean given"),
        ({"model": "modes(weibull)"}, "name each mode"),
    ],
)
def test_a_bad_plan_of_groups_is_refused(change, message):
    with pytest.raises(rl.InputError, match=message):
        rl.study(**VOLTS | change)
