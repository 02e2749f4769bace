"""``raylife elicit``."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from raylife.cli.options import Json, Xlsx
from raylife.cli.output import progress, require_outputs, show, show_json, write_workbook


def elicit(
    statements: Annotated[list[str], Argument(metavar="STATEMENT...", help="What you believe.")],
    model: Annotated[
        str, Option(metavar="SPEC", help="The model that the priors are for.")
    ] = "rayleigh",
    prior: Annotated[
        str | None, Option(metavar="SPEC", help="The kind of prior, and any values to keep.")
    ] = None,
    json: Json = False,
    xlsx: Xlsx = None,
) -> None:
    """Find the prior that says what you believe.

    \b
    A statement is about a parameter or a B-life:
      "the shape is between 1.5 and 3"         taken as 90% sure
      "B10 is about 2000, surely above 800"    the median, and 95% sure
    With one free parameter, it may be about any quantity, or next, one unit's lifetime:
      "B10 between 800 and 2000, 90% sure"     a confidence level, with equal tails
      "P(next < 500) = 0.1"                    a probability; also P(a < next < b)
      "mode of next = 1200"                    the most likely lifetime
    """
    from raylife.api import eliciting

    require_outputs(xlsx)
    with progress("matching"):
        result = eliciting.elicit(statements, model, prior)
    write_workbook(xlsx, result.sheets)
    if json:
        matches = list(map(asdict, result.matches))
        priors = {name: str(prior) for name, prior in result.priors.items()}
        first = {"prior": str(result.prior), "parameter": result.parameter}
        show_json(first | {"priors": priors, "flags": result.flags, "statements": matches})
    else:
        show(result.blocks())
