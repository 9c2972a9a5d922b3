"""Tables of text, which the terminal and the HTML pages share."""

import math
from collections.abc import Sequence

from coldstart.statistics import LABELS, Decision

Table = tuple[list[str], list[list[str]]]  # the headings, and the rows


def is_known(value: object) -> bool:
    return isinstance(value, int | float) and not math.isnan(value)


def text_table(table: Table) -> str:
    header, rows = table
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in [header, ["─" * width for width in widths], *rows]
    )


def differences_table(tests: Sequence[Decision], corner: str) -> Table | None:
    if not tests:
        return None
    header = [f"{corner} {tests[0]['against']}", "metric", "difference", "interval", "p"]
    return header, [
        [
            test["arm"],
            LABELS.get(test["metric"], test["metric"]),
            f"{test['difference']:+.4f}",
            f"{test['low']:+.4f} to {test['high']:+.4f}",
            f"{test['p_value']:.2g}",
        ]
        for test in tests
    ]
