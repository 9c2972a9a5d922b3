"""The names, words and patterns of `knowledge.toml`."""

import re
import tomllib
from functools import cache
from importlib import resources

KNOWLEDGE = tomllib.loads(
    resources.files(__package__).joinpath("knowledge.toml").read_text("utf-8")
)


def words(kind: str) -> list[str]:
    return [word.strip() for word in KNOWLEDGE["words"][kind].split(",")]


@cache
def pattern(kind: str) -> re.Pattern[str]:
    return re.compile(KNOWLEDGE["patterns"][kind], re.IGNORECASE)
