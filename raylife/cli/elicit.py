"""``raylife elicit``."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from raylife.cli.options import Json
from raylife.cli.output import show, show_json


def elicit(
    statements: Annotated[list[str], Argument(metavar="STATEMENT...", help="What you believe.")],
    model: Annotated[
        str, Option(metavar="SPEC", help="A model with one free parameter.")
    ] = "rayleigh",
    prior: Annotated[
        str, Option(metavar="SPEC", help="The kind of prior, and any values to keep.")
    ] = "gamma",
    json: Json = False,
) -> None:
    """Find the prior that says what you believe.

    \b
    A statement is about a quantity, or about next, the lifetime of one unit:
      "B10 between 800 and 2000, 90% sure"     a confidence level, with equal tails
      "P(next < 500) = 0.1"                    a probability; also P(a < next < b)
      "mode of next = 1200"                    the most likely lifetime
    """
    from raylife.api import eliciting

    result = eliciting.elicit(statements, model, prior)
    if json:
        matches = list(map(asdict, result.matches))
        show_json(
            {"prior": str(result.prior), "parameter": result.parameter, "statements": matches}
        )
    else:
        show(result.blocks())
