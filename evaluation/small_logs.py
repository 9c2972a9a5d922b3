"""Content against the size of the log, from none to all: us, TF-IDF and LightFM.

A fifth of the users are new. Each names a few of their items, and the rest are to be found in the
whole catalogue. The rivals are tuned for each size on a seed of their own.
"""

import runpy
from dataclasses import replace
from itertools import product

import loky
import numpy as np
import pandas as pd
from common import FIGURES, ROOT, print_table, run_parts
from content_rivals import BLIND, KEPT_OUT, OURS, SEEDS, SETS, SIZES, WHOLE, Task, data_set, measure
from matplotlib.figure import Figure

from coldstart.data import Catalogue


def sizes():
    cells = list(product(SETS, SIZES))
    pool = loky.get_reusable_executor(env={"NUMBA_NUM_THREADS": "1"})
    results = pd.DataFrame(
        pool.map(measure, *zip(*cells, strict=True)), pd.MultiIndex.from_tuples(cells)
    )[[OURS, BLIND, "TF-IDF", "LightFM"]]
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), SETS, strict=True):
        table = results.loc[name]
        ratios = table[OURS] / table.drop(columns=OURS).max(axis=1)
        shown = (
            table.map("{:.3f}".format).replace("nan", "").assign(ratio=ratios.map("{:.2f}".format))
        )
        print_table([name, *table, "Over the best rival"], shown.itertuples())
        curves = table.drop(KEPT_OUT).rename({WHOLE: "All"})
        for rival, colour in zip(curves, ("#5b3df5", "#a99bf7", "#c2410c", "#666"), strict=True):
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


if __name__ == "__main__":
    run_parts(sizes, embeddings)
