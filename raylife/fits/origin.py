"""What made a fit, so that it can be made again."""

import platform
import re
import shlex
from functools import cache
from pathlib import PurePosixPath, PureWindowsPath
from typing import TypedDict

from raylife.reading.choices import command_line

_PACKAGES = ("raylife", "pymc", "pytensor", "nutpie", "arviz", "xarray", "numpy", "scipy", "mpmath")


class Origin(TypedDict, total=False):
    """What made a fit, where that is known."""

    command: str
    call: str  # in Python, where that was not to raylife.fit
    default_model: bool  # whether the user named none
    is_update: bool  # whether an earlier fit was its prior
    lists_units: bool  # whether each running unit's chance was asked for
    versions: dict[str, str]


def versions() -> dict[str, str]:
    return dict(_versions())


@cache
def _versions() -> dict[str, str]:
    from importlib import metadata

    return {"python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}


def without_folders(path: str) -> str:
    """An absolute path's last part, since a report is passed on and the folders are private."""
    for kind in (PurePosixPath, PureWindowsPath):
        if kind(path).is_absolute():
            return kind(path).name
    return path


def shortened_source(source: str) -> tuple[str, str]:
    """The name of the data with any sheet and group, and the whole account of their reading."""
    path = re.split(r": |, (?=[^/\\]*=|sheet )", source)[0]
    account = without_folders(path) + source.removeprefix(path)
    return account.partition(": ")[0], account


def command_of(origin: Origin) -> str:
    """The command line that made a fit, if one did, with no absolute paths."""
    words = []
    for word in shlex.split(origin.get("command", "")):
        flag = re.match(r"(--[\w-]+=)?(.*)", word, re.DOTALL)
        words.append((flag[1] or "") + without_folders(flag[2]) if flag else word)
    return command_line(words)
