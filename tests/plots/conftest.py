import pytest

import raylife as rl
from tests.support import SIX


@pytest.fixture(scope="package")
def sampled():
    """Its bands rest on all of its draws, so its ESS gives their errors."""
    losses = ["squared", "entropy"]
    return rl.fit("rayleigh", SIX, of=["theta", "life(p=0.1)"], losses=losses, seed=1, draws=2500)


@pytest.fixture(scope="package")
def exact():
    return rl.fit("rayleigh", SIX, method="exact")
