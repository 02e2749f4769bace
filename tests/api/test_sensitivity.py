import raylife as rl
from tests.support import SIX, example, near


def test_power_scaling_finds_a_prior_at_odds_with_the_data():
    def sensitivity(prior):
        return rl.power_scaling(rl.fit("rayleigh", example("ball-bearings"), prior, seed=1)).loc[
            "theta", "prior"
        ]

    assert (
        sensitivity("uniform")
        < sensitivity("jeffreys")
        < 0.05
        < sensitivity("gamma(mean=5e-4, cv=0.2)")
    )


def test_the_same_estimate_under_several_priors():
    table = rl.prior_table("rayleigh", SIX, ["jeffreys", "uniform"], of="theta", seed=1).sel(
        statistic="estimate"
    )
    assert table["exact"].to_numpy() == near([4 / 8000, 5 / 8000])
    assert (table["verdict"] == "agrees").all()
