"""``raylife papers``."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from raylife.cli.options import Json, Report, Xlsx
from raylife.cli.output import progress, require_outputs, show, show_json, write_workbook, written


def papers(
    key: Annotated[
        str | None, Argument(help="sindhu, qasim, mostert or acharya; all by default.")
    ] = None,
    method: Annotated[
        str, Option(metavar="exact|both", help="With both, MCMC confirms each value.")
    ] = "exact",
    json: Json = False,
    report: Report = None,
    xlsx: Xlsx = None,
) -> None:
    """Recompute the values printed in the four papers."""
    from raylife.papers import audit

    require_outputs(xlsx, report)
    with progress("recomputing") as advance:
        result = audit(key, method=method, progress=advance)
    written(report, result.report)
    write_workbook(xlsx, result.sheets)
    if json:
        show_json({"cells": list(map(asdict, result.cells))})
    else:
        show(result.blocks())
