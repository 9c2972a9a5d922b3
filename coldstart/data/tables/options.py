"""The options that override what the readers would guess."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypedDict, cast

from coldstart.base.errors import InputError, check_options

_DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
    "spaces": " ",
}


class FormatOptions(TypedDict, total=False):
    """The fields of `Format`, as keyword arguments."""

    delimiter: str | None
    header: bool | None
    encoding: str | None
    decimal: str | None
    date_order: str | None
    member: str | None


@dataclass(frozen=True)
class Format:
    """How a file is written. None leaves the matter to be worked out.

    `member` names a file inside a zip or folder, or a sheet of a workbook.
    """

    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    member: str | None = None

    @classmethod
    def of(cls, function: str, options: FormatOptions, others: Sequence[str] = ()) -> "Format":
        """Take a reader's `**options`, and refuse any that is not ours or one of its `others`."""
        own = FormatOptions.__annotations__
        check_options(function, options, [*own, *others])
        return cls(**cast(FormatOptions, {name: options.get(name) for name in own}))

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"the date order must be 'dmy' or 'mdy', not {self.date_order!r}")
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if not delimiter or set(delimiter) & set('"\r\n'):
                raise InputError(f"{self.delimiter!r} cannot be a delimiter")
            object.__setattr__(self, "delimiter", delimiter)


class ReaderHints(NamedTuple):
    """What kind of table a reader expects, which settles what the file alone cannot.

    Attributes:
        name: A pattern for the name of the file to take from an archive or folder.
        spaces: Whether a space may be guessed to be the delimiter.
        log: Whether to refuse the shapes of log that are no table.
        stray_commas: Whether a line's surplus fields belong to its last one.
        how_to_decode: The option that names this file's encoding.
        unwanted: A pattern for files that are no part of the table, where a folder has others.
    """

    name: str = "^$"
    spaces: bool = True
    log: bool = False
    stray_commas: bool = False
    how_to_decode: str = "`encoding=`"
    unwanted: str = "^$"
