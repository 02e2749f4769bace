import json
import os
import shutil
import sys
from dataclasses import dataclass

from raylife.inference.questions.subjects import Prediction, Quantity
from raylife.inference.studies.design import Design
from raylife.reporting import progress

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np
import pytest
from hypothesis import settings

import raylife as rl
from raylife.cli import plugins, run
from raylife.inference.specification import Specification

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """What is printed must not depend on the speed of the machine."""
    monkeypatch.setattr(progress, "PATIENCE", 3000)


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def quiet_numpy():
    """For tests of the lower layers, which leave it to their callers to silence NumPy."""
    with np.errstate(all="ignore"):
        yield


@pytest.fixture
def own_pieces(monkeypatch):
    """Whatever the test registers is gone after it."""
    for kind in (Specification, rl.Prior, rl.Loss, rl.Estimator, Quantity, Prediction, Design):
        monkeypatch.setattr(kind, "registry", dict(kind.registry))
    monkeypatch.setattr(plugins, "_loaded", {})
    monkeypatch.setattr(plugins, "_beside", set())
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, headless."""
    from playwright.sync_api import sync_playwright

    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (path := next(found, None)) and not os.environ.get("RAYLIFE_REQUIRE_BROWSER"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)
