"""``raylife app``."""

from importlib.util import find_spec
from typing import Annotated

from typer import Option

from raylife.inference.core.errors import InputError


def serve(
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="By default, any that is free.")
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open raylife in a browser, on this computer only. Ctrl-C stops it."""
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise InputError('the page needs two more packages; run: pip install "raylife[app]"')
    from raylife.app import server

    server.serve(port, opens_browser=not no_browser)
