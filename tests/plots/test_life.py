import io

import raylife as rl


def test_the_nonparametric_curve_is_kaplan_meiers():
    data = rl.LifeData.right_censored([1, 2, 3, 4], [1, 0, 1, 1], count=[1, 2, 1, 1])
    figure = rl.plots.reliability(rl.fit("rayleigh", data, method="exact"))
    steps = next(line for line in figure.axes[0].lines if line.get_label() == "Kaplan–Meier")
    assert sorted(set(steps.get_ydata().round(9))) == [0, 0.4, 0.8, 1]
    figure.savefig(io.BytesIO())


def test_the_predictive_samples_are_censored_as_the_data_were():
    data = rl.LifeData.right_censored([5, 8, 1, 10], [1, 1, 0, 0], count=[1, 1, 500, 2])
    *samples, _ = rl.plots.predictive(rl.fit("rayleigh", data, seed=1, draws=1000)).axes[0].lines
    # Four units pass age 1, so a curve can take no more than four steps after it.
    assert len(samples) == 50
    assert max(len({x for x in line.get_xdata() if 1 < x < 10}) for line in samples) <= 4
