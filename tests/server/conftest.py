import re
import subprocess
import sys
from contextlib import ExitStack

import pytest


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
