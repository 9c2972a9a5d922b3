"""The processes of a running server.

A parent holds the model and forks the workers, which share its memory. To reload, it builds the new
model while they go on answering, forks new ones, and has the old ones hand over their connections.
"""

import math
import mmap
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.process import BaseProcess

import uvicorn
from fastapi import FastAPI

from coldstart.server.metrics import SharedCounters
from coldstart.server.reloading import POLL_SECONDS, Reloader, tidy_memory
from coldstart.server.worker import SECONDS_TO_FINISH, Worker, on_stop

_SECONDS_TO_RETIRE = 1
_SECONDS_TO_FREEZE = 10  # without a turn of its event loop, after which a worker is replaced
_SECONDS_BETWEEN_HEARTBEAT_CHECKS = 0.005
# How long a very large request, in its own thread, may keep the others from the interpreter.
_SWITCH_SECONDS = 0.0002


def serve(
    app: FastAPI, listener: socket.socket, workers: int | None, reloader: Reloader, greeting: str
) -> None:
    """Serve until SIGTERM or Ctrl-C, and then finish the requests in hand.

    With `workers` None, this process does it all, and a reload slows its replies.
    """
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=SECONDS_TO_FINISH)
    config.load()
    tidy_memory()
    sys.setswitchinterval(_SWITCH_SECONDS)
    if workers:
        with app.state.metrics.kept_in(counters := SharedCounters(_rows_for(workers))):
            _Supervisor(config, listener, workers, counters).run(reloader, greeting)
        return

    def keep_reloading() -> None:
        while True:
            time.sleep(POLL_SECONDS)
            reloader.reload_if_due()

    server = uvicorn.Server(config)
    # uvicorn raises the signal again once it has stopped, which would otherwise kill us.
    on_stop(lambda: setattr(server, "should_exit", True))
    threading.Thread(target=keep_reloading, daemon=True).start()
    reloader.tell(greeting)
    server.run([listener])


@dataclass
class _WorkerState:
    """A worker, as its parent sees it. `row` is its place in the shared memory."""

    process: BaseProcess
    row: int
    heartbeat: int = 0
    missed_heartbeats: int = 0
    is_retired: bool = False


class _Supervisor:
    """The parent process, which starts, checks and replaces the workers."""

    def __init__(
        self, config: uvicorn.Config, listener: socket.socket, count: int, counters: SharedCounters
    ) -> None:
        self._config = config
        self._listener = listener
        self._count = count
        self._counters = counters
        self._channel = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._heartbeats = memoryview(mmap.mmap(-1, 8 * _rows_for(count))).cast("q")
        # How many each worker has open, plus 1; 0 in a row that is not in use.
        self._connections = memoryview(mmap.mmap(-1, 8 * _rows_for(count))).cast("q")
        self._workers: list[_WorkerState] = []
        self._is_stopping = False

    def run(self, reloader: Reloader, greeting: str) -> None:
        on_stop(lambda: setattr(self, "_is_stopping", True))
        try:
            self._fill()
            reloader.tell(greeting)
            while not self._is_stopping:
                self._check_workers(reloader.tell)
                self._fill()
                if sum(worker.is_retired for worker in self._workers) <= self._count:
                    reloader.reload_if_due(self._replace_all)
                time.sleep(POLL_SECONDS)
        finally:
            self._listener.close()
            for worker in self._workers:
                worker.process.terminate()
            for worker in self._workers:
                worker.process.join(2 * SECONDS_TO_FINISH)
                worker.process.kill()

    def _check_workers(self, tell: Callable[[str], None]) -> None:
        """Drop dead or frozen workers. Time is counted in checks, so a pause kills none."""
        for worker in list(self._workers):
            heartbeat = self._heartbeats[worker.row]
            worker.missed_heartbeats = (
                0 if heartbeat != worker.heartbeat else worker.missed_heartbeats + 1
            )
            worker.heartbeat = heartbeat
            # A retired worker has no heartbeat while it finishes its requests.
            patience = _SECONDS_TO_FREEZE + 2 * SECONDS_TO_FINISH * worker.is_retired
            if is_frozen := worker.missed_heartbeats * POLL_SECONDS > patience:
                worker.process.kill()
                worker.process.join(_SECONDS_TO_RETIRE)
            if not worker.process.is_alive():
                self._workers.remove(worker)
                self._connections[worker.row] = 0
                if not worker.is_retired:
                    fate = "froze" if is_frozen else f"stopped with code {worker.process.exitcode}"
                    tell(f"A worker {fate}; starting another")

    def _fill(self) -> None:
        while sum(not worker.is_retired for worker in self._workers) < self._count:
            row = min({*range(1, len(self._heartbeats))} - {worker.row for worker in self._workers})
            self._heartbeats[row] = 0
            process = multiprocessing.get_context("fork").Process(target=self._work, args=[row])
            self._workers.append(_WorkerState(process, row))
            process.start()
            deadline = time.monotonic() + SECONDS_TO_FINISH
            while not self._heartbeats[row] and process.is_alive() and time.monotonic() < deadline:
                time.sleep(_SECONDS_BETWEEN_HEARTBEAT_CHECKS)

    def _work(self, row: int) -> None:
        def beat(connections: int) -> int:
            self._heartbeats[row] += 1
            self._connections[row] = connections + 1
            counts = [count - 1 for count in self._connections if count] or [connections]
            return max(connections - math.ceil(sum(counts) / len(counts)), 0)

        self._counters.take_row(row)
        Worker(self._config, self._channel, beat).work(self._listener)

    def _replace_all(self) -> None:
        old = [worker for worker in self._workers if not worker.is_retired]
        for worker in old:
            worker.is_retired = True
        self._fill()
        for worker in old:
            if worker.process.pid and worker.process.is_alive():
                os.kill(worker.process.pid, signal.SIGUSR1)
        for worker in old:
            worker.process.join(_SECONDS_TO_RETIRE)


def _rows_for(workers: int) -> int:
    """Count the rows of shared memory: for the parent, the workers and two retiring generations."""
    return 1 + 3 * workers
