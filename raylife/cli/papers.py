"""``raylife papers``."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from raylife.cli.options import Json, Report
from raylife.cli.output import progress, show, show_json, written


def papers(
    key: Annotated[
        str | None, Argument(help="sindhu, qasim, mostert or acharya; all by default.")
    ] = None,
    method: Annotated[
        str, Option(metavar="exact|both", help="With both, MCMC confirms each value.")
    ] = "exact",
    json: Json = False,
    report: Report = None,
) -> None:
    """Recompute the values printed in the four papers."""
    from raylife.files import require_harmless
    from raylife.papers import audit

    require_harmless([report])
    with progress("recomputing") as advance:
        result = audit(key, method=method, progress=advance)
    written(report, result.report)
    if json:
        show_json({"cells": list(map(asdict, result.cells))})
    else:
        show(result.blocks())
