"""Whom the server answers, and what a page can make it do."""

import http.client
import json
import socket
from urllib.parse import urlsplit

import pytest

from raylife.api.flags import READING
from raylife.app.fields import FIELDS, in_page_words
from raylife.app.server import MOST_UPLOADED
from tests.app.conftest import serving
from tests.app.support import PUMPS
from tests.support import STORED


def send(address, path="/", body=None, headers=(), token=None):
    """The status and the body of the reply."""
    url = urlsplit(address)
    query = url.query if token is None else f"token={token}"
    connection = http.client.HTTPConnection(url.netloc, timeout=180)
    content = json.dumps(body) if isinstance(body, dict | list) else body
    method = "GET" if body is None else "POST"
    connection.request(
        method, f"{path}{'&' if '?' in path else '?'}{query}", content, dict(headers)
    )
    with connection.getresponse() as reply:
        return reply.status, reply.read()


@pytest.mark.parametrize(
    ("path", "body"), [("/", None), ("/static/app.js", None), ("/tabs/a/cancel", "")]
)
def test_it_needs_its_token_its_own_host_and_its_own_origin(address, path, body):
    own = urlsplit(address)
    assert own.hostname == "127.0.0.1"
    assert send(address, path, body, {"Origin": f"http://{own.netloc}"})[0] == 200
    for token in ("", "guess", "%C3%A9"):
        assert send(address, path, body, token=token)[0] == 403
    for headers in (
        {"Host": f"rebound.example:{own.port}"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{own.port + 1}"},
    ):
        assert send(address, path, body, headers)[0] == 403


@pytest.mark.slow
def test_a_form_can_name_no_file_and_no_plugin(address, tmp_path):
    (plugin := tmp_path / "plugin.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (secret := tmp_path / "secret.csv").write_text(PUMPS)
    outputs = dict.fromkeys(("report", "xlsx", "save", "csv"), str(tmp_path / "out"))
    form = {"question": "life", "plugin": str(plugin), "data": str(secret), **outputs}
    form |= {"profile": str(secret), "mission": str(secret)}

    def answer(more):
        return json.loads(send(address, "/tabs/paths/answer", form | more)[1])

    for more in ({}, {"example": str(secret)}, {"example": "../examples/device-a"}):
        assert answer(more)["refusal"]["field"] == "data"
    send(address, f"/tabs/paths/upload?name={secret}", "hours\n5\n9\n14\n")
    assert answer({})["command"] == "raylife fit secret.csv --model weibull --seed 1"
    assert answer({"prior": str(STORED / "weibull-nuts-v1.nc")})["refusal"]["field"] == "prior"
    assert sorted(x.name for x in tmp_path.iterdir()) == ["plugin.py", "secret.csv"]
    assert send(address, "/static/..%2Fserver.py")[0] == 404


def test_what_is_too_large_or_is_no_form_is_refused(address):
    status, body = send(address, "/tabs/big/upload?name=a.csv", b"1\n" * (MOST_UPLOADED // 2 + 1))
    assert (status, b"50 MB" in body) == (413, True)
    for body in ("{", ["question"], {"age": 5}):
        assert send(address, "/tabs/big/answer", body)[0] == 400


@pytest.mark.slow
def test_nothing_is_left_once_it_stops(tmp_path):
    with serving(tmp_path) as (process, address):
        send(address, "/tabs/a/upload?name=pumps.csv", PUMPS)
        status, body = send(address, "/tabs/a/file/fit", {"question": "life"})
        assert (status, body[1:4]) == (200, b"HDF")
        assert not any(x.is_file() for x in tmp_path.rglob("*"))
        process.terminate()
        process.wait(60)
    assert [*tmp_path.glob("raylife-*")] == []


def test_a_port_that_is_taken_gets_a_remedy(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("app", "--no-browser", "--port", taken.getsockname()[1])
    assert (outcome.status, "choose another --port" in outcome.err) == (2, True)


def test_every_flag_of_reading_is_on_the_page_but_the_kind_and_the_path():
    assert {x.name for x in READING} - FIELDS.keys() == {"profile", "repair_log"}
    assert in_page_words("give --time, not '--rows'") == "give “Age”, not '--rows'"
