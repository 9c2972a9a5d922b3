"""500 requests a second against `coldstart serve` on loopback, with 100,000 items.

The mix is that of whole sign-ups: for each user six searches, four screens, more tiles for each tap
and now and then for "Show more", and the picks. Requests go out on a fixed schedule and are timed
from when they were due, so a stall cannot hide. Every reply is checked against the library's own.
The peer is /health.
"""

import asyncio
import json
import re
import signal
import subprocess
import sys
import tempfile
import time
from itertools import chain, cycle
from pathlib import Path
from urllib.parse import quote

import numpy as np
import psutil
import uvloop
from common import best_seconds, print_table
from large_catalogue import FLOW, favourites, large_model, queries

from coldstart.base.kernels import serial_blas
from coldstart.server.deployment import Deployment
from coldstart.server.handlers import Handler
from coldstart.server.schemas import Replies

RATE, SECONDS, CONNECTIONS, RELOADS = 500, 10, 32, 5
BATCHES = 3  # of different users, who are more than any cache of the server's holds


def get(address):
    return f"GET {address} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()


def post(address, body):
    text = json.dumps(body, separators=(",", ":"))
    headers = f"Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {len(text)}"
    return f"POST {address} HTTP/1.1\r\n{headers}\r\n\r\n{text}".encode()


def sign_ups(model, count):
    """Requests, each with the items that must come back."""
    rng, requests = np.random.default_rng(0), []
    while len(requests) < count:
        interview, named = model.interview(flow=FLOW), favourites(rng)
        body = {"visitor": f"{len(requests):024}"}
        for query in (query for item in named for query in queries(model, item, rng)):
            requests.append(
                (get(f"/search?q={quote(query)}"), model.search(query)["item"].tolist())
            )
        while (screen := interview.next_screen()) is not None:
            requests.append((post("/screen", body), screen.items))
            taps = [item for item in screen.items if rng.random() < 0.25]
            for after in [*taps[:6], *[None] * (bool(screen.items) and rng.random() < 0.2)]:
                more = body | {"shown": interview.next_screen().items, "after": after}
                tiles = 12 if after is None else 3
                requests.append((post(f"/more?n={tiles}", more), interview.more(tiles, after)))
            interview.pick(taps if screen.items else named)
            said = {
                name: getattr(interview.profile(), name)
                for name in ("favourites", "liked", "passed")
            }
            body = body | said | {"screens": screen.number + 1}
        requests += [
            (post("/screen", body), []),
            (post("/recommend", body), interview.profile().top()),
        ]
    return requests[:count]


def largest_request(model):
    """Every list of replies at its limit, and a pool that fills the rest of the body."""
    lists = {
        name: list(range(1000 * at + 1, 1000 * at + 1001))
        for at, name in enumerate(("skipped", "liked", "disliked", "passed"))
    }
    answers = [{"item": item, "rating": 4} for item in range(4001, 5001)]
    rest = {"favourites": list(range(5001, 5101)), "categories": model.categories}
    pool = list(range(10_000, 44_000))
    picks = model.fold_in(dict.fromkeys(range(4001, 5001), 4), **lists, **rest).top(100, pool=pool)
    return post("/recommend?n=100", lists | rest | {"answers": answers, "pool": pool}), picks


async def load(port, requests, rate=RATE, connections=CONNECTIONS):
    """The replies are read only afterwards, as this shares its cores with the server."""
    streams = [await asyncio.open_connection("127.0.0.1", port) for _ in range(connections)]
    start, latencies, replies = time.perf_counter() + 0.2, [], {}

    async def send(first, reader, writer):
        for number in range(first, len(requests), connections):
            due = start + number / rate
            while (early := due - time.perf_counter()) > 0:
                await asyncio.sleep(max(early, 0.001))
            writer.write(requests[number][0])
            head = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            latencies.append(time.perf_counter() - due)
            replies[number] = body
        writer.close()

    await asyncio.gather(*(send(first, *stream) for first, stream in enumerate(streams)))
    achieved = len(requests) / (time.perf_counter() - start)
    return (
        achieved,
        1000 * np.array(latencies),
        [(body, requests[at][1]) for at, body in replies.items()],
    )


