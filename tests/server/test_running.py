"""`coldstart serve` as a real process: workers, reloads and signals."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.client import HTTPConnection
from threading import Event

import httpx
import psutil
import pytest

import coldstart

JSON = {"Content-Type": "application/json"}


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("options", [["--watch"], ["--workers", "2"]], ids=["watched", "workers"])
def test_reloads_drop_no_request_and_damage_leaves_the_old_model(
    serve, model, demo, tmp_path, options
):
    server, address = serve(model, *options)
    retrained, path, stop = coldstart.fit(demo, seed=1), tmp_path / "model", Event()
    expected = {each.fingerprint: each.fold_in(liked=[5]).top() for each in (model, retrained)}
    # One connection for all its requests, which fails if the server closes it.
    idle, busy = (HTTPConnection(address.split("/")[2], timeout=60) for _ in range(2))

    def recommended(connection):
        if connection:
            connection.request("POST", "/recommend", '{"liked": [5]}', JSON)
            connection.auto_open = False
            reply = json.load(connection.getresponse())
        else:
            reply = httpx.post(f"{address}recommend", json={"liked": [5]}, timeout=60).json()
        assert [row["item"] for row in reply["recommendations"]] == expected[reply["model"]]
        return reply["model"]

    def traffic(connection):
        sent = 0
        while not stop.is_set():
            sent += bool(recommended(connection))
        return sent

    def change(write, words):
        write()
        if "--watch" not in options:
            server.send_signal(signal.SIGHUP)
        assert words in server.stderr.readline()

    idle.connect()
    with ThreadPoolExecutor(2) as pool:
        senders = [pool.submit(traffic, connection) for connection in (None, busy)]
        try:
            change(lambda: path.write_bytes(path.read_bytes()[:5000]), "old model is still served")
            assert httpx.get(f"{address}health").json()["model"] == model.fingerprint
            for each in (retrained, model, retrained):
                change(partial(each.save, path), each.fingerprint)
        finally:
            stop.set()
    eventually(lambda: len(psutil.Process(server.pid).children()) <= 2)
    assert recommended(idle) == retrained.fingerprint
    eventually(lambda: 'reloads_total{result="done"} 3' in httpx.get(f"{address}metrics").text)
    assert {httpx.get(f"{address}health").json()["model"] for _ in range(6)} == {
        retrained.fingerprint
    }
    counted = re.search(
        r'requests_total\{route="/recommend",status="200"\} (\S+)',
        httpx.get(f"{address}metrics").text,
    )
    assert float(counted[1]) == 1 + sum(sender.result() for sender in senders)
    children = psutil.Process(server.pid).children()
    server.terminate()
    assert server.wait(30) == 0
    assert not any(child.is_running() for child in children)


def test_a_worker_that_dies_is_replaced(serve, model):
    server, address = serve(model, "--workers", "2")
    parent = psutil.Process(server.pid)
    eventually(lambda: len(parent.children()) == 2)
    parent.children()[0].kill()
    assert "starting another" in server.stderr.readline()
    eventually(lambda: len(parent.children()) == 2)
    assert httpx.get(f"{address}health", timeout=60).status_code == 200


def test_a_server_that_cannot_fork_reloads_in_its_one_process(serve, model, demo, tmp_path):
    server, address = serve(model, "--watch", setup="cli.serve.FORKS_SAFELY = False")
    (retrained := coldstart.fit(demo, seed=1)).save(tmp_path / "model")
    assert retrained.fingerprint in server.stderr.readline()
    assert httpx.get(f"{address}health").json()["model"] == retrained.fingerprint
    assert not psutil.Process(server.pid).children()
    server.terminate()
    assert server.wait(30) == 0


def test_an_empty_list_hides_nothing_until_it_is_filled(serve, model, tmp_path):
    (gone := tmp_path / "gone.txt").touch()
    server, address = serve(model, "--hide", gone)
    assert "gone.txt is empty" in server.notes
    first, second = model.fold_in().top(2)

    def best():
        return httpx.post(f"{address}recommend", json={}).json()["recommendations"][0]["item"]

    assert best() == first
    gone.write_text(f"{first}\n")
    server.send_signal(signal.SIGHUP)
    eventually(lambda: best() == second)


def served(address):
    return httpx.get(f"{address}health", timeout=60).json()["model"]


def test_a_frozen_worker_is_replaced_and_its_counts_are_kept(serve, model):
    setup = "from coldstart.server import supervisor; supervisor._SECONDS_TO_FREEZE = 3"
    server, address = serve(model, setup=setup)
    served(address)
    (worker,) = psutil.Process(server.pid).children()
    worker.suspend()
    assert served(address) == model.fingerprint
    assert "froze" in server.stderr.readline()
    assert not worker.is_running()
    metrics = httpx.get(f"{address}metrics").text
    assert 'requests_total{route="/health",status="200"} 2.0' in metrics
    assert 'request_seconds_count{route="/health"} 2.0' in metrics


def test_the_server_reloads_with_no_temporary_folder_and_nobody_reading_its_notices(
    serve, model, demo, tmp_path
):
    server, address = serve(model, setup="import tempfile; tempfile.tempdir = '/no/such/folder'")
    server.stderr.close()
    for each in (coldstart.fit(demo, seed=1), model):
        each.save(tmp_path / "model")
        server.send_signal(signal.SIGHUP)
        eventually(lambda each=each: served(address) == each.fingerprint)
    server.terminate()
    assert server.wait(30) == 0


def test_a_hang_up_during_start_up_asks_for_a_reload(serve, model):
    setup = (
        "import os, signal; opened = cli.models.open_model; once = [signal.SIGHUP]; "
        "cli.models.open_model = lambda path: "
        "[once and os.kill(os.getpid(), once.pop()), opened(path)][1]"
    )
    server, _ = serve(model, setup=setup)
    assert "Now serving" in server.stderr.readline()


def test_a_file_in_the_home_folder_is_watched(serve, model, demo, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    _, address = serve(model, "--watch", path="~/model")
    (retrained := coldstart.fit(demo, seed=1)).save(tmp_path / "model")
    eventually(lambda: served(address) == retrained.fingerprint)


def test_a_mounted_router_reports_its_own_metrics_alone(model, tmp_path):
    program = """
