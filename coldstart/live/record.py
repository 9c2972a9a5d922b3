"""`Record`: what `serve --record` kept, read back by visitor."""

import json
import os
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.base.files import PathLike
from coldstart.live.assignment import planned_in
from coldstart.live.reading import SAID, Lines, is_packed, record_files
from coldstart.onboarding.replies import known_only

if TYPE_CHECKING:
    import pandas as pd

    from coldstart.model import Model
    from coldstart.onboarding import Profile

_COUNTED = [field.name for field in SAID]


class Visits(NamedTuple):
    """A record's visitors, and what was left out.

    Attributes:
        table: A row for each visitor: `visitor`, `arm`, `split`, `started`, `finished`, `screens`
            (reached in their first arm), `seconds`, `searched` (whether they got past a search),
            and how many replies of each kind they gave.
        in_two_arms: How many visitors were later seen in another arm. They count in their first.
        torn_lines: How many lines could not be read.
        outside_test: How many visitors came only while there was no test.
        skipped: For each file that was not read, its name and the reason.
    """

    table: "pd.DataFrame"
    in_two_arms: int
    torn_lines: int
    outside_test: int = 0
    skipped: tuple[str, ...] = ()


class Record:
    """The record of a live test. A visitor counts from their first screen.

    Args:
        folder: That of `serve --record`, or one of its files. They may have been rotated or packed.

    Raises:
        InputError: If it holds no record.
    """

    def __init__(self, folder: PathLike) -> None:
        self._path = Path(folder).expanduser()
        self.name = self._path.name
        files = record_files(self._path)
        for skipped in files.skipped:
            warnings.warn(f"skipped {skipped}", stacklevel=2)
        if not files.own:
            raise InputError(f"{folder} holds no record; `coldstart serve --record` writes one")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. An earlier release kept its files' names, and not their folder's."""
        if "_files" in state:
            shared = Path(os.path.commonpath(state.pop("_files")))
            named = (path for path in (shared, *shared.parents) if path.name == state["name"])
            state["_path"] = next(named, shared)
            state |= {"visits_in_test": state["visits"]} if "visits" in state else {}
        vars(self).update(state)
        if self._path.exists():
            self._clear_cache()  # another release may have counted otherwise

    def _clear_cache(self) -> None:
        for cached in ("visits", "visits_in_test"):
            vars(self).pop(cached, None)

    @cached_property
    def visits(self) -> Visits:
        """Return the visits of every recorded visitor, for the package's own use."""
        return self._visits(in_test=False)

    @cached_property
    def visits_in_test(self) -> Visits:
        """Return the visits that `outcomes` compares, for the package's own use.

        If several arms were ever served together, it leaves out what was served alone.
        """
        return self._visits(in_test=True)

    def _visits(self, in_test: bool) -> Visits:
        files = record_files(self._path)
        lines = Lines(files.own)
        blocks = [_compact(table) for table in lines]
        if not blocks:
            raise InputError(f"the record {self.name} has no line that can be read")
        frame = pa.concat_tables(blocks).to_pandas(strings_to_categorical=True)
        del blocks
        everyone = frame.visitor[frame.event == "screen"].nunique()
        plans = {split: planned_in(split) for split in frame.split.cat.categories}
        tests = [split for split, shares in plans.items() if len(shares) > 1]
        if in_test and 0 < len(tests) < len(plans):
            frame = _from_first_screen_in(frame, tests)
        table = _by_visitor(frame)
        # With shares of 0 and 100, a new visitor has nobody to be compared with.
        drawn = table.split.isin(
            [at for at in tests if np.count_nonzero([*plans[at].values()]) > 1]
        )
        if in_test and drawn.any():
            table = table[drawn | table.split.isna()].reset_index(drop=True)
        in_two_arms = int(table.pop("crossed").sum())
        return Visits(table, in_two_arms, lines.torn, everyone - len(table), files.skipped)

    def profiles(self, model: "Model") -> Iterator[tuple[str, "Profile"]]:
        """Fold each visitor's latest replies into a model, such as one that was retrained since.

        Those of a finished sign-up come before those of a later one that was not finished.

        Args:
            model: Items and categories that it lacks are left out.

        Returns:
            Pairs of a visitor's id and their profile.
        """
        latest: dict[str, tuple[tuple[bool, float], Any]] = {}
        for table in Lines(record_files(self._path).own):
            table = table.filter(pc.is_valid(table["said"]))
            rows = (table[name].to_pylist() for name in ("visitor", "event", "time"))
            for visitor, event, time, said in zip(*rows, table["said"], strict=True):
                # Opening the page again must not wipe a finished sign-up.
                standing = event == "picks", time
                if visitor not in latest or standing >= latest[visitor][0]:
                    latest[visitor] = standing, said
        for visitor, (_, scalar) in latest.items():
            said = {name: entries or [] for name, entries in scalar.as_py().items()}
            said["answers"] = [(one["item"], one["rating"]) for one in said["answers"]]
            said = known_only(model.parameters, said)
            yield visitor, model.fold_in(dict(said.pop("answers")), **said)

    def forget(self, visitor: str) -> int:
        """Remove one visitor. Their lines are blanked in place, so the server can go on writing.

        Args:
            visitor: Their id.

        Returns:
            How many lines there were.

        Raises:
            InputError: If a file is packed or cannot be opened, before anything is changed.
        """
        files = record_files(self._path)
        if closed := [*files.closed, *filter(is_packed, files.own)]:
            raise InputError(
                f"unpack {closed[0]} first, or move it away: it may hold the visitor, and cannot "
                "be changed in place"
            )
        mark, count = b'"visitor":' + json.dumps(str(visitor)).encode(), 0
        for path in files.own:
            with Path(str(path)).open("r+b") as file:
                while line := file.readline():
                    if mark in line:
                        file.seek(-len(line), 1)
                        file.write(b" " * len(line.rstrip(b"\n")))
                        count += 1
        self._clear_cache()
        return count


