"""Flows and goals on the real logs: the random split, seeds 0 to 19."""

import numpy as np
from common import REAL_LOGS, print_table, real_logs, run_parts

import coldstart

FLOW = "search3+grid12x2"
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
    still = by_log([f"adaptive@{FLOW}"], goal="ranking", grow=False)
    arms.append(f"adaptive@{FLOW}, `--no-grow`")
    for table, own in zip(tables, still, strict=True):
        table.loc[arms[-1]] = own.iloc[0]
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


if __name__ == "__main__":
    run_parts(flows, assumptions)
