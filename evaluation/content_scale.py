"""What descriptions of 200 words add to a fit and to a request, at 10,000 and 100,000 items."""

import tempfile
from pathlib import Path

import numpy as np
from common import best_seconds, print_table
from fastapi.testclient import TestClient
from large_catalogue import catalogue_of, invented_words
from scale import measure
from synthetic import long_tailed_log

import coldstart
from coldstart.server import create_app

SIZES, WORDS, TOPICS = (10_000, 100_000), 200, 500


def descriptions(count):
    """Words are drawn by Zipf's law. A third of an item's come from its topic's own ranking."""
    rng = np.random.default_rng(1)
    words = invented_words(rng).astype(object)
    drawn = (len(words) ** rng.random((count, WORDS))).astype(int) - 1
    drawn[:, ::3] += rng.integers(TOPICS, size=(count, 1)) * (len(words) // TOPICS)
    return [" ".join(row) for row in words[drawn % len(words)]]


def requests_of(model):
    """The requests of 40 sign-ups: three favourites, two grids with three taps each, and picks."""
    rng, requests = np.random.default_rng(0), []
    client = TestClient(create_app(model))
    for _ in range(40):
        favourites = (len(model.items) ** rng.random(3)).astype(int)
        said = {"favourites": [model.items[at] for at in favourites], "liked": [], "passed": []}
        for screens in (1, 2):
            requests.append(("/screen", said | {"screens": screens}))
            screen = client.post("/screen", json=requests[-1][1]).json()["screen"]
            tiles = [tile["item"] for tile in screen["items"]]
            requests += [("/more?n=3", said | {"shown": tiles, "after": at}) for at in tiles[:3]]
            said = said | {"liked": said["liked"] + tiles[:3], "passed": said["passed"] + tiles[3:]}
        requests.append(("/recommend", said))
    return requests


def milliseconds_a_request(models):
    """Each model's mean, in this process. They run in turns, as the machine's speed drifts."""
    requests, best = [requests_of(model) for model in models], np.full(len(models), np.inf)
    for _ in range(5):
        for at, model in enumerate(models):
            with TestClient(create_app(model)) as client:

                def send(own=requests[at], client=client):
                    for route, body in own:
                        client.post(route, json=body).raise_for_status()

                send(requests[at][:9])
                best[at] = min(best[at], best_seconds(send, 1) * 1000 / len(requests[at]))
    return best


def costs(count, folder):
    """Without and with the text: a fit's seconds and GB, a request's ms, and adding 100 items."""
    log, items = Path(folder, "log.parquet"), Path(folder, "items.parquet")
    long_tailed_log(20 * count, 15 * count // 100, count).to_parquet(log)
    plain, fits, models, additions = catalogue_of(count + 100), [], [], []
    for catalogue in (plain, plain.assign(description=descriptions(len(plain)))):
        catalogue[:count].to_parquet(items)
        command = "-m", "coldstart", "fit", log, "--items", items, "-o", Path(folder, "model")
        fits.append(min(measure(*command) for _ in range(2)))
        models.append(coldstart.load(Path(folder, "model")))
        additions.append(best_seconds(lambda new=catalogue: models[-1].with_catalogue(new), 1))
    return np.column_stack([fits, milliseconds_a_request(models), additions]).T


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        small, large = (costs(count, folder) for count in SIZES)
    jobs = "fit, seconds", "fit, GB", "a request, ms", "`with_catalogue`, seconds"
    print_table(
        ["With the text (without)", "10,000 items", "100,000 items", "Ratio there", "Growth"],
        [
            [job, f"{b:.2f} ({a:.2f})", f"{d:.2f} ({c:.2f})", f"{d / c:.2f}", f"{d / b:.1f}×"]
            for job, (a, b), (c, d) in zip(jobs, small, large, strict=True)
        ],
    )
