"""Content against the size of the log, from none to all: us, TF-IDF, LightFM and a plain ridge.

A fifth of the users are new. Each names a few of their items, and the rest are to be found in the
whole catalogue. TF-IDF and LightFM are tuned for each size on a seed of their own.
"""

import runpy
import warnings
from dataclasses import replace
from itertools import product

import loky
import numpy as np
import pandas as pd
from common import FIGURES, ROOT, dense_log, print_table, run_parts
from content_rivals import BLIND, KEPT_OUT, OURS, SEEDS, SETS, SIZES, WHOLE, Task, data_set, measure
from matplotlib.figure import Figure
from plain_ridge import RIDGE, RIDGE_WITH_WORDS
from replays import FLOW, mean_over

import coldstart
from coldstart.data import Catalogue

COLOURS = {OURS: "#5b3df5", BLIND: "#a99bf7", "TF-IDF": "#c2410c", "LightFM": "#666"}
RIDGES = [RIDGE, RIDGE_WITH_WORDS]


def sizes():
    cells = list(product(SETS, SIZES))
    pool = loky.get_reusable_executor(env={"NUMBA_NUM_THREADS": "1"})
    results = pd.DataFrame(
        pool.map(measure, *zip(*cells, strict=True)), pd.MultiIndex.from_tuples(cells)
    )[[*COLOURS, *RIDGES]]
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), SETS, strict=True):
        table = results.loc[name]
        shown = table.map("{:.3f}".format).replace("nan", "")
        for label, rivals in (
            ("Over the better ridge", table[RIDGES]),
            ("Over the best other rival", table.drop(columns=[OURS, *RIDGES])),
        ):
            shown[label] = (table[OURS] / rivals.max(axis=1)).map("{:.2f}".format)
        print_table([name, *shown], shown.itertuples())
        curves = table.drop(KEPT_OUT).rename({WHOLE: "All"})
        for rival, colour in COLOURS.items():
            axes.plot(curves.index, curves[rival], "o-", color=colour, label=rival)
        axes.set(title=name, ylabel="NDCG@10", xlabel="Size of the log", ylim=0)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(FIGURES / "small-logs.png", dpi=110)


def embeddings():
    embed, rows = runpy.run_path(str(ROOT / "examples" / "embed_catalogue.py"))["embed"], []
    for name in SETS:
        text = data_set(name)[1]
        texts = [f"{text.titles.get(key, '')} {text.descriptions[key]}" for key in text.ids]
        vectors = dict(zip(text.ids, embed(texts), strict=True))
        catalogues = text, Catalogue(embeddings=vectors), replace(text, embeddings=vectors)
        for size in ("No log", WHOLE):
            tasks = [Task(name, size, seed) for seed in SEEDS]
            figures = (np.mean([task.ours(each) for task in tasks]) for each in catalogues)
            rows.append([name, size, *map("{:.3f}".format, figures)])
    print_table(["NDCG@10", "Log", "The text", "The embedding alone", "Both"], rows)


def _item_counts(log):
    return np.bincount(log.item_codes, minlength=len(log.items))


def _from_catalogue(log):
    counts = dict(zip(map(str, log.items), _item_counts(log).tolist(), strict=True))
    with warnings.catch_warnings(action="ignore"):  # of what a model with no log assumes
        return coldstart.fit(items=replace(log.catalogue, popularity=counts))


def _sign_ups(replay):
    return {
        "order": replay.theirs(_item_counts(replay.log)),
        "After the recommended flow": replay.ours(replay.profiles(f"adaptive@{FLOW}")),
        "After three favourites": replay.ours(replay.profiles("none@search3")),
    }


def no_log():
    """The future protocol, where the training users give only the catalogue's `popularity`."""
    table = pd.DataFrame(
        {
            name: mean_over(range(5), _sign_ups, dense_log(name), model_of=_from_catalogue)
            for name in ("movielens-small", "lastfm-2k")
        }
    )
    ratios = (table.drop("order") / table.loc["order"]).map("{:.2f}".format)
    print_table(["No log: NDCG@10 over the order of `popularity`", *table], ratios.itertuples())


if __name__ == "__main__":
    run_parts(sizes, embeddings, no_log)
