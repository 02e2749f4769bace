"""The server, which answers only its own page on this computer."""

import json
import re
import secrets
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import cast

import jinja2
import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from raylife import examples
from raylife.app import fields, questions
from raylife.app.tabs import Tabs
from raylife.app.worker import Fault, Stopped
from raylife.inference.core.errors import InputError

HOST = "127.0.0.1"
MOST_UPLOADED, _MOST_IN_A_FORM = 50_000_000, 100_000  # bytes
_FILES = ("report", "workbook", "fit")
_STATIC = {"app.js": "text/javascript", "app.css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data: blob:; form-action 'none'; frame-ancestors 'none'; "
    "base-uri 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Denied(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def _guard(port: int, token: str) -> Middleware:
    """Another site can reach loopback through a browser, by a name of its own or by a form."""
    hosts = {f"{name}:{port}" for name in (HOST, "localhost")}

    async def guard(request: Request, onward: Callable[[Request], Awaitable[Response]]) -> Response:
        host, given = request.headers.get("host"), request.query_params.get("token", "")
        if host not in hosts or request.headers.get("origin") not in (None, f"http://{host}"):
            response: Response = PlainTextResponse("raylife answers only its own page.", 403)
        elif not secrets.compare_digest(given.encode(), token.encode()):
            words = "Open the whole address that raylife app printed, with its token."
            response = PlainTextResponse(words, 403)
        else:
            response = await onward(request)
        response.headers.update(_HEADERS)
        return response

    return Middleware(BaseHTTPMiddleware, dispatch=guard)


async def _body(request: Request, most: int) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most:
            raise Denied(413, f"This is larger than the limit of {most / 1e6:g} MB.")
    return bytes(body)


async def _form(request: Request) -> dict[str, str]:
    try:
        form = json.loads(await _body(request, _MOST_IN_A_FORM))
    except (ValueError, RecursionError):
        form = None
    if not (isinstance(form, dict) and all(isinstance(x, str) for x in form.values())):
        raise Denied(400, "A form is a JSON object whose values are text.")
    return form


class Site:
    """Each public method answers one route."""

    def __init__(self, tabs: Tabs, token: str) -> None:
        self._tabs, self._token = tabs, token

    async def page(self, request: Request) -> Response:
        loader = jinja2.PackageLoader("raylife.app")
        environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
        asked = questions.QUESTIONS.values()
        setup = {
            "token": self._token,
            "limit": MOST_UPLOADED,
            "roles": [*fields.ROLES.items()],
            "examples": questions.EXAMPLES,
            "questions": {
                x.name: {"fields": x.fields.replace("!", "").split(), "more": x.more.split()}
                | {"needed": x.needed, "readsData": x.reads_data, "meaning": x.meaning}
                for x in asked
            },
        }
        text = environment.get_template("app.html").render(
            setup=setup,
            questions=asked,
            fields=fields.FIELDS.values(),
            reading=fields.OF_READING,
            examples=[examples.find(name) for name in questions.EXAMPLES],
        )
        return HTMLResponse(text)

    async def static(self, request: Request) -> Response:
        if (name := request.path_params["name"]) not in _STATIC:
            raise Denied(404, "There is no such file.")
        text = files("raylife.app").joinpath("static", name).read_text("utf-8")
        if name == "app.css":
            text = (
                files("raylife.reporting").joinpath("templates", "blocks.css").read_text("utf-8")
                + text
            )
        return Response(text, media_type=_STATIC[name])

    async def upload(self, request: Request) -> Response:
        content = await _body(request, MOST_UPLOADED)
        # It is only a label, for the report and for the command that is shown.
        name = re.split(r"[/\\]", request.query_params.get("name", ""))[-1]
        name = re.sub(r"[:\x00-\x1f]", "_", name)[-120:] or "data.csv"
        tab = self._tabs.get(request.path_params["tab"])
        tab.upload, tab.is_told = (name, content), False
        return JSONResponse({})

    async def table(self, request: Request) -> Response:
        return JSONResponse(await self._ask(request, "table"))

    async def answer(self, request: Request) -> Response:
        return JSONResponse(await self._ask(request, "answer"))

    async def file(self, request: Request) -> Response:
        if (kind := request.path_params["kind"]) not in _FILES:
            raise Denied(404, "There is no such file.")
        content = await self._ask(request, "file", kind)
        return Response(cast(bytes, content), media_type="application/octet-stream")

    async def plot(self, request: Request) -> Response:
        content = await self._tabs.call(
            request.path_params["tab"], "plot", request.path_params["i"]
        )
        return Response(cast(bytes, content), media_type="image/png")

    async def progress(self, request: Request) -> Response:
        tab = self._tabs.open.get(request.path_params["tab"])
        return JSONResponse(tab.worker.step if tab and tab.worker else ("Starting", 0, 0))

    async def cancel(self, request: Request) -> Response:
        if (tab := self._tabs.open.get(request.path_params["tab"])) and tab.lock.locked():
            tab.stop()
        return JSONResponse({})

    async def close(self, request: Request) -> Response:
        self._tabs.close(request.path_params["tab"])
        return JSONResponse({})

    async def _ask(self, request: Request, method: str, *arguments: str) -> object:
        form, name = await _form(request), request.path_params["tab"]
        if form.get("upload") and not self._tabs.get(name).upload:
            raise Denied(410, "The data must be sent again.")
        return await self._tabs.call(name, method, *arguments, form)


async def _failure(request: Request, error: Exception) -> Response:
    if isinstance(error, Stopped):
        return JSONResponse({"message": "The work was stopped."}, 409)
    if isinstance(error, Fault):
        words = f"This is a fault in raylife, and not in your data; please report it. {error}"
        return JSONResponse({"message": words}, 500)
    return JSONResponse(
        {"message": fields.in_page_words(str(error))}, getattr(error, "status", 422)
    )


def application(tabs: Tabs, port: int, token: str) -> Starlette:
    site = Site(tabs, token)
    routes = [
        Route("/", site.page),
        Route("/static/{name}", site.static),
        Route("/tabs/{tab}/progress", site.progress),
        Route("/tabs/{tab}/plot/{i:int}", site.plot, methods=["POST"]),
        Route("/tabs/{tab}/file/{kind}", site.file, methods=["POST"]),
        *(
            Route(f"/tabs/{{tab}}/{x.__name__}", x, methods=["POST"])
            for x in (site.upload, site.table, site.answer, site.cancel, site.close)
        ),
    ]
    handlers = dict.fromkeys((Denied, InputError, Stopped, Fault), _failure)
    return Starlette(routes=routes, middleware=[_guard(port, token)], exception_handlers=handlers)


class _Server(uvicorn.Server):
    """Work under way is stopped first, or a request would hold up the exit."""

    tabs: Tabs
    folder: tempfile.TemporaryDirectory[str]

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.tabs.close_all()
        self.folder.cleanup()
        await super().shutdown(sockets)


def serve(port: int, opens_browser: bool) -> None:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        reason = error.strerror.partition(" (")[0] if error.strerror else error
        raise InputError(f"cannot listen on port {port}: {reason}; choose another --port") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    address = f"http://{HOST}:{port}/?token={token}"
    folder = tempfile.TemporaryDirectory(prefix="raylife-", ignore_cleanup_errors=True)
    tabs = Tabs(folder.name)
    server = _Server(
        uvicorn.Config(
            application(tabs, port, token),
            log_level="warning",
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=2,
        )
    )
    server.tabs, server.folder = tabs, folder
    print(f"raylife is at {address}\nCtrl-C stops it.", flush=True)
    if opens_browser:  # some browsers keep their caller waiting
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    server.run([listener])
