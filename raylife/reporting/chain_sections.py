"""The parts of a report that need only draws and their check."""

from collections.abc import Sequence

from raylife.inference.core.results import Result
from raylife.inference.mcmc.settings import MAX_RHAT, MIN_ESS
from raylife.reporting import chain_plots as plots
from raylife.reporting.chain_plots import Sampled
from raylife.reporting.html import Content, Picture
from raylife.reporting.listings import check_listing


def cross_check(fitted: Sampled, claims: Sequence[Result] = ()) -> list[Content]:
    rows = [*fitted.results, *claims]
    blocks: list[Content] = [
        "Each number is reached by MCMC on the PyMC model and, apart from it, by a closed form, "
        "quadrature or cubature. Agreement shows that the arithmetic is right, not that the model "
        "is.",
        check_listing(rows),
    ]
    if any(row.z is not None for row in rows):
        caption = "Each dot is a row of the table. Chance keeps them all inside the band."
        blocks.append(Picture.of(plots.check(fitted), "Standardised differences", caption))
    return blocks


def traces(fitted: Sampled) -> list[Content]:
    ranks = []
    if fitted.diagnostics["chains"] > 1:
        caption = "Each chain's line should stay near zero. A small p-value means that they differ."
        ranks.append(Picture.of(plots.rank(fitted), "Ranks", caption))
    return [
        f"R-hat compares the chains and should be at most {MAX_RHAT}. ESS, the number of "
        f"independent draws that they are worth, should be at least {MIN_ESS}. A divergence marks "
        "a region that NUTS could not follow, and there should be none; Metropolis follows no "
        "path, so has none.",
        Picture.of(
            plots.trace(fitted),
            "Trace",
            "The first draws of each chain should overlap, with no drift.",
        ),
        *ranks,
        Picture.of(
            plots.ess(fitted),
            "Effective sample size",
            "Every point should be well above the line, in the tails too.",
        ),
    ]
