"""PyTensor's folder of compiled code, which it must be able to write."""

import atexit
import os
import sys
from pathlib import Path

from raylife.inference.core.errors import InputError


def _is_writable(folder: Path) -> bool:
    nearest = next(x for x in (folder, *folder.parents) if os.path.exists(x))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def provide() -> None:
    """Where the usual folder cannot be written, give PyTensor one for this process alone."""
    flags, usual = os.environ.get("PYTENSOR_FLAGS", ""), Path(os.path.expanduser("~/.pytensor"))
    is_settled = "pytensor" in sys.modules or "compiledir" in flags or sys.platform == "win32"
    if is_settled or _is_writable(usual.absolute() / "numba"):
        return
    import shutil
    import tempfile

    try:
        folder = tempfile.mkdtemp(prefix="raylife-")
    except OSError:  # most fits compile nothing, and `require` speaks to the others
        return
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={folder}"]))


def require(folder: Path) -> None:
    """Of PyTensor's ``base_compiledir``, before anything is compiled."""
    if not _is_writable(folder.absolute() / "numba"):
        raise InputError(
            f"PyTensor cannot write its compiled code in {folder}; set the environment variable "
            "PYTENSOR_FLAGS to base_compiledir=FOLDER, with a folder that you can write"
        )
