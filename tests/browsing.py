"""What the tests in a real browser share."""

import json
import socket
import threading
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from playwright.sync_api import expect

expect.set_options(timeout=20_000)

PHONE = {"viewport": {"width": 340, "height": 700}, "has_touch": True, "is_mobile": True}


@contextmanager
def running(app):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(
            uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=1)
        )
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def at_step(page, number):
    expect(page.locator("#count")).to_contain_text(f"Step {number} of")


def saved(page):
    expect(page.locator("#picks")).to_be_visible()
    with page.expect_download() as download:
        page.click("#next")
    return json.loads(Path(download.value.path()).read_text("utf-8"))
