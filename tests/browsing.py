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
# Run before a page's own scripts, so that `settle` can tell when no request is under way.
COUNT_REQUESTS = """
window.unanswered = 0;
const plainFetch = fetch;
window.fetch = async (...request) => {
  unanswered++;
  try {
    const response = await plainFetch(...request), text = await response.text();
    return Object.assign(response, { json: async () => JSON.parse(text) });
  } finally {
    setTimeout(() => unanswered--);
  }
};
"""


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


def settle(page):
    """Wait until the page, or a frame, has had all its answers and has noted what is in view."""
    page.evaluate("""async () => {
      const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
      const isBusy = () => window.unanswered || !document.querySelector("#stage > *");
      const deadline = Date.now() + 20000;
      for (let calm = 0; calm < 2; calm = isBusy() ? 0 : calm + 1) {
        if (Date.now() > deadline) throw new Error("the page is still busy");
        await frame();
      }
    }""")
