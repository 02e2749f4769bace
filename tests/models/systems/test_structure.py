"""Diagrams against an enumeration of their states, and shares against SciPy's quadrature."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import raylife as rl
from raylife.inference.reference.resampling import resampled
from raylife.kinds.systems.layout import BOX_HEIGHT, laid_out
from raylife.models.systems.diagram import Block, parse, uses
from raylife.models.systems.law import Paced, system_law
from raylife.models.systems.shares import shares
from raylife.models.systems.structure import Structure
from tests.support import near

pytestmark = pytest.mark.usefixtures("quiet_numpy")


def blocks_of(members):
    lists = st.lists(members, min_size=1, max_size=5).map(tuple)
    return lists.flatmap(lambda x: st.builds(Block, st.integers(1, len(x)), st.just(x)))


DIAGRAMS = blocks_of(st.recursive(st.sampled_from("abc"), blocks_of, max_leaves=4)).filter(
    lambda x: uses(x).total() <= 9
)
HAZARDS = st.fixed_dictionaries({name: st.floats(-25, 3).map(np.exp) for name in "abc"})


def places(node):
    return [node] if isinstance(node, str) else [x for y in node.members for x in places(y)]


def is_up(node, states):
    if isinstance(node, str):
        return next(states)
    return sum([is_up(x, states) for x in node.members]) >= node.needed


@given(DIAGRAMS, HAZARDS)
def test_a_diagram_against_every_state_of_its_parts(diagram, spent):
    names, sides, ending = places(diagram), [0.0, 0.0], dict.fromkeys(uses(diagram), 0.0)
    for state in product((0, 1), repeat=len(names)):
        each = zip(names, state, strict=True)
        chance = np.prod([np.exp(-spent[x]) if up else -np.expm1(-spent[x]) for x, up in each])
        sides[works := is_up(diagram, iter(state))] += chance
        for i in np.flatnonzero(state) if works else ():
            if not is_up(diagram, iter([*state[:i], 0, *state[i + 1 :]])):
                ending[names[i]] += chance * spent[names[i]]
    structure = Structure({x: np.array([-h]) for x, h in spent.items()})
    found = np.exp([structure.dead(diagram), structure.alive(diagram)]).ravel()
    assert found == near(sides, 1e-9)
    densities = structure.ending(diagram, {x: np.log([h]) - h for x, h in spent.items()})
    assert {x: np.exp(log).item() for x, log in densities.items()} == near(ending, 1e-9)


@given(DIAGRAMS)
def test_a_diagram_reads_back_and_no_two_boxes_overlap(diagram):
    assert parse(str(diagram)) == diagram
    shape = laid_out(diagram, lambda name: 2.5)
    assert {name for *_, name in shape.boxes} == {*uses(diagram)}
    for i, ((x, y), width, _) in enumerate(shape.boxes):
        assert -1e-9 < x < shape.width - width + 1e-9
        assert -1e-9 < y < shape.height - BOX_HEIGHT + 1e-9
        assert all(abs(x - u) > width or abs(y - v) > BOX_HEIGHT for (u, v), *_ in shape.boxes[:i])


def law_of(diagram, **specs):
    return system_law(parse(diagram), {name: Paced(x.law({}), 1.0) for name, x in specs.items()})


@pytest.mark.parametrize(("diagram", "rates"), [("parallel(a, a)", 1), ("k-of-n(2, a, a, a)", 2)])
def test_the_hazard_is_right_where_survival_underflows(diagram, rates):
    law = law_of(diagram, a=rl.Exponential(rate=1))
    assert np.exp(law.log_hazard(np.array([5000.0]))) == near(rates, 1e-9)


@pytest.mark.parametrize(
    ("spec", "scipy"),
    [
        (rl.Weibull(shape=80, scale=0.7), stats.weibull_min(80, scale=0.7)),
        (rl.Weibull(shape=0.1, scale=3), stats.weibull_min(0.1, scale=3)),
        (rl.LogNormal(mu=0, sigma=0.001), stats.lognorm(0.001)),
        (rl.Shifted(rl.Weibull(shape=0.5, scale=1), threshold=0.4), stats.weibull_min(0.5, 0.4)),
    ],
    ids=lambda x: x if isinstance(x, str) else "scipy",
)
def test_the_share_of_an_awkward_part(spec, scipy):
    wanted = integrate.quad(lambda p: 1 - np.expm1(-scipy.ppf(p)) ** 2, 0, 1, limit=200)[0]
    found = shares(law_of("series(a, parallel(b, b))", a=spec, b=rl.Exponential(rate=1)))
    assert [found["a"], found["b"]] == pytest.approx([wanted, 1 - wanted], abs=2e-6)


def test_resampling_keeps_each_points_weight():
    rng = np.random.default_rng(0)
    weights = rng.exponential(size=50) ** 3 * (np.arange(50) > 4)
    grid = np.reshape(
        np.meshgrid((np.arange(64) + 0.5) / 64, (np.arange(4000) + 0.5) / 4000), (2, -1)
    )
    chosen = resampled(weights, rng.normal(size=50), rng.normal(size=50), grid)
    found = np.bincount(chosen, minlength=50) / len(chosen)
    assert found == pytest.approx(weights / weights.sum(), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "its end at character 1"),
        ("series(a, b", "a comma or a closing bracket"),
        ("series(a,, b)", "',' at character 10"),
        ("series(a b)", "'b' at character 10"),
        ("series()", "the name of a part"),
        ("a, b", "where the end belongs"),
        ("paralel(a, b)", "Did you mean parallel"),
        ("k-of-n(a, b)", "the number that must work"),
        ("k-of-n(3, a, b)", "needs 3 of its 2"),
        ("k-of-n(0, a)", "needs 0 of its 1"),
        ("series(" * 2000, "nested more than"),
        (f"series({'a,' * 500}a)", "501 places"),
        (["a"], "a diagram is text"),
    ],
    ids=lambda x: str(x)[:20],
)
def test_a_bad_diagram_is_refused(text, words):
    with pytest.raises(rl.InputError, match=words):
        parse(text)