def _compact(table: Untyped) -> Untyped:
    """The lines, with each list of replies as its length."""
    columns = {name: table[name] for name in ("visitor", "time")}
    for name in ("arm", "split", "event", "kind", "after"):
        columns[name] = pc.dictionary_encode(table[name])
    columns["screen"] = table["screen"].fill_null(-1).cast(pa.int16())
    for name in _COUNTED:
        lengths = pc.list_value_length(pc.struct_field(table["said"], name))
        columns[name] = lengths.fill_null(0).cast(pa.int16())
    return pa.table(columns)


def _from_first_screen_in(lines: "pd.DataFrame", splits: list[str]) -> "pd.DataFrame":
    """Each visitor's lines from their first screen under one of these splits."""
    times = lines.time.where(lines.split.isin(splits))
    since = times.groupby(lines.visitor, observed=True).transform("min")
    return lines[lines.time >= since].reset_index(drop=True)


def _by_visitor(lines: "pd.DataFrame") -> "pd.DataFrame":
    """The table of `Visits`, and whether each visitor `crossed` to another arm."""
    who, size = lines.visitor.cat.codes.to_numpy(), len(lines.visitor.cat.categories)
    times, screens, arms = (at.to_numpy() for at in (lines.time, lines.screen, lines.arm.cat.codes))
    is_screen, is_picks = ((lines.event == event).to_numpy() for event in ("screen", "picks"))

    def extreme(which: np.ufunc, values: Untyped, among: Untyped) -> Untyped:
        found = np.full(size, np.inf if which is np.minimum else -1.0)
        which.at(found, who[among], values[among].astype(float))
        return found

    def line_at(which: np.ufunc, among: Untyped) -> Untyped:
        """Each visitor's earliest or latest of these lines; -1 if they have none."""
        is_then = among & (times == extreme(which, times, among)[who])
        return extreme(np.maximum, np.arange(len(who)), is_then).astype(int)

    first = line_at(np.minimum, is_screen)
    started, is_own_arm = times[first], arms == arms[first][who]
    # What was said by the first picks counts, and not the feedback on them.
    picks = line_at(np.minimum, is_picks & (times >= started[who]))
    finished, furthest = picks >= 0, extreme(np.maximum, screens, is_screen)
    # Of one who left, the furthest screen counts, as opening the page again starts with no replies.
    is_furthest = is_screen & (screens == furthest[who])
    arrival, last = line_at(np.minimum, is_furthest), line_at(np.maximum, is_furthest)
    is_shown = is_screen & is_own_arm & (lines.kind != "done").to_numpy()
    searched_at = extreme(np.minimum, screens, (lines.kind == "search").to_numpy())
    table = lines[["visitor", "arm", "split"]].take(first).reset_index(drop=True)
    table = table.assign(
        visitor=table.visitor.astype(str),
        started=started,
        finished=finished,
        screens=extreme(np.maximum, screens, is_shown).astype(int) + 1,
        seconds=np.where(finished, times[picks] - started, np.nan),
        searched=(searched_at < furthest) | (np.isfinite(searched_at) & finished),
        crossed=np.bincount(who[~is_own_arm], minlength=size) > 0,
        **{name: lines[name].to_numpy()[np.where(finished, picks, last)] for name in _COUNTED},
    )
    # Taps on the screen where they left are known only from their requests for more tiles.
    taps = lines.loc[lines.after.notna() & ~finished[who], ["visitor", "after", "time"]]
    taps = taps.sort_values("time").drop_duplicates(["visitor", "after"]).index.to_numpy()
    late = np.bincount(who[taps], times[taps] >= times[arrival][who[taps]], size).astype(int)
    with_late = np.maximum(table.liked, lines.liked.to_numpy()[arrival] + late)
    table["liked"] = table.liked.where(finished, with_late)
    return table.take(np.flatnonzero(first >= 0)).sort_values(
        "started", kind="stable", ignore_index=True
    )
