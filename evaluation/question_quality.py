"""Every strategy on the real logs and on two synthetic extremes: holdout, k = 10, 20 seeds."""

import numpy as np
from common import FIGURES, print_table, real_logs
from matplotlib.figure import Figure
from synthetic import factor_log

import coldstart

AT_TEN = [
    "none",
    "random",
    "helf",
    "maxvol",
    "tree",
    "a-optimal",
    "d-optimal",
    "weighted-a-optimal",
]
AT_EVERY_K = {"popular": "#e08a00", "answer-aware": "#009e73", "adaptive": "#1f5fbf"}
COUNTS = [3, 5, 7, 10]


def at_ten(table):
    ten = table[table.k == 10]
    return ten.set_index(ten.strategy.str.removesuffix("@10"))


def by_strategy(title, tables, describe):
    print_table(
        [title, *tables],
        [
            [arm, *(describe(at_ten(table).loc[arm]) for table in tables.values())]
            for arm in [*AT_TEN, *AT_EVERY_K]
        ],
    )


def worth_ten_popular(table):
    """How many adaptive questions reach the MSE of ten popular ones, interpolated."""
    curve = table[table.strategy == "adaptive"]
    needed = np.interp(-at_ten(table).mse["popular"], -curve.mse, COUNTS, right=np.inf)
    return f"{needed:.1f}" if needed < np.inf else "over 10"


def draw(tables):
    figure = Figure(figsize=(12, 3.9), layout="constrained")
    for (name, table), axes in zip(tables.items(), figure.subplots(1, 3), strict=True):
        floor, goal = at_ten(table).mse[["none", "popular"]]
        for arm, colour in AT_EVERY_K.items():
            curve = table[table.strategy == arm]
            axes.plot(
                [0, *COUNTS], [floor, *curve.mse], "o-", color=colour, label=arm, markersize=4
            )
            margin = (curve.versus_popular_high - curve.versus_popular_low) / 2
            low, high = curve.mse - margin, curve.mse + margin
            axes.fill_between(COUNTS, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.axhline(goal, color=AT_EVERY_K["popular"], linestyle=":", linewidth=1)
        axes.set(title=name, xlabel="questions asked")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("new-user MSE (lower is better)")
    figure.axes[0].legend(frameon=False)
    figure.savefig(FIGURES / "questions.png", dpi=110)


def main():
    def results(log, counts):
        arms = [*(f"{arm}@10" for arm in AT_TEN), *AT_EVERY_K]
        options = {"seeds": 20, "split": "random", "protocol": "holdout"}
        return coldstart.evaluate(log, arms, counts, **options).results

    real = {name: results(log, COUNTS) for name, log in real_logs()}
    draw(real)
    dense = results(factor_log(1500, 120, density=0.95, rank=8), 10)
    by_strategy(
        "MSE (NDCG@10)",
        real | {"synthetic, 95 % dense": dense},
        lambda row: f"{row.mse:.3f} ({row.ndcg:.3f})",
    )
    lifts = (at_ten(table).loc["adaptive"] for table in real.values())
    rows = [
        [
            "Lift of `adaptive`",
            *(f"{row.lift:.2f} ({row.lift_low:.2f}–{row.lift_high:.2f})" for row in lifts),
        ]
    ]
    rows.append(
        ["Adaptive questions worth ten popular ones", *map(worth_ten_popular, real.values())]
    )
    covered = (f"{at_ten(table).coverage['adaptive']:.1%}" for table in real.values())
    print_table(["", *real], [*rows, ["Ratings inside `adaptive`'s 90 % intervals", *covered]])
    sparse = results(factor_log(6000, 3000, density=0.0015), 10).mse
    print(
        "On a synthetic log that is 0.15 % dense, with no popular items, hardly anybody can answer "
        f"anything: every strategy has an MSE from {sparse.min():.4f} to {sparse.max():.4f}."
    )


if __name__ == "__main__":
    main()
