"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated

from typer import Argument, Option
from typer.models import OptionInfo

from raylife.cli import plugins

DATA_HELP = "A text file, a workbook, a Parquet file, - for standard input, or example:NAME."
Data = Annotated[str, Argument(metavar="DATA", help=DATA_HELP)]
Seed = Annotated[int | None, Option(metavar="N", help="Repeats the result on this machine.")]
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
    "inspected": (str, "COLUMN", "The units looked at once at each age; --count had failed."),
    "readouts": (bool, "", "The times are inspections, so each failure lies since the last."),
    "cumulative": (bool, "", "Counts of failures or returns, or else ages, are running totals."),
    "id": (str, "COLUMN", "Rows with one value here are one unit."),
    "wide": (str, "NAME", "Each column is a group, and its header the value of column NAME."),
    "start": (str, "COLUMN", "The date, year or meter reading at which service began."),
    "end": (str, "COLUMN", "That at which the unit failed or was removed; blank if it runs."),
    "as_of": (str, "DATE", "The date of the log, which closes the open ends."),
    "unit": (str, "UNIT", "The unit of age; days by default for dates."),
    "date_order": (str, "dmy|mdy|ymd", "How to read 01/02/2024, where the file leaves it open."),
    "nevada": (bool, "", "The file is a warranty triangle: shipments, and returns by period."),
    "warranty": (float, "AGE", "No return is recorded past this age."),
    "mode": (str, "COLUMN", "The cause of each failure; each cause gets its own law."),
    "cutoff": (str, "COLUMN", "The age past which a unit would never have entered the data."),
    "profile": (str, "FILE", "Stress that changes: the age from which each step holds."),
    "ignore": (list[str], "COLUMN", "A column to leave out. Repeatable."),
    "sheet": (str, "NAME", "The sheet of a workbook, by name or position."),
    "rows": (str, "RANGES", "The rows that hold units, as in 2-40,45-; or visible."),
    "decimal": (str, "MARK", "The decimal mark, . or , where the file leaves it open."),
    "zero_before": (float, "TIME", "Read a failure at time 0 as one before this time."),
    "censored_below": (int, "R", "Add R units that failed before the smallest time."),
    "censored_above": (int, "K", "Add K units that outlived the largest time."),
    "design": (str, "SPEC", "The test that gave these failure times, such as records."),
    "repair_log": (bool, "", "The file is a log of repairs, as raylife repairs takes it."),
    "until": (float, "AGE", "In such a log, the age to which systems with no end were watched."),
    "since": (str, "DATE", "In such a log, when the systems with no start entered service."),
    "gaps": (bool, "", "In such a log, the times are those between failures."),
    "fails_at": (float, "LEVEL", "The file has readings of wear, and a unit fails at this one."),
    "measure": (str, "COLUMN", "In such a file, the column of readings."),
    "initial": (float, "VALUE", "In such a file, the reading of a unit at age 0."),
    "to_level": (bool, "", "In such a file, use no reading after a unit's first past the level."),
}


type Command = Callable[..., None]


def reads_data(command: Command) -> Command:
    """Put the flags for reading a file in the place of a command's ``**reading``."""
    flags = {
        name: Annotated[
            kind | None, Option(f"--{name.replace('_', '-')}", metavar=metavar, help=help)
        ]
        for name, (kind, metavar, help) in _READING.items()
    }
    return _with_flags(command, lambda **arguments: command(**arguments), flags)


def takes_plugins(command: Command) -> Command:
    """Add ``--plugin``, whose files run before the command does."""

    def wrapper(plugin: list[str] | None, **arguments: object) -> None:
        for file in plugin or ():
            plugins.load(file)
        command(**arguments)

    flag = repeatable("FILE.py", "Run this file, for its families, priors and losses.")
    return _with_flags(command, wrapper, {"plugin": Annotated[list[str] | None, flag]})


def like(original: Command, command: Command) -> Command:
    """A command with the flags of another beside its own, and its own name and help."""
    own = inspect.signature(command).parameters.values()
    flags = {x.name: x.annotation for x in own if x.kind is not x.VAR_KEYWORD}
    found = _with_flags(original, lambda **arguments: command(**arguments), flags)
    found.__name__, found.__doc__ = command.__name__, command.__doc__
    return found


def borrowing(original: Command, command: Command) -> Command:
    """A command in which each keyword-only parameter is the other's flag of that name."""
    signature, flags = inspect.signature(command), inspect.signature(original).parameters
    parameters = [
        flags[x.name].replace(kind=x.kind) if x.kind is x.KEYWORD_ONLY else x
        for x in signature.parameters.values()
    ]
    vars(command)["__signature__"] = signature.replace(parameters=parameters)
    command.__annotations__ = {x.name: x.annotation for x in parameters}
    return command


def _with_flags(command: Command, wrapper: Command, flags: Mapping[str, object]) -> Command:
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in flags.items()
    ]
    functools.update_wrapper(wrapper, command)
    vars(wrapper)["__signature__"] = signature.replace(parameters=parameters)
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
