"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated

from typer import Argument, Option
from typer.models import OptionInfo

Data = Annotated[
    str,
    Argument(
        metavar="DATA",
        help="A text file, a workbook, a Parquet file, - for standard input, or example:NAME.",
    ),
]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed gives the same result.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Report = Annotated[str | None, Option(metavar="FILE.html", help="Write a report.")]


def repeatable(metavar: str, help: str) -> OptionInfo:
    return Option(metavar=metavar, help=f"{help} Repeatable.")


_READING: dict[str, tuple[type, str, str]] = {
    "time": (str, "COLUMN", "The column of times. A column is a name or a position."),
    "status": (str, "COLUMN", "The column that says which units failed."),
    "failed": (str, "VALUE", "The status code of a failure; or any, or blank."),
    "lower": (str, "COLUMN", "The start of each interval."),
    "upper": (str, "COLUMN", "The end of each interval."),
    "count": (str, "COLUMN", "How many units share each row."),
    "entry": (str, "COLUMN", "The age at which each unit came under observation."),
    "removed": (str, "COLUMN", "The units withdrawn at each failure."),
    "suspensions": (str, "COLUMN", "A second column of times, of the units still running."),
    "at_risk": (str, "COLUMN", "The numbers at risk in a life table."),
    "start": (str, "COLUMN", "The date on which each unit went into service."),
    "end": (str, "COLUMN", "The date on which it failed or was removed; blank if it runs."),
    "as_of": (str, "DATE", "The date of the log, which closes the open ends."),
    "unit": (str, "UNIT", "The unit of age; days by default for dates."),
    "date_order": (str, "dmy|mdy|ymd", "How to read 01/02/2024, where the file leaves it open."),
    "nevada": (bool, "", "The file is a warranty triangle: shipments, and returns by period."),
    "mode": (str, "COLUMN", "The cause of each failure; each cause gets its own law."),
    "cutoff": (str, "COLUMN", "The age past which a unit would never have entered the data."),
    "ignore": (list[str], "COLUMN", "A column to leave out. Repeatable."),
    "sheet": (str, "NAME", "The sheet of a workbook, by name or position."),
    "rows": (str, "RANGES", "The rows that hold units, as in 2-40,45-; or visible."),
    "decimal": (str, "MARK", "The decimal mark, . or , where the file leaves it open."),
    "zero_before": (float, "TIME", "Read a failure at time 0 as one before this time."),
    "censored_below": (int, "R", "Add R units that failed before the smallest time."),
    "censored_above": (int, "K", "Add K units that outlived the largest time."),
    "design": (str, "SPEC", "The test that gave these failure times, such as records."),
}


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Put the flags for reading a file in the place of a command's ``**reading``."""
    signature = inspect.signature(command)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None, Option(f"--{name.replace('_', '-')}", metavar=metavar, help=help)
            ],
        )
        for name, (kind, metavar, help) in _READING.items()
    ]

    @functools.wraps(command)
    def wrapper(**arguments: object) -> None:
        command(**arguments)

    vars(wrapper)["__signature__"] = signature.replace(parameters=[*own, *flags])
    wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
    return wrapper
