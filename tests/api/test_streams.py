import numpy as np

import raylife as rl
from raylife.fits.sketch import draws_of
from tests.support import SIX, assert_within_chance, example


def test_groups_fitted_with_one_seed_are_independent(cli, tmp_path):
    times = example("ball-bearings").lower
    groups = {"A": times, "B": 1.1 * times, "C": times}
    lines = (f"{name},{t}" for name, group in groups.items() for t in group)
    (tmp_path / "in.csv").write_text("\n".join(["maker,time", *lines]))
    flags = ("--by", "maker", "--of", "theta", "--seed", 1, "--save", tmp_path / "fit.nc")
    assert cli("fit", tmp_path / "in.csv", *flags, "--draws", 26_000).status == 0
    fits = [rl.load(path) for path in sorted(tmp_path.glob("*.nc"))]
    assert [fit.seed for fit in fits] == [1, 1, 1]
    correlations = np.corrcoef([draws_of(fit)["theta"].ravel() for fit in fits])
    error = 1 / np.sqrt(min(fit.diagnostics["ess_bulk"] for fit in fits))
    assert_within_chance(correlations[np.triu_indices(3, 1)], 0, error)


def test_the_stream_follows_the_seed_and_the_problem():
    def stream(model="rayleigh", data=SIX, prior=None, seed=1):
        return rl.fit(model, data, prior, seed=seed, method="exact").analysis.stream

    others = [
        stream(seed=2),
        stream(model="exponential"),
        stream(prior="uniform"),
        stream(data=rl.LifeData(SIX.lower, SIX.upper, count=2)),
    ]
    assert len({stream(), *others}) == 5
    assert stream() == 1456771057291861617  # on every machine
