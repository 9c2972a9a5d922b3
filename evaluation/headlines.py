"""The README's headline figures, each read from its own cell of a study's table."""

import re

BLOCK = re.compile(r"<!-- (headlines|limits) -->\n.*?(?=<!-- end -->)", re.DOTALL)
PAGE, GRID = "docs/benchmarks.md", "a grid of 12 (99th percentile), 100,000 items"


def cells(page, label, column=slice(None)):
    """The cells after the first, in each row of the benchmarks that starts with `label`."""
    rows = re.findall(rf"^\| {re.escape(label)} \| (.*) \|$", page, re.MULTILINE)
    if not rows:
        raise SystemExit(f"the benchmarks have no row {label!r}")
    return [row.split(" | ")[column] for row in rows]


def span(figures):
    return f"{min(figures, key=float)} to {max(figures, key=float)}"


def headlines(page):
    def on_the_logs(label):
        return span(cells(page, label)[0])

    over_nothing = on_the_logs("That flow, over the most-liked list")
    over_favourites = on_the_logs("That flow, over three favourites alone")
    over_popular = on_the_logs("`adaptive` over `popular`, on its screens")
    latest = on_the_logs("The flow, over no sign-up")
    small, (grid,) = span(cells(page, "100 users", -1)), cells(page, GRID, 0)
    ((_, proven, _, longest, _),) = cells(page, "exact")
    return f"""
- On four public logs, the picks score [{over_nothing} times]({PAGE}#the-recommended-sign-up) \
what the most-liked list does, and {over_favourites} times three favourites alone. Most of the \
gain comes from asking at all: adaptive tiles score {over_popular} times what popular ones do.
- For the users who joined last, in the two logs with times, they score [{latest} times]\
({PAGE}#the-latest-users-and-known-picks) what no sign-up does.
- With 100 users and item descriptions, they score [{small} times]({PAGE}#a-small-log-or-none) the \
better of TF-IDF and LightFM.
- With 100,000 items, 99 grids in 100 take [at most {grid}]({PAGE}#speed).
- The exact solver proves its choice of items optimal on [{proven} test problems]\
({PAGE}#exact-selection), the slowest in {longest} s.

"""


def limits(page):
    known = span([share.rstrip("%") for share in cells(page, "Known after the flow")[0]])
    return f"""
- Users already know [{known} %]({PAGE}#the-latest-users-and-known-picks) of the picks that they \
would be shown. NDCG@10 leaves those out; `evaluate --details` counts them.

"""
