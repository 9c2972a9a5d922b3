"""`Report`: what the reader guessed, warned of and left out."""

import warnings
from dataclasses import dataclass, field


@dataclass
class Report:
    """The reader's guesses and warnings, and how many rows it used, merged and dropped.

    `unit` says what was counted: the rows of a log, or the filled cells of a matrix.
    """

    guesses: dict[str, str] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    rows: int = 0
    merged: int = 0
    unit: str = "rows"

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            warnings.warn(message, stacklevel=2)

    def count(self, rows: int, unit: str = "rows") -> None:
        """Set the number of rows read, including those that were dropped before this call."""
        self.rows, self.unit = rows + sum(self.dropped.values()), unit

    def drop(
        self,
        reason: str,
        count: int,
        first: str | None = None,
        usual: bool = False,
        advice: str = "",
    ) -> None:
        """Count rows that were left out, and warn unless it is `usual` to leave them out.

        A guess that drops most of the file always warns. `advice` names the option that settles it.
        """
        if not count:
            return
        self.dropped[reason] = self.dropped.get(reason, 0) + count
        if not usual or (advice and 2 * count > self.rows):
            where = f" (first at {first})" if first else ""
            is_much = advice and 10 * count > self.rows > 0
            more = f"; that is {count / self.rows:.0%} of the file, so {advice}" if is_much else ""
            self.warn(f"left out {count:,} row{'s' * (count != 1)}: {reason}{where}{more}")
