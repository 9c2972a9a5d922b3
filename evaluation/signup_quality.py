"""Flows on the real logs, under the future protocol."""

import numpy as np
from common import FIGURES, all_logs, print_table, run_parts
from matplotlib.figure import Figure
from replays import FLOW, on_each_log

import coldstart

SHARES = 0, 0.2, 0.3, 0.4, 0.5, 1


def measure(replay):
    model, profiles = replay.model, replay.profiles(f"adaptive@{FLOW}")
    idle = model.interview(flow=FLOW)
    while idle.next_screen():
        idle.pick()
    return {
        "most liked": replay.most_liked(),
        "favourites": replay.ours(replay.profiles("none@search3")),
        "popular": replay.ours(replay.profiles(f"popular@{FLOW}")),
        "adaptive": replay.ours(profiles),
        "no tap": replay.ours([idle.profile()] * len(profiles)),
        **{share: replay.ours(profiles, max_passed=share) for share in SHARES},
    }


def draw(logs):
    bars = {
        "most liked": ("No sign-up: the most-liked list", "#b6bdc9"),
        "favourites": ("Three favourites", "#a99bf7"),
        "adaptive": ("Three favourites and two grids", "#5b3df5"),
    }
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(logs))
    for at, (name, (label, colour)) in enumerate(bars.items()):
        heights = [figures[name] for figures in logs.values()]
        drawn = axes.bar(places + 0.27 * (at - 1), heights, 0.25, color=colour, label=label)
        axes.bar_label(drawn, fmt="%.2f", fontsize=9)
    axes.set_xticks(places, list(logs))
    axes.set_ylabel("NDCG@10 of the picks")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(FIGURES / "sign-ups.png", dpi=110)


def recommended():
    draw(logs := on_each_log(measure))

    def row(label, name, over=None):
        figures = (
            f"{at[name] / at[over]:.2f}" if over else f"{at[name]:.3f}" for at in logs.values()
        )
        return [label, *figures]

    print_table(
        ["", *logs],
        [
            row("NDCG@10 of the most-liked list", "most liked"),
            row("NDCG@10 after the recommended flow", "adaptive"),
            row("That flow, over the most-liked list", "adaptive", "most liked"),
            row("That flow, over three favourites alone", "adaptive", "favourites"),
            row("`adaptive` over `popular`, on its screens", "adaptive", "popular"),
            row("A user who taps nothing, over the most-liked list", "no tap", "most liked"),
        ],
    )
    print_table(
        ["`max_passed`: NDCG@10 over no limit", *logs],
        [row(share, share, 1) for share in SHARES[:-1]],
    )


def temporal():
    """On the users who joined last. Every seed has the same users, so three are enough."""
    arms, columns = ["none", f"adaptive@{FLOW}"], {}
    for name, log in all_logs():
        if log.times is not None:
            table = coldstart.evaluate(log, arms, seeds=3, split="temporal").results
            flow = table.iloc[1]
            columns[name] = [
                *map("{:.3f}".format, table.ndcg),
                f"{1 + flow.change:.2f}",
                f"{1 + flow.change_low:.2f} to {1 + flow.change_high:.2f}",
            ]
    labels = [
        "NDCG@10 with no sign-up",
        "After the flow",
        "The flow, over no sign-up",
        "Its 95 % interval",
    ]
    print_table(["The latest users", *columns], zip(labels, *columns.values(), strict=True))


def already_known():
    """`evaluate` counts them for 60 users a seed, so no more are interviewed."""
    arms, columns = [f"adaptive@{FLOW}", "none"], {}
    for name, log in all_logs():
        table = coldstart.evaluate(log, arms, seeds=5, max_users=60, against=arms[0]).results
        columns[name] = [f"{share:.0%}" for share in table.already_known]
    labels = ["Known after the flow", "Known with no sign-up"]
    print_table(["Share of the picks", *columns], zip(labels, *columns.values(), strict=True))


def by_log(arms, **options):
    options |= {
        "seeds": 5,
        "max_users": 1000,
        "against": arms[0],
        "grow": options.get("grow", True),
    }
    return {
        name: coldstart.evaluate(log, arms, **options).results.set_index("strategy")
        for name, log in all_logs()
    }


def cell(row):
    return f"{row.ndcg:.3f}" + ("" if np.isnan(row.mse) else f" ({row.mse:.3f})")


def flows():
    arms = [
        "none",
        "popular",
        "adaptive",
        "adaptive@thumbs10",
        "none@categories20",
        "none@search3",
        "none@search5",
        "popular@grid12x3",
        "adaptive@grid12x3",
        "adaptive@search5+grid12",
        f"popular@{FLOW}",
        f"adaptive@{FLOW}",
        f"adaptive@categories20+{FLOW}",
    ]
    tables, still = by_log(arms, goal="ranking"), by_log([f"adaptive@{FLOW}"], grow=False)
    arms.append(f"adaptive@{FLOW}, `--no-grow`")
    for name, table in tables.items():
        table.loc[arms[-1]] = still[name].iloc[0]
    print_table(
        ["NDCG@10 (MSE)", *tables, "seconds"],
        [
            [
                arm,
                *(cell(table.loc[arm]) for table in tables.values()),
                f"{np.mean([table.seconds[arm] for table in tables.values()]):.0f}",
            ]
            for arm in arms
        ],
    )


def assumptions():
    arms, rows = ["none@search3", f"adaptive@{FLOW}"], []
    for name, options in {
        "People name popular items first": {"naming": "popular"},
        "People miss a third of their taps": {"missed_taps": 1 / 3},
        "Half of the log is their past": {"known": 0.5},
        "`pass_weight=0`": {"pass_weight": 0},
        "`pass_weight=1`": {"pass_weight": 1},
    }.items():
        tables = by_log(arms, **options)
        rows.append([name, *(f"{t.ndcg.iloc[1] / t.ndcg.iloc[0]:.2f}" for t in tables.values())])
    print_table(["The recommended flow over three favourites alone, if", *tables], rows)


if __name__ == "__main__":
    run_parts(recommended, temporal, already_known, flows, assumptions)