def is_wrong(body, items):
    reply = json.loads(body)
    rows = reply.get("recommendations", (reply.get("screen") or reply).get("items", []))
    return (
        "detail" in reply or [row["item"] for row in ([] if "status" in reply else rows)] != items
    )


async def reloading(server):
    for _ in range(RELOADS):
        server.send_signal(signal.SIGHUP)
        if "Now serving" not in (line := await asyncio.to_thread(server.stderr.readline)):
            raise SystemExit(line)


async def beside(port, batches, disturbance):
    """The load, for as long as the disturbance lasts."""
    other = asyncio.ensure_future(disturbance)
    rounds = [await load(port, next(batches))]
    while not other.done():
        rounds.append(await load(port, next(batches)))
    rates, latencies, replies = zip(*rounds, strict=True)
    return np.mean(rates), np.concatenate(latencies), chain(*replies, (other.result() or [[]])[-1])


def megabytes(server):
    return sum(process.memory_full_info().pss for process in (server, *server.children())) / 1e6


def measure(path, requests, largest, workers, record=None):
    command = [
        sys.executable,
        "-m",
        "coldstart",
        "serve",
        path,
        "--port",
        "0",
        "--workers",
        str(workers),
        *(["--record", record] if record else []),
    ]
    server = psutil.Popen(command, stderr=subprocess.PIPE, text=True)
    try:
        port = int(re.search(r":(\d+)/", server.stderr.readline())[1])
        size = RATE * SECONDS
        batches = cycle(requests[at : at + size] for at in range(0, len(requests), size))
        uvloop.run(load(port, next(batches)))
        more = [request for request in requests if request[0].startswith(b"POST /more")]
        loads = {
            "peer: /health": lambda: load(port, [(get("/health"), [])] * (5 * RATE)),
            "/more alone": lambda: load(port, more[-5 * RATE :]),
            "sign-ups": lambda: load(port, next(batches)),
            "and the largest request each second": lambda: beside(
                port, batches, load(port, [largest] * (SECONDS - 1), 1, 1)
            ),
            f"and {RELOADS} reloads in a row": lambda: beside(port, batches, reloading(server)),
        }
        if record:
            loads = {"sign-ups, with `--record`": loads["sign-ups"]}
        for name, run in loads.items():
            before, (rate, latencies, replies) = megabytes(server), uvloop.run(run())
            memory = f"{before:.0f} → {megabytes(server):.0f}"
            yield [
                workers,
                name,
                f"{rate:.0f}",
                *np.quantile(latencies, [0.5, 0.99]).round(1),
                sum(is_wrong(*reply) for reply in replies),
                memory,
            ]
    finally:
        server.terminate()


def milliseconds_to_record(model, folder):
    """The p99 swings by more between two runs than recording adds to it."""
    lists = {"favourites": range(1, 4), "liked": range(4, 10), "passed": range(10, 46)}
    handler = Handler(
        Deployment(model, None, {"record": folder}), Replies(visitor="0" * 24, **lists)
    )
    return best_seconds(lambda: [handler.record("picks", range(12)) for _ in range(1000)])


def main():
    model = large_model()
    with serial_blas():  # as in the server, so that a near tie falls the same way
        requests, largest = sign_ups(model, BATCHES * RATE * SECONDS), largest_request(model)
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model"))
        writing = milliseconds_to_record(model, Path(folder, "alone"))
        del model
        rows = [row for workers in (1, 2) for row in measure(path, requests, largest, workers)]
        rows += measure(path, requests, largest, 2, Path(folder, "record"))
    print_table(
        [
            "workers",
            "load",
            "requests a second",
            "median ms",
            "p99 ms",
            "errors or wrong replies",
            "memory, MB",
        ],
        rows,
    )
    print(f"Timed alone, recording the longest kind of line takes {writing:.3f} ms.")


if __name__ == "__main__":
    main()
