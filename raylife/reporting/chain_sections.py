"""The parts of a report that need only draws and their check."""

from collections.abc import Sequence
from functools import partial

from raylife.inference.core.results import Result
from raylife.inference.mcmc.settings import MAX_RHAT, MIN_ESS
from raylife.reporting import chain_plots as plots
from raylife.reporting.chain_plots import Sampled
from raylife.reporting.listings import check_listing
from raylife.reporting.page import Content, Picture

_ONE_ROUTE = "Each number has one route only, so none was held against another."


def cross_check(fitted: Sampled, claims: Sequence[Result] = ()) -> list[Content]:
    rows = [*fitted.brief, *claims]
    words = (
        "Each number is reached by MCMC on the PyMC model and, apart from it, by a closed form, "
        "quadrature or cubature. Agreement shows that the arithmetic is right, not that the model "
        "is."
    )
    is_compared = any(row.z is not None for row in rows)
    blocks: list[Content] = [words if is_compared else _ONE_ROUTE, check_listing(rows)]
    if is_compared:
        caption = "Each dot is a row of the table. Chance keeps them all inside the band."
        blocks.append(Picture(partial(plots.check, fitted), "Standardised differences", caption))
    return blocks


def traces(fitted: Sampled) -> list[Content]:
    ranks = []
    if fitted.diagnostics["chains"] > 1:
        caption = "Each chain's line should stay near zero. A small p-value means that they differ."
        ranks.append(Picture(partial(plots.rank, fitted), "Ranks", caption))
    return [
        f"R-hat compares the chains and should be at most {MAX_RHAT}. ESS, the number of "
        f"independent draws that they are worth, should be at least {MIN_ESS}. A divergence marks "
        "a region that NUTS could not follow, and there should be none; Metropolis follows no "
        "path, so has none.",
        Picture(
            partial(plots.trace, fitted),
            "Trace",
            "The first draws of each chain should overlap, with no drift.",
        ),
        *ranks,
        Picture(
            partial(plots.ess, fitted),
            "Effective sample size",
            "Every point should be well above the line, in the tails too.",
        ),
    ]
