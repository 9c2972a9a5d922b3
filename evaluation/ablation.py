"""Does each part of the ranker earn its place? NDCG@10 by score, with one part taken out.

The replies are those given to the whole model, and the other parts keep their weights. On the dense
logs they come from the recommended flow. On the sparse ones, users name a few favourites.
"""

from dataclasses import replace

import loky
import numpy as np
import pandas as pd
from common import all_logs, print_table
from content_rivals import SETS, WHOLE, Task
from replays import FLOW, mean_over

from coldstart import Model
from coldstart.base.kernels import serial_blas
from coldstart.inference.terms import TERMS
from coldstart.onboarding import Profile
from coldstart.picks.request import PickRequest

SEEDS, CATEGORIES_FLOW = range(3), "categories20+search3"
ALL, CATEGORIES = "Nothing", f"The term `categories`, after {CATEGORIES_FLOW}"


def without_term(parameters, name):
    weights = parameters.tuning.weights | {name: 0.0}
    return Model(replace(parameters, tuning=replace(parameters.tuning, weights=weights)))


def ablated(parameters):
    """The name of each part, and the model without it. `categories` needs a flow of its own."""
    yield ALL, Model(parameters)
    for name in TERMS:
        if name != "categories":
            yield f"The term `{name}`", without_term(parameters, name)
    catalogue, neighbours = replace(parameters.catalogue, categories={}), parameters.neighbours
    yield "The covariance's content", Model(replace(parameters, content=None, catalogue=catalogue))
    for part, array in (("low rank", "factors"), ("sparse part", "similarities")):
        emptied = neighbours._replace(**{array: np.zeros_like(getattr(neighbours, array))})
        yield f"The covariance's {part}", Model(replace(parameters, neighbours=emptied))


def on_dense(replay):
    def ndcg(model, profiles):
        ranker = model.pool().ranker
        same_replies = [Profile(ranker, profile.evidence) for profile in profiles]
        by_score = PickRequest(10, options={"variety": 0})
        return replay.ndcg(ranker.lists(same_replies, by_score, replay.pasts))

    parameters, profiles = replay.model.parameters, replay.profiles(f"adaptive@{FLOW}")
    figures = {name: ndcg(model, profiles) for name, model in ablated(parameters)}
    if replay.model.categories:
        profiles = replay.profiles(f"none@{CATEGORIES_FLOW}")
        figures[CATEGORIES] = ndcg(without_term(parameters, "categories"), profiles)
        figures[CATEGORIES_FLOW] = ndcg(replay.model, profiles)
    return figures


def on_sparse(name, seed):
    with serial_blas():
        task = Task(name, WHOLE, seed)
        models = ablated(task.fitted(task.catalogue).parameters)
        return {part: task.by_model(model) for part, model in models}


def print_ratios(logs):
    table = pd.DataFrame(logs)
    ratios = table / table.loc[ALL]
    ratios.loc[CATEGORIES] = table.loc[CATEGORIES] / table.loc[CATEGORIES_FLOW]
    shown = ratios.drop([ALL, CATEGORIES_FLOW]).map("{:.3f}".format).replace("nan", "")
    print_table(["NDCG@10 without, over with", *logs], shown.itertuples())


def main():
    logs = {name: mean_over(SEEDS, on_dense, log) for name, log in all_logs()}
    pool = loky.get_reusable_executor(env={"NUMBA_NUM_THREADS": "1"})
    for name in SETS:
        logs[name] = pd.DataFrame(pool.map(on_sparse, [name] * len(SEEDS), SEEDS)).mean()
    print_ratios({name: dict(figures) for name, figures in logs.items()})


if __name__ == "__main__":
    main()
