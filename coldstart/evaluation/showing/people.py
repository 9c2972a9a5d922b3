"""The part of a report that follows three new users through each arm."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape

from coldstart.evaluation.running.portraits import Entry, Portrait, SeenScreen
from coldstart.evaluation.showing.html import note, side_by_side, tag
from coldstart.onboarding.kinds import KINDS

People = Mapping[str, Mapping[str, Portrait]]  # by arm, and then by taste

_TASTES = {
    "mainstream": "A mainstream user, who likes what many like",
    "niche": "A niche user, who likes what few know",
    "mixed": "A mixed user, who likes some of each",
}


def sections(people: People, decided: Sequence[str], implicit: bool) -> Iterator[str]:
    """The `decided` arms stand side by side, and the others wait behind a click."""
    if not (tastes := people[decided[0]]):
        return
    yield tag("h2", "What three new users would get")
    yield note(
        "They are users from the log, chosen by their likes before any sign-up was tried. Their "
        "replies are simulated from it, less the part that was kept for testing. "
        "A pick marked ✓ is one that they really liked; the others "
        "they did not like, or have not met. Three people illustrate, and prove nothing."
    )
    for taste, portrait in tastes.items():
        yield tag("h3", f"{_TASTES[taste]} ({portrait['likes']:,} likes in the log)")
        yield side_by_side(_visit(arm, people[arm][taste], implicit) for arm in decided)
        if others := [
            _visit(arm, people[arm][taste], implicit) for arm in people if arm not in decided
        ]:
            yield f"<details><summary>In the other arms</summary>{side_by_side(others)}</details>"


def _visit(arm: str, portrait: Portrait, implicit: bool) -> str:
    screens = "".join(_screen(screen, implicit) for screen in portrait["screens"])
    screens = screens or tag("p", "No questions.", "rest")
    picks = "".join(
        f"<li>{tag('mark', pick['title'] + ' ✓') if pick['liked'] else escape(pick['title'])}</li>"
        for pick in portrait["picks"]
    )
    ending = f"{tag('h5', 'Picks', 'picks')}<ol>{picks}</ol>"
    return f'<section class="visit">{tag("h4", arm)}{screens}{ending}</section>'


def _screen(screen: SeenScreen, implicit: bool) -> str:
    """What the user gave comes first, and then what they skipped or passed over."""
    kind, entries = KINDS[screen["kind"]], screen["entries"]

    def is_given(entry: Entry) -> bool:
        return entry["said"] is not None if kind.one_by_one else bool(entry["said"])

    def with_reply(entry: Entry) -> str:
        said = entry["said"]
        if isinstance(said, bool):
            said = "liked" if said else "disliked"
        reply = said if isinstance(said, str) else f"{said:g}"
        return f"{entry['title']}: {reply}" if kind.one_by_one else entry["title"]

    given = " · ".join(with_reply(entry) for entry in entries if is_given(entry))
    rest = " · ".join(entry["title"] for entry in entries if not is_given(entry))
    is_search = kind.shows == "nothing"
    heading = "A search" if is_search else kind.in_words(len(entries), 1, implicit).capitalize()
    verb = "Named" if is_search else "Said" if kind.one_by_one else "Chose"
    lines = [
        f"<p>{verb}: {tag('b', given) or 'nothing'}</p>",
        tag("p", rest and f"{'Skipped' if kind.one_by_one else 'Passed over'}: {rest}", "rest"),
    ]
    return tag("h5", heading) + "".join(lines)
