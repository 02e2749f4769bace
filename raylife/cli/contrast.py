"""What ``raylife contrast`` adds to the fits of the groups."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from typer import Exit

from raylife.cli.output import caution, progress, show, show_json, warn

if TYPE_CHECKING:
    from raylife.api.fitting import Fit

HELP = """Say which group lives longer, by how much, and how surely.

\b
raylife contrast suppliers.csv --by supplier --model weibull --report suppliers.html
"""


def conclude(
    fits: Mapping[str, "Fit"],
    by: Sequence[str],
    records: Sequence[Mapping[str, object]] | None,
    details: bool,
    csv: str | None,
    report: str | None,
) -> None:
    """``records`` are the groups as JSON, if that is wanted."""
    from raylife.api.contrasting import Contrast
    from raylife.records.contrast import require_few

    require_few(len(fits))
    column = next(iter(fits)).partition("=")[0] if len(by) == 1 else ""
    result = Contrast({k.removeprefix(f"{column}="): fit for k, fit in fits.items()}, column)
    with progress("comparing"):
        verdict = result.verdict
    try:
        if records is None:
            show(result.blocks(details))
        else:
            cautions = list(map(asdict, result.warnings))
            whole = {"by": list(by), "level": result.first.request.level, "groups": records}
            show_json(
                whole | {"results": result.to_records(), "warnings": cautions, "verdict": verdict}
            )
    finally:  # the files do not depend on the screen
        for path, write in ((csv, result.to_csv), (report, result.report)):
            if path:
                with progress("writing"):
                    write(path)
                warn(f"wrote {path}")
    caution((x.message for x in result.warnings), shown=records is None)
    raise Exit(int(verdict == "disagrees"))
