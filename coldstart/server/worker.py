"""One forked process that answers requests, and hands its connections over when it retires."""

import asyncio
import os
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice

import uvicorn

from coldstart.base.arrays import Untyped

SECONDS_TO_FINISH = 10
_SECONDS_BETWEEN_HAND_OVERS = 0.005


def on_stop(action: Callable[[], None]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: action())


class Worker(uvicorn.Server):
    """A uvicorn worker. On SIGUSR1 it retires, and sends its open connections to its successors.

    `beat` is told ten times a second how many connections it has, and answers how many of them are
    more than its share. Those go down the channel too.
    """

    def __init__(
        self,
        config: uvicorn.Config,
        channel: tuple[socket.socket, socket.socket],
        beat: Callable[[int], int],
    ) -> None:
        super().__init__(config)
        (self._outbox, self._inbox), self._beat = channel, beat
        self._parent, self._is_retiring = os.getppid(), False
        self._adopting: set[asyncio.Task[object]] = set()

    def work(self, listener: socket.socket) -> None:
        def retire(*_: object) -> None:
            self._is_retiring = self.should_exit = True

        signal.signal(signal.SIGUSR1, retire)
        on_stop(lambda: setattr(self, "should_exit", True))
        self.run([listener])

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._inbox.setblocking(False)
        self._outbox.setblocking(False)

    async def on_tick(self, counter: int) -> bool:
        # Whichever worker wakes first accepts a whole burst, which a proxy then keeps open.
        loop = asyncio.get_running_loop()
        if self._give_away(self._beat(len(self.server_state.connections))):
            loop.remove_reader(self._inbox.fileno())  # or it would take them back
        else:
            loop.add_reader(self._inbox.fileno(), self._adopt)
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
                await asyncio.wait_for(self._hand_over(), SECONDS_TO_FINISH)
        await super().shutdown(sockets)

    async def _hand_over(self) -> None:
        """Give connections away as they fall idle. Closing one could lose a request on its way."""
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_HAND_OVERS)
            if not (count := len(self.server_state.connections)):
                return
            self._give_away(count)

    def _give_away(self, most: int) -> int:
        """Send up to `most` idle connections to other workers, and return how many went."""
        connections: Untyped = self.server_state.connections
        given = 0
        with suppress(BlockingIOError):
            for connection in list(islice(filter(_is_idle, connections), most)):
                descriptor = connection.transport.get_extra_info("socket").fileno()
                socket.send_fds(self._outbox, [b"."], [descriptor])
                connection.transport.abort()
                given += 1
        return given


def _is_idle(connection: Untyped) -> bool:
    """uvicorn has no scope before the first request, and runs a timer between two requests."""
    waits = connection.scope is None or connection.timeout_keep_alive_task is not None
    transport = connection.transport
    return waits and not transport.is_closing() and not transport.get_write_buffer_size()
