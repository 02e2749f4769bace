"""Writing files so that a failure loses nothing, and text stays text."""

import csv
import io
import os
import platform
import re
import secrets
import sys
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from raylife.inference.core.errors import InputError

type PathLike = str | os.PathLike[str]
type Json = dict[str, Any]  # read by computed keys, which a TypedDict does not allow

_HOST = f"{zlib.crc32(platform.node().encode()):08x}"
_DRAFT = re.compile(
    r"\.raylife-(?:(?P<host>[0-9a-f]{8})-(?P<process>\d{1,9})-)?[0-9a-f]{8,12}\.tmp"
)
_MINUTE = 60
_NEXT_SWEEP: dict[Path, float] = {}


def as_path(path: PathLike) -> Path:
    return Path(os.path.expanduser(path))  # unlike Path's own, this accepts an unknown user


@contextmanager
def _beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    target = as_path(path).resolve()
    draft = target.parent / f".raylife-{_HOST}-{os.getpid()}-{secrets.token_hex(4)}.tmp"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"cannot write {path}: it is not a writable file; choose another name")
        if target.exists():
            _require_closed(target, path)
        draft.touch(exist_ok=False)
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"cannot write {path}: {reason}; choose another folder") from None


def _sweep(folder: Path) -> None:
    """Remove the drafts that killed processes left. A long folder is looked through less often."""
    if (start := time.monotonic()) < _NEXT_SWEEP.get(folder, 0):
        return
    with suppress(OSError):
        for match in filter(None, map(_DRAFT.fullmatch, os.listdir(folder))):
            with suppress(OSError):
                if _is_abandoned(draft := folder / match[0], match["host"], match["process"]):
                    draft.unlink()
    _NEXT_SWEEP.clear()
    _NEXT_SWEEP[folder] = start + 50 * (time.monotonic() - start)


def _is_abandoned(draft: Path, host: str | None, process: str | None) -> bool:
    """Where its process cannot be asked for, by its age. Windows keeps a file that is open."""
    age = time.time() - draft.lstat().st_mtime
    if host != _HOST or not process or sys.platform == "win32":
        return age > (_MINUTE if host == _HOST else 60 * _MINUTE)
    try:
        os.kill(int(process), 0)
    except ProcessLookupError:
        return True
    return age > 24 * 60 * _MINUTE  # its number has gone to another process


def make_folder(folder: Path, typed: PathLike | None = None) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write in {typed or folder}: {error.strerror}; choose another folder"
        ) from None


def _require_closed(target: Path, path: PathLike) -> None:
    """Windows cannot replace a file that Excel has open, nor open it to write."""
    try:
        target.open("r+b").close()
    except PermissionError:
        raise InputError(
            f"cannot write {path}: another program, such as Excel, has it open; close it"
        ) from None


def require_writable(path: PathLike) -> None:
    """Find out before the work, not after it."""
    with _beside(path):
        pass


def require_harmless(outputs: Iterable[str | None], source: str | None = None) -> None:
    """Each output must be writable, and be neither the input nor another output."""
    taken = {as_path(source).resolve()} if source and source != "-" else set()
    redirected = []
    for stream in (sys.stdin if source == "-" else None, sys.stdout):
        with suppress(OSError, ValueError):  # a stream need not have a descriptor
            redirected += [os.fstat(stream.fileno())] if stream else []
    for path in (path for path in outputs if path is not None):
        require_writable(path)
        target = as_path(path).resolve()
        if target in taken or (
            target.exists() and any(os.path.samestat(target.stat(), s) for s in redirected)
        ):
            raise InputError(f"{path} is already the input or another output; choose another name")
        taken.add(target)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A path to write to, which takes the place of ``path`` only once it is whole."""
    with _beside(path) as (draft, target):
        _sweep(draft.parent)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)


def write_text(text: str, path: PathLike | None) -> str:
    """Write the text if there is a path, and return it."""
    if path is not None:
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8", errors="replace", newline="")
    return text


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no text can be taken for a formula by a spreadsheet."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and (
            cell[:1] in tuple("\t\r\n") or cell.lstrip()[:1] in tuple("=+-@")
        )
        return f"'{cell}" if risky else cell

    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(inert, row) for row in (header, *rows))
    return buffer.getvalue()
