"""For studies of item content: new users who name a few favourites, and the rivals' scores."""

import warnings
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from common import DATA
from lightfm import LightFM
from plain_ridge import RIDGE, RIDGE_WITH_WORDS, plain_ridge
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.preprocessing import normalize

import coldstart
from coldstart.base.kernels import serial_blas
from coldstart.data import Catalogue, read_catalogue

# Each with its log, its catalogue, and how many favourites a user names.
SETS = {
    "citeulike-t": ("libraries.csv.gz", "articles.csv.gz", 5),
    "amazon-office": ("purchases.csv.gz", "products.csv.gz", 3),
}
WHOLE, KEPT_OUT = "The whole log", "Among items kept out of it"
SIZES = {"No log": 0, "100 users": 100, "500 users": 500, "1,500 users": 1500}
SIZES |= {WHOLE: None, KEPT_OUT: None}
SEEDS, TUNING_SEED, MOST_NEW_USERS = range(3), 100, 800
OURS, BLIND = "coldstart", "coldstart without the text"
DISCOUNTS = 1 / np.log2(np.arange(2, 12))


@cache
def data_set(name):
    """The users' lists of items, and the catalogue. In both sets the ids are 0, 1, 2, …"""
    log, items, _ = SETS[name]
    lists = pd.read_csv(DATA / name / log).drop_duplicates().groupby("user").item.agg(list)
    return list(lists), read_catalogue(DATA / name / items)


@cache
def tf_idf(name, stop_words="english", min_df=2):
    catalogue = data_set(name)[1]
    columns = catalogue.titles, catalogue.creators, catalogue.descriptions
    keys = map(str, range(len(catalogue.ids)))
    texts = [" ".join(column.get(key, "") for column in columns) for key in keys]
    return TfidfVectorizer(sublinear_tf=True, stop_words=stop_words, min_df=min_df).fit_transform(
        texts
    )


class Task:
    """One seed's training log and new users, at one size."""

    def __init__(self, name, size, seed):
        (lists, self.catalogue), rng = data_set(name), np.random.default_rng(seed)
        lists = [rng.permutation(lists[at]) for at in rng.permutation(len(lists))]
        self.name, self.items, named = name, len(self.catalogue.ids), SETS[name][2]
        is_kept_out = (rng.random(self.items) < 0.2) & (size == KEPT_OUT)
        self.pool = is_kept_out if size == KEPT_OUT else ~is_kept_out
        new, old = lists[: len(lists) // 5], lists[len(lists) // 5 :][: SIZES[size]]
        rows = [(user, item) for user, own in enumerate(old) for item in own[~is_kept_out[own]]]
        self.log = pd.DataFrame(rows, columns=["user", "item"])
        new = [own for own in new if self.pool[own[named:]].any()][:MOST_NEW_USERS]
        self.favourites = np.array([own[:named] for own in new])
        self.wanted = [own[named:][self.pool[own[named:]]] for own in new]

    def ndcg(self, lists):
        pairs = zip(lists, self.wanted, strict=True)
        return np.mean([np.isin(a, b) @ DISCOUNTS / DISCOUNTS[: len(b)].sum() for a, b in pairs])

    def by_scores(self, scores):
        scores = np.where(self.pool, scores, -np.inf)
        np.put_along_axis(scores, self.favourites, -np.inf, 1)
        best = np.argpartition(-scores, 10, axis=1)[:, :10]
        order = np.argsort(-np.take_along_axis(scores, best, 1), axis=1, kind="stable")
        return self.ndcg(np.take_along_axis(best, order, 1))

    def fitted(self, catalogue):
        with warnings.catch_warnings(action="ignore"):  # of what a model with no log assumes
            return coldstart.fit(self.log if len(self.log) else None, items=catalogue)

    def ours(self, catalogue):
        return self.by_model(self.fitted(catalogue))

    def by_model(self, model):
        pool = model.pool(np.flatnonzero(self.pool))
        profiles = (model.fold_in(favourites=own) for own in self.favourites)
        return self.ndcg([profile.top(pool=pool, variety=0) for profile in profiles])

    def by_tf_idf(self):
        scores = {}
        for options in product((None, "english"), (1, 2)):
            matrix = tf_idf(self.name, *options)
            profiles = sum(matrix[column] for column in self.favourites.T)
            scores[options] = self.by_scores((profiles @ matrix.T).toarray())
        return scores

    def by_ridge(self, words=None):
        users, items = self.log.to_numpy(int).T
        shape = users.max(initial=0) + 1, self.items
        score = plain_ridge(sparse.csr_array((np.ones(len(users)), (users, items)), shape), words)
        return self.by_scores(np.array([score(own) for own in self.favourites]))

    def by_lightfm(self, with_ids, learning_rate, epochs):
        """LightFM cannot fold a user in, so they are the mean of their favourites' vectors."""
        features = tf_idf(self.name)
        if with_ids:
            is_logged = np.isin(np.arange(self.items), self.log.item)
            features = sparse.hstack([features, sparse.diags(0.5 * is_logged)], "csr")
        matrix = sparse.coo_matrix((np.ones(len(self.log)), (self.log.user, self.log.item)))
        matrix.resize(matrix.shape[0], self.items)
        model = LightFM(64, loss="warp", learning_rate=learning_rate, random_state=0)
        model.fit(matrix, item_features=features, epochs=epochs)
        biases, vectors = model.get_item_representations(features)
        products = vectors[self.favourites].mean(axis=1) @ vectors.T
        cosines = normalize(vectors)[self.favourites].mean(axis=1) @ normalize(vectors).T
        scores = {"product": products, "with biases": products + biases, "cosine": cosines}
        return {name: self.by_scores(each) for name, each in scores.items()}


def measure(name, size):
    with serial_blas():
        tuning, tasks = Task(name, size, TUNING_SEED), [Task(name, size, seed) for seed in SEEDS]
        options = max(tried := tuning.by_tf_idf(), key=tried.get)
        figures = {OURS: [task.ours(task.catalogue) for task in tasks]}
        figures["TF-IDF"] = [task.by_tf_idf()[options] for task in tasks]
        figures[RIDGE_WITH_WORDS] = [task.by_ridge(tf_idf(name)) for task in tasks]
        if len(tuning.log):
            figures[RIDGE] = [task.by_ridge() for task in tasks]
            tried = {
                (setting, scoring): ndcg
                for setting in product((False, True), (0.05, 0.15), (15,))
                for scoring, ndcg in tuning.by_lightfm(*setting).items()
            }
            setting, scoring = max(tried, key=tried.get)
            figures["LightFM"] = [task.by_lightfm(*setting)[scoring] for task in tasks]
            ids_alone = Catalogue(descriptions=dict.fromkeys(tuning.catalogue.ids, ""))
            figures[BLIND] = [task.ours(ids_alone) for task in tasks]
    return {rival: np.mean(values) for rival, values in figures.items()}
