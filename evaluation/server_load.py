"""500 requests a second for 30 s against `coldstart serve` on loopback, with 10,000 items.

Requests go out on a fixed schedule and are timed from when they were due, so a stall cannot hide.
Every reply is checked against the library's answer for that user. The peer is /health.
"""

import asyncio
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from common import print_table
from synthetic import long_tailed_log

import coldstart

RATE, SECONDS, CONNECTIONS = 500, 30, 32


def user_requests(model, count):
    """Different users partway through, each with the request and the items that must come back."""
    rng = np.random.default_rng(0)
    for number in range(count):
        interview = model.interview(10)
        for item in rng.choice(np.arange(1, 300), rng.integers(1, 10), replace=False).tolist():
            interview.answer(
                item, int(rng.integers(1, 6))
            ) if rng.random() < 0.5 else interview.skip(item)
        profile = interview.profile()
        answers = [{"item": item, "rating": rating} for item, rating in profile.answers.items()]
        body = json.dumps({"answers": answers, "skipped": profile.skipped})
        route, items = (
            ("next", [interview.next_question()])
            if number % 2
            else ("recommend", profile.recommend(10).item.tolist())
        )
        headers = (
            f"Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
        )
        yield f"POST /{route} HTTP/1.1\r\n{headers}\r\n\r\n{body}".encode(), items


async def load(port, requests):
    start, latencies, wrong = time.perf_counter() + 0.2, [], []

    async def connection(first):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for number in range(first, len(requests), CONNECTIONS):
            due = start + number / RATE
            await asyncio.sleep(due - time.perf_counter())
            request, items = requests[number]
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            reply = json.loads(
                await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            )
            latencies.append(time.perf_counter() - due)
            rows = reply.get("recommendations", reply.get("questions", []))
            wrong.append(
                not head.startswith(b"HTTP/1.1 200") or [row["item"] for row in rows] != items
            )
        writer.close()

    await asyncio.wait_for(asyncio.gather(*map(connection, range(CONNECTIONS))), 4 * SECONDS)
    return len(requests) / (time.perf_counter() - start), 1000 * np.array(latencies), sum(wrong)


def main():
    model = coldstart.fit(long_tailed_log(500_000, 5000, 10_000))
    loads = {
        "/next and /recommend": list(user_requests(model, RATE * SECONDS)),
        "peer: /health": [(b"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n", [])] * (RATE * 10),
    }
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder, "model"))
        command = [sys.executable, "-m", "coldstart", "serve", Path(folder, "model"), "--port", "0"]
        server = psutil.Popen(command, stderr=subprocess.PIPE, text=True)
        try:
            port, rows = int(re.search(r":(\d+)/", server.stderr.readline())[1]), []
            asyncio.run(load(port, loads["/next and /recommend"][:RATE]))
            for name, requests in loads.items():
                before = server.memory_info().rss
                rate, latencies, wrong = asyncio.run(load(port, requests))
                memory = f"{before / 1e6:.0f} → {server.memory_info().rss / 1e6:.0f}"
                rows.append(
                    [
                        name,
                        f"{rate:.0f}",
                        *np.quantile(latencies, [0.5, 0.99]).round(1),
                        wrong,
                        memory,
                    ]
                )
        finally:
            server.kill()
    print_table(
        [
            "routes",
            "requests a second",
            "median ms",
            "p99 ms",
            "errors or wrong replies",
            "memory, MB",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
