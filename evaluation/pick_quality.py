"""Do people recognise themselves in their picks? Reranked lists beside those by score alone."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
from common import all_logs, print_table, run_parts

import coldstart

FLOW = "search3+grid12x2"
GENRES = {
    "lastfm-2k": "jazz,country,reggae,classical,hip-hop,blues,french,trance,"
    "black metal,ambient,ska,j-pop",
    "movielens-small": "Horror,Animation,Musical,Western,Documentary,War,Romance,Sci-Fi",
    "movietweetings-100k": "Horror,Animation,Musical,Western,Documentary,War,Romance,Sci-Fi",
}
FOLDS, DRAWS = 5, 8
DISCOUNTS = 1 / np.log2(np.arange(2, 12))


def series_of(title):
    """The name in "(Dune, #2)", or else the first two words. It is not the package's own rule."""
    named = re.search(r"\(([^()#]+?),? *#\d", title)
    words = re.findall(r"\w+", (named[1] if named else re.split(r"[:(]", title)[0]).lower())
    telling = [
        word
        for word in words
        if word not in ("the", "a", "of", "and", "in") and not re.fullmatch(r"\d+|[ivx]+", word)
    ]
    return tuple(telling if named else telling[:2]) or title


def real_users(model, log, users, counts, rng, options):
    """Each names five of their likes."""
    for user in users:
        row = log.matrix[[user]]
        likes = rng.permutation(row.indices[(row.data >= log.like_threshold) | log.implicit])
        if len(likes) > 5:
            picks = model.fold_in(favourites=log.items.ids[likes[:5]]).top(**options)
            # An item that only the catalogue has is at -1, and counts as having one user.
            positions = [-1 if (at := log.items.find(item)) is None else at for item in picks]
            yield (
                "NDCG",
                np.isin(positions, likes[5:]) @ DISCOUNTS / DISCOUNTS[: len(likes) - 5].sum(),
            )
            yield "Popularity", np.log(counts[positions]).mean() - np.log(counts[likes]).mean()
            yield (
                "Flood",
                max(Counter(series_of(model.title(item)) for item in picks).values()) >= 3,
            )


def fans(model, members, rng, options):
    """`members` has each genre's items, the best-known first."""
    for genre, items in members.items():
        for _ in range(DRAWS):
            three = [items[at] for at in rng.choice(min(len(items), 25), 3, replace=False)]
            inside = set(items)
            yield (
                "Fan",
                len(inside.intersection(model.fold_in(favourites=three).top(**options))) / 10,
            )
            interview = model.interview(flow=FLOW)
            interview.pick(three)
            yield "Grid", len(inside.intersection(interview.next_screen().items)) >= 2
            other = members[rng.choice([name for name in members if name != genre])]
            rest = [item for item in other[:25] if item not in three]
            picks = model.fold_in(
                favourites=three + [rest[at] for at in rng.choice(len(rest), 2, replace=False)]
            ).top(**options)
            yield (
                "Both",
                min(len(inside.intersection(picks)), len(set(other).intersection(picks))) >= 2,
            )


def measure(name, log, is_blind, settings):
    """Every user is new once. `settings` are the options of the lists to measure."""
    counts, genres = np.append(np.bincount(log.item_codes), 1), log.catalogue.categories
    best_known = log.items.ids[np.argsort(-counts[:-1], kind="stable")]
    members = {
        genre: [item for item in best_known if genre in genres.get(str(item), ())]
        for genre in filter(None, GENRES.get(name, "").split(","))
    }
    if is_blind:
        log = replace(log, catalogue=replace(log.catalogue, categories={}))
    folds = np.random.default_rng(0).permutation(len(log.users)) % FOLDS
    scores = [{} for _ in settings]
    for fold in range(FOLDS):
        model = coldstart.fit(log.subset(folds[log.user_codes] != fold), seed=fold)
        for options, own in zip(settings, scores, strict=True):
            rng = np.random.default_rng(fold)
            users = np.flatnonzero(folds == fold)
            for key, value in (
                *real_users(model, log, users, counts, rng, options),
                *fans(model, members, rng, options),
            ):
                own.setdefault(key, []).append(value)
    return [{key: float(np.mean(values)) for key, values in own.items()} for own in scores]


def variants():
    for name, log in all_logs():
        for is_blind in (True, False) if name in GENRES else (True,):
            yield name, log, is_blind


def lists():
    rows = []
    for name, log, is_blind in variants():
        measures = measure(name, log, is_blind, [{"variety": 0}, {}])
        label = f"{name}, {'blind' if is_blind else 'with genres'}" if name in GENRES else name
        plain, ours = measures
        shares = (
            f"{ours[key]:.0%} ({plain[key]:.0%})" if key in ours else ""
            for key in ("Fan", "Both", "Flood")
        )
        popularity = f"{np.exp(ours['Popularity']):.2f} ({np.exp(plain['Popularity']):.2f})"
        grid = f"{ours['Grid']:.0%}" if "Grid" in ours else ""
        rows.append([label, *shares, popularity, grid, f"{ours['NDCG'] / plain['NDCG']:.2f}"])
    print_table(
        ["Default (by score)", "Fan", "Both", "Three of a series", "Popularity", "Grid", "NDCG"],
        rows,
    )


if __name__ == "__main__":
    run_parts(lists)
