"""Popularity that fades, judged on the users who joined last."""

from common import print_table, real_logs
from replays import FLOW

import coldstart

ARMS = "none", "none@search3", f"adaptive@{FLOW}"
OPTIONS = {"seeds": 3, "split": "temporal", "variety": 0}

if __name__ == "__main__":
    rows = []
    for name, log in real_logs():
        if log.times is not None:
            without, faded = (
                coldstart.evaluate(log, ARMS, half_life=each, **OPTIONS).results.ndcg
                for each in (None, "auto")
            )
            cells = (f"{b:.3f} ({b / a:.2f})" for a, b in zip(without, faded, strict=True))
            rows.append([name, f"{coldstart.fit(log).half_life or 0:g}", *cells])
    columns = ["NDCG@10 (over no half-life)", "Days that `fit` chooses", "No sign-up"]
    print_table([*columns, "Three favourites", "The recommended flow"], rows)
