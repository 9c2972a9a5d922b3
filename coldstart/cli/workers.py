"""The processes of a running server.

A parent holds the model and forks the workers, which share its memory. To reload, it builds the new
model while they go on answering, forks new ones, and has the old ones hand over their connections.
"""

import asyncio
import mmap
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.process import BaseProcess

import uvicorn
from fastapi import FastAPI

from coldstart.base.arrays import Untyped
from coldstart.cli.output import notice
from coldstart.cli.reloading import SECONDS_BETWEEN_LOOKS, Reloader, tidy_memory
from coldstart.server.ledger import Ledger

_SECONDS_TO_FINISH, _SECONDS_TO_RETIRE = 10, 1
_SECONDS_TO_FREEZE = 10  # without a turn of its event loop, after which a worker is replaced
_SECONDS_BETWEEN_HAND_OVERS = 0.005
# How long a very large request, in its own thread, may keep the others from the interpreter.
_SWITCH_SECONDS = 0.0002


def serve(
    app: FastAPI, listener: socket.socket, workers: int | None, reloader: Reloader, greeting: str
) -> None:
    """Until SIGTERM or Ctrl-C, after which the requests in hand are finished.

    With `workers` None, this process does it all, and a reload slows its replies.
    """
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=_SECONDS_TO_FINISH)
    config.load()
    tidy_memory()
    sys.setswitchinterval(_SWITCH_SECONDS)
    if workers:
        with app.state.metrics.kept_in(ledger := Ledger(_rows_for(workers))):
            _Supervisor(config, listener, workers, ledger).run(reloader, greeting)
        return

    def keep_reloading() -> None:
        while True:
            time.sleep(SECONDS_BETWEEN_LOOKS)
            reloader.reload_if_due()

    server = uvicorn.Server(config)
    # uvicorn raises the signal again once it has stopped, which would otherwise kill us.
    _on_stop(lambda: setattr(server, "should_exit", True))
    threading.Thread(target=keep_reloading, daemon=True).start()
    notice(greeting)
    server.run([listener])


def _on_stop(action: Callable[[], None]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: action())


@dataclass
class _Watch:
    """A worker, as its parent sees it. `row` is its place in the ledger and among the pulses."""

    process: BaseProcess
    row: int
    pulse: int = 0
    silent_looks: int = 0
    is_retired: bool = False


class _Supervisor:
    def __init__(
        self, config: uvicorn.Config, listener: socket.socket, count: int, ledger: Ledger
    ) -> None:
        self._config, self._listener, self._count, self._ledger = config, listener, count, ledger
        self._channel = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._pulses = memoryview(mmap.mmap(-1, 8 * _rows_for(count))).cast("q")
        self._workers: list[_Watch] = []
        self._is_stopping = False

    def run(self, reloader: Reloader, greeting: str) -> None:
        _on_stop(lambda: setattr(self, "_is_stopping", True))
        try:
            self._fill()
            notice(greeting)
            while not self._is_stopping:
                self._look()
                self._fill()
                if sum(worker.is_retired for worker in self._workers) <= self._count:
                    reloader.reload_if_due(self._replace_all)
                time.sleep(SECONDS_BETWEEN_LOOKS)
        finally:
            self._listener.close()
            for worker in self._workers:
                worker.process.terminate()
            for worker in self._workers:
                worker.process.join(2 * _SECONDS_TO_FINISH)
                worker.process.kill()

    def _look(self) -> None:
        """Silence is counted in looks, so that a pause of the whole server condemns nobody."""
        for worker in list(self._workers):
            pulse = self._pulses[worker.row]
            worker.silent_looks = 0 if pulse != worker.pulse else worker.silent_looks + 1
            worker.pulse = pulse
            # A retired worker has no pulse while it finishes its requests.
            patience = _SECONDS_TO_FREEZE + 2 * _SECONDS_TO_FINISH * worker.is_retired
            if is_frozen := worker.silent_looks * SECONDS_BETWEEN_LOOKS > patience:
                worker.process.kill()
                worker.process.join(_SECONDS_TO_RETIRE)
            if not worker.process.is_alive():
                self._workers.remove(worker)
                if not worker.is_retired:
                    fate = "froze" if is_frozen else f"stopped with code {worker.process.exitcode}"
                    notice(f"A worker {fate}; starting another")

    def _fill(self) -> None:
        while sum(not worker.is_retired for worker in self._workers) < self._count:
            row = min({*range(1, len(self._pulses))} - {worker.row for worker in self._workers})
            self._pulses[row] = 0
            process = multiprocessing.get_context("fork").Process(target=self._work, args=[row])
            self._workers.append(_Watch(process, row))
            process.start()
            deadline = time.monotonic() + _SECONDS_TO_FINISH
            while not self._pulses[row] and process.is_alive() and time.monotonic() < deadline:
                time.sleep(_SECONDS_BETWEEN_HAND_OVERS)

    def _work(self, row: int) -> None:
        def beat() -> None:
            self._pulses[row] += 1

        self._ledger.take_row(row)
        _Worker(self._config, self._channel, beat).work(self._listener)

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
    """The parent, the workers, and up to two generations that have yet to finish."""
    return 1 + 3 * workers


