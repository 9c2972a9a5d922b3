"""Fixtures: a real server on loopback, and a real browser."""

import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from browsing import COUNT_REQUESTS, running
from playwright.sync_api import sync_playwright


@pytest.fixture
def serve(tmp_path):
    """Start `coldstart serve` on loopback, and give its process and its address.

    `setup` is Python to run first. The lines printed before the address are the process's `notes`.
    """
    with ExitStack() as stack:

        def start(model, *options, setup="pass", path=tmp_path / "model"):
            model.save(path)
            program = f"import coldstart.cli as cli; {setup}; cli.main()"
            command = [sys.executable, "-c", program, "serve", path, "--port", "0", *options]
            server = stack.enter_context(
                subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            )
            stack.callback(server.terminate)
            server.notes = ""
            while (line := server.stderr.readline()).startswith("Note:"):
                server.notes += line
            address = re.search(r"http://127\.0\.0\.1:\d+/", line)
            assert address, line
            return server, address.group()

        yield start


@pytest.fixture(scope="module")
def browser():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.fixture
def visit(browser, stack):
    def open_page(app, query="", **device):
        address = app if isinstance(app, str) else stack.enter_context(running(app))
        # By default every tile is in view, and so counts as passed over if it is not tapped.
        device.setdefault("viewport", {"width": 1280, "height": 3000})
        page, problems = stack.enter_context(browser.new_context(**device)).new_page(), []
        page.add_init_script(COUNT_REQUESTS)
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda request: (
                request.url.startswith(("http://127.0.0.1:", "blob:"))
                or problems.append(request.url)
            ),
        )
        stack.callback(lambda: problems and pytest.fail(str(problems)))
        page.goto(address + query)
        return page

    return open_page
