"""The library's messages name Python keywords. On the command line they name flags."""

import re

# A keyword between backticks, perhaps with a value: `implicit=True`, `member=` or `max_users`.
_KEYWORD = re.compile(r"`([a-z_]+)(?:=([^`]*))?`")
_OPPOSITES = {"implicit": "--explicit", "header": "--no-header", "wide": "--long"}
_PHRASES = {
    "`item_column=` and `title_column=` in read_catalogue": "--items-columns",
    "`encoding=` in read_catalogue": "--items-encoding",
}


def with_flags(message: str) -> str:
    for python, flag in _PHRASES.items():
        message = message.replace(python, flag)
    return _KEYWORD.sub(_flag, message)


def _flag(keyword: re.Match[str]) -> str:
    name, value = keyword[1], (keyword[2] or "").strip("'\"")
    flag = f"--{name.replace('_', '-')}"
    if value == "False":
        return _OPPOSITES.get(name, f"--no-{flag[2:]}")
    if value in ("", "True"):
        return flag
    return f"{flag} '{value}'" if " " in value else f"{flag} {value}"
