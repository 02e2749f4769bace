import threading

import numpy as np
import pytest

from raylife.inference.core import cores


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(cores, "_WORTH_IT", -1.0)
    token = cores.THREADS.set(2)
    yield
    cores.THREADS.reset(token)


def test_parts_come_back_in_order_under_the_callers_numpy_settings():
    def work(x):
        return x, np.geterr()["over"], threading.get_ident(), cores.THREADS.get()

    with np.errstate(over="ignore"):
        values, settings, threads, nested = zip(*cores.shared(work, range(9)), strict=True)
    assert values == (*range(9),)
    assert {*settings} == {"ignore"}
    assert threading.get_ident() not in threads[1:]
    assert {*nested[1:]} == {1}


def test_an_error_in_a_part_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        cores.shared(lambda x: 1 / x, [3, 2, 0, 1])


@pytest.mark.slow
def test_a_graph_with_a_compiled_part_may_be_shared():
    import pytensor.tensor as pt
    from pytensor.compile.builders import OpFromGraph

    from raylife.inference.mcmc.interpreter import Interpreter

    x = pt.dvector()
    inner = OpFromGraph([x], [pt.sin(x).cumsum()], inline=False, mode="FAST_COMPILE")
    function = Interpreter([x], [], inner(x), rewrites=()).given([])
    parts = np.random.default_rng(0).random((200, 20_000))
    np.testing.assert_allclose(cores.shared(function, parts), np.sin(parts).cumsum(axis=1))
