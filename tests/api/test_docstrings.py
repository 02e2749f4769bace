"""Every public function and method has a NumPy-style docstring, with an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import raylife as rl
from raylife.api.comparing import Comparison
from raylife.kinds.custom.checked import DrawsCheck
from raylife.kinds.lifetimes.contrast import Contrast
from raylife.kinds.lifetimes.plan import Plan
from raylife.models.effects.regression import Regression
from raylife.papers import Audit

DOCS = Path(__file__).parents[2] / "docs"
LISTED = (DOCS / "api.md").read_text() + " ".join(
    f"`{name}`" for name in re.findall(r"LifeData\.(\w+)", (DOCS / "data.md").read_text())
)
MODULES = [rl, *(x for name in rl.__all__ if inspect.ismodule(x := getattr(rl, name)))]
NAMED = {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__}
CLASSES = [rl.Fit, rl.Table, rl.Study, rl.LifeData, Comparison, Contrast, Plan, DrawsCheck, Audit]
METHODS = [
    getattr(kind, name)
    for kind in CLASSES
    for name in dir(kind)
    if re.search(rf"`{name}[`(]", LISTED)
]
METHODS += [rl.LifeData.summary, rl.LifeData.with_censored, rl.priors.F.moment]
METHODS += [rl.Prior.logpdf, rl.Prior.draw, rl.Prior.to_pymc]
MODELS = [rl.Weibull, rl.Mixture, rl.Modes, rl.RayleighChangePoint, Regression]
METHODS += [getattr(model, name) for model in MODELS for name in ("with_priors", "to_pymc")]
FUNCTIONS = {name: x for name, x in NAMED.items() if inspect.isfunction(x)}
FUNCTIONS |= {x.__qualname__: x for x in METHODS if callable(x)}
EXAMPLES = {name: x for name, x in (NAMED | FUNCTIONS).items() if ">>>" in (x.__doc__ or "")}


def section(function, title):
    found = re.search(rf"(?s)\n{title}\n-+\n(.*?)(\n\n|$)", inspect.getdoc(function) or "")
    return found[1] if found else ""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_parameter_and_the_result_are_described(name):
    function = FUNCTIONS[name]
    signature = inspect.signature(function)
    heads = re.findall(r"(?m)^(\S.*?) : .*\n +\S", section(function, "Parameters"))
    described = [x.lstrip("*") for head in heads for x in head.split(", ")]
    assert described == [x for x in signature.parameters if x != "self"]
    assert bool(section(function, "Returns")) == (signature.return_annotation is not None)
    assert ">>>" in section(function, "Examples")


@pytest.mark.usefixtures("own_pieces")
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = inspect.getdoc(EXAMPLES[name]), {"__name__": "__main__"}
    example = doctest.DocTestParser().get_doctest(text, namespace, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted
    assert not outcome.failed