class _Worker(uvicorn.Server):
    """On SIGUSR1 it retires, and sends its open connections down `channel` to its successors."""

    def __init__(
        self,
        config: uvicorn.Config,
        channel: tuple[socket.socket, socket.socket],
        beat: Callable[[], None],
    ) -> None:
        super().__init__(config)
        (self._outbox, self._inbox), self._beat = channel, beat
        self._parent, self._is_retiring = os.getppid(), False
        self._adopting: set[asyncio.Task[object]] = set()

    def work(self, listener: socket.socket) -> None:
        def retire(*_: object) -> None:
            self._is_retiring = self.should_exit = True

        signal.signal(signal.SIGUSR1, retire)
        _on_stop(lambda: setattr(self, "should_exit", True))
        self.run([listener])

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._inbox.setblocking(False)
        asyncio.get_running_loop().add_reader(self._inbox.fileno(), self._adopt)

    async def on_tick(self, counter: int) -> bool:
        self._beat()
        return await super().on_tick(counter) or os.getppid() != self._parent

    def _adopt(self) -> None:
        protocol_class: Untyped = self.config.http_protocol_class
        protocol = partial(
            protocol_class,
            config=self.config,
            server_state=self.server_state,
            app_state=self.lifespan.state,
        )
        with suppress(BlockingIOError):  # another worker was quicker
            for descriptor in socket.recv_fds(self._inbox, 1, 1)[1]:
                connecting = asyncio.get_running_loop().connect_accepted_socket(
                    protocol, socket.socket(fileno=descriptor)
                )
                self._adopting.add(task := asyncio.create_task(connecting))
                task.add_done_callback(self._adopting.discard)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().remove_reader(self._inbox.fileno())
        if self._is_retiring:
            for listening in self.servers:
                listening.close()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._hand_over(), _SECONDS_TO_FINISH)
        await super().shutdown(sockets)

    async def _hand_over(self) -> None:
        """Closing a connection would lose a request that is on its way."""
        self._outbox.setblocking(False)
        connections: Untyped = self.server_state.connections
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_HAND_OVERS)
            if not connections:
                return
            for connection in list(connections):
                if _is_idle(connection):
                    with suppress(BlockingIOError):
                        descriptor = connection.transport.get_extra_info("socket").fileno()
                        socket.send_fds(self._outbox, [b"."], [descriptor])
                        connection.transport.abort()


def _is_idle(connection: Untyped) -> bool:
    """uvicorn has no scope before the first request, and runs a timer between two requests."""
    waits = connection.scope is None or connection.timeout_keep_alive_task is not None
    transport = connection.transport
    return waits and not transport.is_closing() and not transport.get_write_buffer_size()
