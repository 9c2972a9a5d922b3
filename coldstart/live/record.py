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
            (how many they reached), `seconds`, `searched` (whether they got past a search), and
            how many replies of each kind they gave.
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
        """For the package's own use: every visitor."""
        return self._visits(in_test=False)

    @cached_property
    def visits_in_test(self) -> Visits:
        """For the package's own use; `outcomes` has the same table.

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
        everyone = frame.visitor[~frame.is_picks].nunique()
        tests = [split for split in frame.split.cat.categories if len(planned_in(split)) > 1]
        if in_test and 0 < len(tests) < len(frame.split.cat.categories):
            frame = _from_first_screen_in(frame, tests)
        table, in_two_arms = _by_visitor(frame)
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
    """The screens and the picks, with each list of replies as its length."""
    table = table.filter(pc.is_in(table["event"], pa.array(["screen", "picks"])))
    columns = {name: table[name] for name in ("visitor", "time")}
    columns |= {name: pc.dictionary_encode(table[name]) for name in ("arm", "split", "kind")}
    columns["is_picks"] = pc.equal(table["event"], "picks")
    columns["screen"] = table["screen"].fill_null(-1).cast(pa.int16())
    for name in _COUNTED:
        lengths = pc.list_value_length(pc.struct_field(table["said"], name))
        columns[name] = lengths.fill_null(0).cast(pa.int16())
    return pa.table(columns)


def _from_first_screen_in(lines: "pd.DataFrame", splits: list[str]) -> "pd.DataFrame":
    """Each visitor's lines from their first screen under one of these splits."""
    times = lines.time.where(lines.split.isin(splits))
    return lines[lines.time >= times.groupby(lines.visitor, observed=True).transform("min")]


def _by_visitor(lines: "pd.DataFrame") -> tuple["pd.DataFrame", int]:
    """The table of `Visits`, and how many were seen in two arms."""
    who, size = lines.visitor.cat.codes.to_numpy(), len(lines.visitor.cat.categories)
    times, is_picks = lines.time.to_numpy(), lines.is_picks.to_numpy()

    def extreme(which: np.ufunc, values: Untyped, among: Untyped, empty: float) -> Untyped:
        found = np.full(size, empty)
        which.at(found, who[among], np.asarray(values)[among].astype(float))
        return found

    def line_at(moments: Untyped, among: Untyped) -> Untyped:
        return extreme(np.maximum, np.arange(len(who)), among & (times == moments[who]), -1.0)

    every, arms = np.ones(len(who), bool), lines.arm.cat.codes
    started = extreme(np.minimum, times, ~is_picks, np.inf)
    ended = extreme(np.minimum, times, is_picks & (times >= started[who]), np.inf)
    # What was said by the first picks counts, and not the feedback on them.
    said_at = np.where(np.isinf(ended), extreme(np.maximum, times, every, -np.inf), ended)
    furthest = extreme(np.maximum, lines.screen, ~is_picks, -1.0)
    is_in_one = extreme(np.minimum, arms, every, np.inf) == extreme(np.maximum, arms, every, -1.0)
    has_started, is_shown = np.isfinite(started), ~is_picks & (lines.kind != "done").to_numpy()
    kept = np.flatnonzero(has_started)
    kept = kept[np.argsort(started[kept], kind="stable")]
    first, last = (
        lines.iloc[line_at(*where)[kept].astype(int)].reset_index(drop=True)
        for where in ((started, ~is_picks), (said_at, every))
    )
    searched_at = extreme(np.minimum, lines.screen, (lines.kind == "search").to_numpy(), np.inf)
    table = first[["visitor", "arm", "split"]].assign(
        visitor=first.visitor.astype(str),
        started=started[kept],
        finished=np.isfinite(ended[kept]),
        screens=extreme(np.maximum, lines.screen, is_shown, -1.0)[kept].astype(int) + 1,
        seconds=np.where(np.isfinite(ended[kept]), ended[kept] - started[kept], np.nan),
        searched=((searched_at < furthest) | np.isfinite(searched_at + ended))[kept],
    )
    return table.join(last[_COUNTED]), int((has_started & ~is_in_one).sum())
