"""``raylife study``."""

from typing import Annotated

from typer import Argument, Option

from raylife.cli.options import Json, Xlsx
from raylife.cli.output import (
    caution,
    progress,
    require_outputs,
    show,
    show_json,
    warn,
    write_workbook,
)


def study(
    file: Annotated[str, Argument(metavar="STUDY.toml", help="The plan of the study.")],
    json: Json = False,
    xlsx: Xlsx = None,
    out: Annotated[
        str | None,
        Option(
            metavar="DIR",
            help="Keep finished cells here, resume from them, and write tables and plots.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Run a simulation study over true values, designs, priors and losses."""
    from raylife.api import studying

    require_outputs(xlsx, source=file)
    with progress("cells") as advance:
        result = studying.study(file, out=out, scheduler=scheduler, progress=advance)
    caution(result.cautions, shown=not json)
    write_workbook(xlsx, result.sheets)
    if out:
        warn(f"wrote tables and plots to {out}")
    if json:
        show_json(result.as_json())
    else:
        show(result.blocks())
