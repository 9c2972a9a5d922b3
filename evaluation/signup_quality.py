"""Flows on the real logs, under the future protocol."""

from common import all_logs, print_table, run_parts

import coldstart

FLOW = "search3+grid12x2"


def flows():
    arms = ["none", "none@search3", f"popular@{FLOW}", f"adaptive@{FLOW}"]
    tables = {
        name: coldstart.evaluate(log, arms, seeds=5, against="none").results.set_index("strategy")
        for name, log in all_logs()
    }
    print_table(
        ["NDCG@10", *tables],
        [[arm, *(f"{table.ndcg[arm]:.3f}" for table in tables.values())] for arm in arms],
    )


if __name__ == "__main__":
    run_parts(flows)