import sys, coldstart.server, fastapi.testclient, prometheus_client
prometheus_client.Counter("secret_orders", "Orders.").inc()
app = fastapi.FastAPI()
app.include_router(coldstart.server.create_router(coldstart.load(sys.argv[1]), 3), prefix="/a")
client = fastapi.testclient.TestClient(app)
client.get("/a/health")
print(client.get("/a/metrics").text)
"""
    model.save(tmp_path / "model")
    environment = os.environ | {"PROMETHEUS_MULTIPROC_DIR": str(tmp_path)}
    for workers in (1, 2):
        command = [sys.executable, "-c", program, tmp_path / "model"]
        metrics = subprocess.check_output(command, env=environment, text=True)
        assert "secret_orders" not in metrics
        assert f'requests_total{{route="/health",status="200"}} {workers}.0' in metrics


def test_a_newer_catalogue_comes_with_a_reload(serve, model, tmp_path):
    rows = "id,title\n" + "".join(f"{item},Film {item}\n" for item in model.items)
    (items := tmp_path / "items.csv").write_text(rows)
    _, address = serve(model, "--items", items, "--watch")
    assert httpx.get(f"{address}search?q=premiere").json()["items"] == []
    items.write_text(rows + "901,Premiere\n")
    eventually(lambda: httpx.get(f"{address}search?q=premiere").json()["items"])
    picks = httpx.post(f"{address}recommend", json={"pool": [901]}).json()["recommendations"]
    assert [pick["title"] for pick in picks] == ["Premiere"]


def test_a_burst_of_connections_is_shared_out_among_the_workers(serve, model):
    server, address = serve(model, "--workers", "2")
    workers = psutil.Process(server.pid).children()
    connections = [HTTPConnection(address.split("/")[2], timeout=60) for _ in range(10)]

    def ask_on_each():
        for connection in connections:
            connection.request("GET", "/health")
            connection.auto_open = False
            assert json.load(connection.getresponse())["status"] == "ok"
        return [
            sum(each.status == "ESTABLISHED" for each in worker.net_connections("tcp"))
            for worker in workers
        ]

    workers[0].suspend()
    assert ask_on_each()[0] == 0  # the other may already be passing some of its ten on
    workers[0].resume()
    eventually(lambda: ask_on_each() == [5, 5])
