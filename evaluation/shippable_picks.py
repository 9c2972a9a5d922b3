"""What a team sees in the first minute: picks that nobody has, and lists full of one franchise."""

from collections import Counter

import numpy as np
import pandas as pd
from common import all_logs, print_table, run_parts
from pick_quality import series_of
from replays import FLOW, mean_over

import coldstart

SEEDS = range(5)
NO_CAPS = {"max_per_series": 10, "max_own_series": 1}


def with_unrated_items(log):
    """Take a third of the items out of the log, popular or not. They stay in the catalogue."""
    frame, gone = log.to_frame(), np.random.default_rng(0).random(len(log.items)) < 1 / 3
    kept = frame[~gone[log.item_codes]]
    return coldstart.read_ratings(kept, items=log.catalogue, implicit=log.implicit)


def _unrated_picks(replay):
    parameters, figures = replay.model.parameters, {}
    is_unrated = parameters.log.counts == 0
    for arm in ("none@search3", f"adaptive@{FLOW}"):
        lists = replay.lists(replay.profiles(arm))
        figures[arm] = (is_unrated & ~parameters.popularity.is_new)[lists].any(axis=1).mean()
    return figures | {"The latter, with new releases": is_unrated[lists].any(axis=1).mean()}


def unrated():
    logs = {
        name: mean_over(SEEDS, _unrated_picks, with_unrated_items(log)) for name, log in all_logs()
    }
    table = pd.DataFrame(logs).map("{:.1%}".format)
    print_table(["Users with an old pick that nobody has rated", *logs], table.itertuples())


def _floods(replay):
    profiles, model = replay.profiles(f"adaptive@{FLOW}"), replay.model
    series = [series_of(model.title(item)) for item in model.parameters.items]
    figures = {}
    for name, options in (("no caps", NO_CAPS), ("default", {})):
        lists = replay.lists(profiles, **options)
        largest = [max(Counter(series[at] for at in row).values()) for row in lists.tolist()]
        figures[name] = np.mean(np.array(largest) >= 3)
        figures[f"NDCG, {name}"] = replay.ndcg(lists)
    return figures


def franchises():
    logs = {name: mean_over(SEEDS, _floods, log) for name, log in all_logs()}
    print_table(
        ["Users with three picks of one series", *logs],
        [
            ["With no caps on series", *(f"{at['no caps']:.1%}" for at in logs.values())],
            ["By default", *(f"{at['default']:.1%}" for at in logs.values())],
            [
                "NDCG@10 by default, over no caps",
                *(f"{at['NDCG, default'] / at['NDCG, no caps']:.3f}" for at in logs.values()),
            ],
        ],
    )


if __name__ == "__main__":
    run_parts(unrated, franchises)
