"""Changes a module's text as it is imported, so that no file is touched.

As a pytest plugin, it plants the fault that the environment describes.
"""

import json
import os
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType

ROOT = Path(__file__).parents[2]
VARIABLE = "RAYLIFE_FAULT"  # as JSON, the arguments of `plant`


def plant(file: str, start: int, end: int, wrong: str) -> None:
    """In place of the characters from ``start`` to ``end``."""
    path, load = (ROOT / file).resolve(), SourceFileLoader.get_code
    source = path.read_text()

    def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        if Path(loader.path).resolve() != path:
            return load(loader, name)
        return compile(source[:start] + wrong + source[end:], loader.path, "exec")

    SourceFileLoader.get_code = get_code


if described := os.environ.get(VARIABLE):
    plant(*json.loads(described))
