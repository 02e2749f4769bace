import os
import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

from tests.app.support import Tab


@contextmanager
def serving(folder):
    """``raylife app`` as a user starts it, with its address."""
    command = [sys.executable, "-m", "raylife", "app", "--no-browser"]
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield process, re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("app")) as (_, found):
        yield found


@pytest.fixture
def new_tab(browser, address):
    """Opens tabs of one browser. None may log an error, or ask for anything from elsewhere."""
    context, troubles = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(180_000)
    own = (None, urlsplit(address).netloc, "")

    def opened():
        page = context.new_page()
        page.on("pageerror", lambda error: troubles.append(error.message))
        page.on("console", lambda x: "Content Security" in x.text and troubles.append(x.text))
        page.on("request", lambda x: urlsplit(x.url).netloc in own or troubles.append(x.url))
        page.goto(address)
        return Tab(page).settled()

    yield opened
    context.close()
    assert troubles == []


@pytest.fixture
def tab(new_tab):
    return new_tab()
