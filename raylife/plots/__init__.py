"""Each plot of the report and of a study, as a function that returns a matplotlib Figure."""

from raylife.plots.answers import contrast, cost, plan
from raylife.plots.chains import ess, rank, trace
from raylife.plots.effects import forest, life_stress, residuals
from raylife.plots.forecasts import forecast
from raylife.plots.life import hazard, predictive, probability, reliability
from raylife.plots.posteriors import change_point, check, posterior, posterior_boxes
from raylife.plots.studies import bias_mse, boxes, coverage, frequencies, metric, sbc_ranks

__all__ = [
    "bias_mse",
    "boxes",
    "change_point",
    "check",
    "contrast",
    "cost",
    "coverage",
    "ess",
    "forecast",
    "forest",
    "frequencies",
    "hazard",
    "life_stress",
    "metric",
    "plan",
    "posterior",
    "posterior_boxes",
    "predictive",
    "probability",
    "rank",
    "reliability",
    "residuals",
    "sbc_ranks",
    "trace",
]
