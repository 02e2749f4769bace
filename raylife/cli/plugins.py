"""``--plugin FILE.py``: the only way in which a command runs a user's code."""

import importlib.util
import sys
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path

from raylife.inference.core.errors import InputError

_loaded: dict[str, str] = {}  # each file's name as it was typed, by its full path
_beside: set[Path] = set()


def load(file: str) -> None:
    """Run a file as a module, so that the pieces which it defines register themselves."""

    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"the plugin {file} is not a file; give the path of a Python file")
    if str(path) in _loaded:
        return
    _loaded[str(path)] = file
    # Its own name, unless that would hide another module: a second plugin may import it.
    sys.path.append(str(path.parent))
    name = path.stem if path.stem.isidentifier() else "plugin"
    other = vars(sys.modules[name]).get("__file__") if name in sys.modules else None
    if other == str(path):
        return
    if name in sys.modules or getattr(importlib.util.find_spec(name), "origin", "") != str(path):
        name = f"{name}_{len(_loaded)}_plugin"
    spec = importlib.util.spec_from_file_location(
        name, path, loader=SourceFileLoader(name, str(path))
    )
    assert spec
    assert spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    before = {*sys.modules}
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(blame(error) or f"{file}: {error}; mend the plugin") from None
    files = (getattr(sys.modules[x], "__file__", None) for x in {*sys.modules} - before)
    own = (Path(x) for x in files if x and "site-packages" not in x)
    _beside.update(x for x in own if x.is_relative_to(path.parent))


def sources() -> list[Path]:
    """The plugins, and the modules beside or below them that they have imported."""
    return sorted({*map(Path, _loaded), *_beside})


def blame(error: BaseException) -> str | None:
    """The place and the cause, if the error arose in a plugin."""
    frames = [x for x in traceback.extract_tb(error.__traceback__) if x.filename in _loaded]
    if not frames:
        return None
    place = f"{_loaded[frames[-1].filename]}, line {frames[-1].lineno}"
    return f"{place}: {type(error).__name__}: {str(error)[:300]}; mend the plugin"
