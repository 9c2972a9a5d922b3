"""Wording a live test's verdict, or the alarm that takes its place."""

import math

import pandas as pd

from coldstart.statistics import Decision


class Comparison(Decision):
    """A difference, and the two means that it lies between: those of the visitors compared."""

    mean: float
    control_mean: float


def verdict_of(comparisons: list[Comparison], metrics: pd.DataFrame) -> str:
    """A sentence for each comparison, which are those of the first metric."""
    if metrics.columns.empty:
        return (
            "No verdict, as there is no metric. Give your own figures by --results, or compare "
            "how many finished by --metric finished."
        )
    is_share = bool(metrics.iloc[:, 0].isin([0, 1]).all())
    sentences = [_sentence(comparison, is_share) for comparison in comparisons]
    return "\n".join(sentences) or "No verdict, as there is only one arm."


def _sentence(test: Comparison, is_share: bool) -> str:
    arm, control = test["arm"], test["against"]
    if math.isnan(test["p_value"]):
        return (
            f"Cannot tell {arm} from {control}: each needs two visitors or more, one a row, "
            "from a time when both were served."
        )
    scale, unit, points, places = (100, " %", " points", 0) if is_share else (1, "", "", 2)
    mean, base, low, high = (
        scale * figure for figure in (test["mean"], test["control_mean"], test["low"], test["high"])
    )
    if 1e-9 < high - low < math.inf:  # enough decimals for the interval to span eight steps
        places = max(places, math.ceil(math.log10(8 / (high - low))))
    form = f"z,.{places}f"
    evidence = (
        f"{test['metric']} is {mean:{form}}{unit} against {base:{form}}{unit} (the difference's "
        f"interval is {low:+{form}} to {high:+{form}}{points}, p = {test['p_value']:.2g})"
    )
    if test["p_value"] >= 0.05:
        return f"Cannot tell {arm} from {control} so far: {evidence}."
    return f"{arm} is {'higher' if mean > base else 'lower'} than {control}: {evidence}."


def alarm_of(counts: dict[str, int], expected: dict[str, float], p_value: float) -> str:
    sizes = "; ".join(
        f"{arm} has {counts[arm]:,} visitors, where {count:,.0f} were expected"
        for arm, count in expected.items()
    )
    return (
        f"Alarm: the split is uneven (p = {p_value:.2g}), so there is no verdict. {sizes}. Look "
        "for visitors who were lost or sent to one arm, or give the shares that were meant."
    )
