"""Stored results must go with any change in a user's code, and with nothing else."""

import subprocess
import sys

import pytest

from raylife.inference.studies.fingerprints import all_reached

HEAD = "import functools, numpy as np, raylife as rl\n"
BODY = "def g(x): return 1.5 * x\n"
USES = {
    "cached": f"@functools.cache\n{BODY}def f(x): return g(x)",
    "vectorized": f"@np.vectorize\n{BODY}def f(x): return g(x)",
    "partial": f"{BODY}h = functools.partial(g)\ndef f(x): return h(x)",
    "bound": "h = functools.partial(max, 1.5)\ndef f(x): return h(x)",
    "static": f"class H:\n @staticmethod\n {BODY}def f(x): return H.g(x)",
    "object": "class H: pass\nh = H()\nh.k = 1.5\ndef f(x): return h.k * x",
    "class table": "class f:\n K = [1.5]",
    "set": "T = {1.5, 'a', 'b'}\ndef f(x): return T",
    "mixed table": "T = {'a': [1.5], 'tags': {'x', 'y'}, 'o': object()}\ndef f(x): return T",
    "array": "T = np.array([1.5])\ndef f(x): return [T * y for y in x]",
    "keyword": "def f(x, *, k=1.5): return k * x",
    "set of itself": "def f(x): return T, 1.5\nT = {f}",
    "closure": "def m(k):\n def f(x): return k, j\n return f\n j = 0\nf = m(1.5)",
    "recursive": "def g(x): return f(1.5)\ndef f(x): return g(x)",
}


def reached(source):
    exec(HEAD + source, found := {"__name__": "unlisted"})
    return all_reached(found["f"])


@pytest.mark.parametrize("source", USES.values(), ids=USES)
def test_it_follows_what_is_used_and_nothing_else(source):
    assert reached(source) == reached(f"\nunused = 7\n{source}")
    assert reached(source) != reached(source.replace("1.5", "2.5"))


def test_it_follows_a_late_import(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    found = set()
    for value in ("1", "22"):
        (tmp_path / "late.py").write_text(f"Z = {value}")
        found.add(reached("def f(x):\n from late import Z\n import scipy, absent\n return Z"))
        del sys.modules["late"]
    assert len(found) == 2


@pytest.mark.slow
def test_it_is_the_same_in_another_process():
    code = f"from {__name__} import USES, reached; print([*map(reached, USES.values())])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == str([*map(reached, USES.values())])
