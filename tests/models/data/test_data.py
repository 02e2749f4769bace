import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raylife as rl
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design

INF = np.inf


@pytest.mark.parametrize(
    ("data", "rows"),
    [
        (rl.LifeData.type_i([1, 2], n=5, stop=3), [(1, 1, 1), (2, 2, 1), (3, INF, 3)]),
        (rl.LifeData.type_ii([2, 1], above=3), [(2, 2, 1), (1, 1, 1), (2, INF, 3)]),
        (rl.LifeData.type_ii([1, 2], below=4), [(0, 1, 4), (1, 1, 1), (2, 2, 1)]),
        (rl.LifeData.type_ii([1], below=4, above=2), [(0, 1, 4), (1, 1, 1), (1, INF, 2)]),
        (rl.LifeData.progressive([1, 2], [0, 3]), [(1, 1, 1), (2, 2, 1), (2, INF, 3)]),
    ],
)
def test_each_scheme_is_a_table_of_intervals(data, rows):
    assert list(zip(data.lower, data.upper, data.count, strict=True)) == rows


def test_data_cannot_be_changed():
    times = np.array([1.0, 2.0])
    data = rl.LifeData(times)
    times[0] = 9
    assert data.lower[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 3
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.lower = times


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"lower": []}, "0 rows"),
        ({"lower": [1, np.nan]}, "row 2.*missing"),
        ({"lower": [1, -2]}, "row 2.*negative"),
        ({"lower": [0, 12, 25, 31, 47]}, "row 1.*give it as an interval"),
        ({"lower": [5], "upper": [3]}, "row 1.*reversed"),
        ({"lower": [5], "count": 1.5}, "row 1.*whole number"),
        ({"lower": [5], "entry": 6}, "row 1.*entry"),
        ({"lower": [1, 2], "upper": [1, 2, 3]}, "one number for each row"),
        ({"lower": ["a"]}, "plain numbers"),
    ],
)
def test_bad_data_are_refused(columns, message):
    with pytest.raises(rl.InputError, match=message):
        rl.LifeData(**columns)


def test_a_billion_units_stay_one_row():
    data = rl.LifeData([5, 9], [5, INF], count=[3, 10**9])
    assert (len(data), data.summary()["units"]) == (2, 10**9 + 3)


@pytest.mark.parametrize(
    ("spec", "failed"),
    [
        ("type-ii(n=9, below=2, above=3)", 4),
        ("progressive(removed=[2, 0, 4])", 3),
        ("sequence(n=9)", 9),
        ("hybrid(n=9, failures=2, stop=99)", 2),
        ("type-i(n=9, stop=1e-9)", 0),
    ],
)
def test_designs_account_for_every_unit(spec, failed):
    samples = Design.parse(spec).simulate(
        rl.Rayleigh(), {"theta": 1.0}, 3, np.random.default_rng(0)
    )
    summary = samples[2].summary()
    assert (summary["units"], summary["failed"]) == (9, failed)


def test_specs_allow_spaces_and_lists():
    model = Specification.parse(" rayleigh-change-point( mu = [0.02, 0.05] , weights=[1,3] ) ")
    assert model.weights.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("gama(shape=1, rate=1)", "Did you mean gamma"),
        ("gamma(shape=-1, rate=1)", "shape > 0"),
        ("gamma(shape=1)", "either shape and rate"),
        ("gamma(shape=nan, rate=1)", "finite"),
        ("gamma(shape=len('a'), rate=1)", "must be a number"),
        ("quasi(2)", "key=value"),
        ("quasi", "needs k"),
        ("uniform(lower=3, upper=2)", "lower < upper"),
    ],
)
def test_bad_specs_say_what_to_write(spec, message):
    with pytest.raises(rl.InputError, match=message):
        rl.Prior.parse(spec)


@given(st.floats(1e-300, 1e300), st.floats(1e-300, 1e300))
def test_a_spec_survives_being_written_and_read(shape, rate):
    prior = rl.priors.Gamma(shape=shape, rate=rate)
    assert rl.Prior.parse(str(prior)) == prior
