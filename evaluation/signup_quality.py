"""Flows, goals and niches on the real logs: the random split, seeds 0 to 19. Name parts to run
only those.
"""

from dataclasses import replace

import numpy as np
from common import REAL_LOGS, print_table, real_logs, run_parts

import coldstart
from coldstart.data import Catalogue
from coldstart.inference.parameters import Neighbours

FLOW = "search3+grid12x2"
GENRES = ["Horror", "Animation", "Musical", "Western", "Documentary", "War", "Romance", "Sci-Fi"]
PROTOCOL = {"seeds": 20, "split": "random"}


def by_log(arms, **options):
    return [
        coldstart.evaluate(log, arms, **PROTOCOL, **options).results.set_index("strategy")
        for _, log in real_logs()
    ]


def flows():
    arms = [
        "none",
        "popular",
        "maxvol",
        "adaptive",
        "adaptive@thumbs10",
        "none@categories20",
        "none@search5",
        "popular@grid12x3",
        "adaptive@grid12x3",
    ]
    arms += [f"popular@{FLOW}", f"adaptive@{FLOW}", f"adaptive@categories20+{FLOW}"]
    tables = by_log(arms, goal="ranking")
    print_table(
        ["NDCG@10 (MSE)", *REAL_LOGS, "seconds"],
        [
            [
                arm,
                *(f"{t.ndcg[arm]:.3f} ({t.mse[arm]:.3f})" for t in tables),
                f"{np.mean([t.seconds[arm] for t in tables]):.0f}",
            ]
            for arm in arms
        ],
    )
    gains = [table.ndcg - table.ndcg["none"] for table in tables]
    print_table(
        ["Gain in NDCG@10 over none, as a multiple", *REAL_LOGS],
        [
            [f"{arm} against {rival}", *(f"{gain[arm] / gain[rival]:.1f}" for gain in gains)]
            for arm, rival in (
                (f"adaptive@{FLOW}", "popular"),
                ("adaptive@grid12x3", "popular@grid12x3"),
            )
        ],
    )


def assumptions():
    arms = ["popular", f"popular@{FLOW}", f"adaptive@{FLOW}"]
    rows = []
    for name, options in {
        "name popular items first": {"naming": "popular"},
        "miss a third of their taps": {"missed_taps": 1 / 3},
    }.items():
        results = [
            coldstart.evaluate(log, arms, **PROTOCOL, **options).to_dict() for _, log in real_logs()
        ]
        for arm in arms[1:]:
            leads = [result["differences"]["ndcg"][arm] for result in results]
            rows.append(
                [
                    name,
                    arm,
                    *(
                        "{difference:+.3f} ({low:+.3f} to {high:+.3f})".format_map(lead)
                        for lead in leads
                    ),
                ]
            )
    print_table(["People who", "Arm", *REAL_LOGS], rows)


def factors_alone(log):
    """With no categories or neighbours, which is what a model file of version 1 holds."""
    parameters = coldstart.fit(replace(log, catalogue=Catalogue())).parameters
    return coldstart.Model(replace(parameters, neighbours=Neighbours.none(len(log.items))))


def as_top_ratings(log):
    model = factors_alone(log)

    def score(profile):
        scores = np.zeros(len(log.items))
        picks = model.fold_in(dict.fromkeys(profile.favourites, model.scale.high)).recommend(300)
        scores[log.items.positions(picks["item"])] = picks.score
        return scores

    return score


def genre_share(log, profile_of):
    """Five favourites are drawn from a genre's 25 most liked, twenty times for each genre."""
    rng, shares = np.random.default_rng(0), []
    likes = np.bincount(log.item_codes, log.values >= log.like_threshold)
    for genre in GENRES:
        members = {key for key, names in log.catalogue.categories.items() if genre in names}
        best = [
            item
            for item in log.items.ids[np.argsort(-likes, kind="stable")]
            if str(item) in members
        ][:25]
        for _ in range(20):
            picks = profile_of([best[at] for at in rng.permutation(len(best))[:5]]).top()
            shares.append(np.mean([str(item) in members for item in picks]))
    return np.mean(shares)


def niches():
    rows = []
    for name, log in real_logs():
        model, plain = coldstart.fit(log), factors_alone(log)
        ways = {
            "as top ratings, by the factors alone": (
                lambda five, m=plain: m.fold_in(dict.fromkeys(five, m.scale.high)),
                as_top_ratings,
            ),
            "as favourites": (lambda five, m=model: m.fold_in(favourites=five), None),
        }
        for way, (profile_of, recommender) in ways.items():
            ndcg = coldstart.evaluate(
                log, "none@search5", recommender=recommender, **PROTOCOL
            ).results.ndcg[0]
            rows.append(
                [
                    name,
                    way,
                    f"{genre_share(log, profile_of):.0%}" if model.categories else "",
                    f"{ndcg:.3f}",
                ]
            )
    print_table(
        ["Log", "Five favourites", "Top ten in their genre", "NDCG@10 from real users' five"], rows
    )


if __name__ == "__main__":
    run_parts(flows, niches, assumptions)
