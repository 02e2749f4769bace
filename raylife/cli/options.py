"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated

from typer import Argument, Option
from typer.models import OptionInfo

from raylife.api.flags import FLAGS, READING
from raylife.cli import plugins


def flag(name: str) -> OptionInfo:
    record = FLAGS[name]
    return Option(record.typed, metavar=record.metavar, help=record.help)


DATA_HELP = "A text file, a workbook, a Parquet file, - for standard input, or example:NAME."
Data = Annotated[str, Argument(metavar="DATA", help=DATA_HELP)]
Seed = Annotated[int | None, flag("seed")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Report = Annotated[str | None, Option(metavar="FILE.html", help="Write a report.")]
Xlsx = Annotated[str | None, Option(metavar="FILE.xlsx", help="Write an Excel workbook.")]


def repeatable(metavar: str, help: str) -> OptionInfo:
    return Option(metavar=metavar, help=f"{help} Repeatable.")


type Command = Callable[..., None]


def reads_data(command: Command) -> Command:
    """Put the flags for reading a file in the place of a command's ``**reading``."""
    flags = {x.name: Annotated[x.kind | None, flag(x.name)] for x in READING}
    return _with_flags(command, lambda **arguments: command(**arguments), flags)


def takes_plugins(command: Command) -> Command:
    """Add ``--plugin``, whose files run before the command does."""

    def wrapper(plugin: list[str] | None, **arguments: object) -> None:
        for file in plugin or ():
            plugins.load(file)
        command(**arguments)

    files = repeatable("FILE.py", "Run this file, for its families, priors and losses.")
    return _with_flags(command, wrapper, {"plugin": Annotated[list[str] | None, files]})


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
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in flags.items()
    ]
    functools.update_wrapper(wrapper, command)
    vars(wrapper)["__signature__"] = signature.replace(parameters=parameters)
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
