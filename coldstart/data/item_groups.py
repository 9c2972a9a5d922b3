"""Which items share a series or a creator, and in what order a series runs."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from coldstart.base.arrays import Codes, Floats, Positions
from coldstart.data.catalogue import Catalogue
from coldstart.data.text import ARTICLES, words
from coldstart.data.vocabulary import Vocabulary

# As in "Catching Fire (The Hunger Games, #2)". A range, as on a boxed set, is no one part.
_NAMED_SERIES = re.compile(r"\(([^()#]+?),? *#(\d+(?:\.\d+)?)( ?[-–] ?\d)?")
_BRACKETS = re.compile(r"[(\[].*")
_STEM_END = re.compile(r"[:(\[]| - ")
FILLER = ARTICLES | {"and", "of", "in", "on", "to", "for", "from", "with", "at", "over"}
FILLER |= {"de", "du", "des", "di", "von", "und", "et", "no", "wa", "ga", "ni"}
_FRANCHISE_NEIGHBOURS = 5  # an item's closest, which join its franchise if their titles agree
_MARKS = "part|vol|volume|episode|chapter|season|book"
_SEQUEL_MARK = re.compile(rf"\d+|[ivx]+|{_MARKS}")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# A number after such a mark, or a small one that ends the title or comes before its subtitle.
_NUMBER = re.compile(
    rf"\b(?:{_MARKS})\.? (\d{{1,3}}|[ivx]+)\b|\w (\d|1[0-2]|[ivx]+)(?=:| - | ?[(\[]|, \w+ \(|$)",
    re.IGNORECASE,
)
_YEAR = re.compile(r"\((\d{4})\)\s*$")
_NEXT_CREATOR = re.compile(r"[;|/]|, ")
_NOBODY = {"", "various", "various artists", "unknown", "anonymous", "n/a", "none", "null"}


def series_of(title: str) -> tuple[str, ...]:
    """Guess a title's series: the one that it names, or else its first significant words."""
    named = "#" in title and _NAMED_SERIES.search(title)
    return _stem(named[1]) if named else _stem(_STEM_END.split(title, 1)[0]) or (title,)


def _number_of(title: str) -> float | None:
    if named := _NAMED_SERIES.search(title):
        return None if named[3] else float(named[2])
    found = _NUMBER.search(title)
    text = (found[1] or found[2]).lower() if found else ""
    return int(text) if text.isdecimal() else _ROMAN.index(text) + 1 if text in _ROMAN else None


def _stem(text: str) -> tuple[str, ...]:
    """Return the first two significant words, which the parts of a series usually share."""
    significant = [word for word in words(text) if word not in FILLER]
    is_numbered = len(significant) > 1 and _SEQUEL_MARK.fullmatch(significant[1])
    return tuple(significant[: 1 if is_numbered else 2])


def _ending(title: str) -> tuple[str, ...]:
    """Return a title's last two words, if both are significant."""
    last = words(_BRACKETS.sub("", title))[-2:]
    return tuple(last) if len(last) == 2 and all(map(_is_significant, last)) else ()


def _is_significant(word: str) -> bool:
    return word.isalpha() and word not in FILLER


def first_creator(text: str) -> str:
    """Return the first person in a list of creators. "King, Stephen" is one person."""
    first = _NEXT_CREATOR.split(text, 1)[0].strip()
    name = (first if " " in first else re.split(r"[;|]", text)[0].strip()).casefold()
    return "" if name in _NOBODY else name


class ItemGroups:
    """Items grouped by series and by creator. Series are stated, or else guessed from titles.

    Attributes:
        series: For each item, the position of the first item of its series; its own if it has none.
        creators: Likewise, for the items of one creator.
        is_guessed: Whether the series come from titles. A guess may hold an item back by itself.
        confirmed_series: The series, split wherever only the titles' first words support a guess.
            A name in brackets, a shared creator or the same categories confirm it.
        by_kind: The confirmed "series" and the "creators", unless no two items share one.
        previous: For each item, the part that comes before it in its series, or −1.
        part_numbers: Its place in that order, from 1; 0 if it has none.
    """

    def __init__(self, items: Vocabulary, catalogue: Catalogue) -> None:
        keys = [str(item) for item in items]
        firsts = {text: first_creator(text) for text in set(catalogue.creators.values())}
        creators = [firsts.get(catalogue.creators.get(key, ""), "") for key in keys]
        titles = [catalogue.titles.get(key, "") for key in keys]
        self.is_guessed = catalogue.guess_series and not catalogue.series
        self._titles = titles if self.is_guessed else []
        series: list[Hashable] = [catalogue.series.get(key, "").casefold() for key in keys]
        confirmed = list(series)
        stems = [series_of(title) if title else () for title in self._titles]
        pairs = zip(stems, self._titles, strict=True)
        named = {stem for stem, title in pairs if "#" in title and _NAMED_SERIES.search(title)}
        for at, stem in enumerate(stems):
            # Two authors' titles may begin alike by chance, unless that is the name of a series.
            series[at] = stem and (stem, "" if stem in named else creators[at])
            support = (
                stem in named or creators[at] or frozenset(catalogue.categories.get(keys[at], ()))
            )
            confirmed[at] = stem and support and (series[at], support)
        self.series, self.confirmed_series = _groups(series), _groups(confirmed)
        self.creators, self._creator_names = _groups(creators), creators
        self.by_kind = {
            name: groups
            for name, groups in (("series", self.confirmed_series), ("creators", self.creators))
            if (groups != np.arange(len(keys))).any()
        }
        self.previous, self.part_numbers = np.full(len(keys), -1), np.zeros(len(keys), np.intp)
        members = defaultdict(list)
        for at in np.flatnonzero(np.bincount(self.series)[self.series] > 1).tolist():
            members[self.series[at]].append(at)
        for parts in members.values():
            if any(keys[at] in catalogue.parts for at in parts):
                self._put_in_order(parts, [catalogue.parts.get(keys[at]) for at in parts])
            else:
                self._put_in_order(parts, _ranks([titles[at] for at in parts]))

    def franchises(self, neighbours: Codes, similarities: Floats, by_titles: bool) -> Positions:
        """Join guessed series into franchises, such as "Pokémon Red" with "Pokémon Blue".

        Two items join if one is among the other's closest neighbours, and the first significant
        word of one title stands in the other. Where the log is too small to have neighbours, pass
        `by_titles`: the same first word is then enough, unless it is the brand. Failing that, so
        are the same last two words.
        """
        if not any(self._titles):
            return self.series
        items, columns = np.nonzero(similarities[:, :_FRANCHISE_NEIGHBOURS] > 0)
        others, (firsts, title_words) = neighbours[items, columns], self._words
        agree = [
            firsts[item] in title_words[other] or firsts[other] in title_words[item]
            for item, other in zip(items.tolist(), others.tolist(), strict=True)
        ]
        items, others = items[agree], others[agree]
        if by_titles:
            pairs = zip(firsts, self._creator_names, strict=True)
            alike = _groups([None if word in words(name) else word for word, name in pairs])
            is_alone = np.bincount(alike)[alike] == 1
            endings = zip(map(_ending, self._titles), is_alone, strict=True)
            alike[is_alone] = _groups([alone and ending for ending, alone in endings])[is_alone]
            items, others = np.append(items, np.arange(len(alike))), np.append(others, alike)
        ends = self.series[items], self.series[others]
        links = sparse.coo_array((np.ones(len(ends[0])), ends), (len(self.series),) * 2)
        return np.asarray(connected_components(links, directed=False)[1], np.intp)[self.series]

    @cached_property
    def _words(self) -> tuple[list[str | None], list[set[str]]]:
        """Each title's first significant word, and all its words outside any brackets."""
        every = [words(_BRACKETS.sub("", title)) for title in self._titles]
        significant = ((word for word in own if word not in FILLER) for own in every)
        return [next(own, None) for own in significant], list(map(set, every))

    def _put_in_order(self, parts: list[int], ranks: list[float | None]) -> None:
        """Link a series' parts. Editions share a number, and no part waits for a part 1.5."""
        ranked = sorted(
            (rank, at) for rank, at in zip(ranks, parts, strict=True) if rank is not None
        )
        last = -1
        for place, (rank, same) in enumerate(groupby(ranked, lambda pair: pair[0]), start=1):
            editions = [at for _, at in same]
            for at in editions:
                self.previous[at], self.part_numbers[at] = last, place
            if rank >= 1 and rank == math.floor(rank):
                last = editions[0]


def _ranks(titles: list[str]) -> list[float | None]:
    """Order a series by its titles' numbers, or by year, as a prequel may be Episode I.

    A first part seldom says so. Any other title with no number is a spin-off, and has no place.
    """
    numbers = list(map(_number_of, titles))
    if numbers.count(None) == len(numbers):
        return numbers
    years = [float(year[1]) for year in map(_YEAR.search, titles) if year]
    if len(years) == len(titles):
        return [
            year if number is not None or year == min(years) else None
            for year, number in zip(years, numbers, strict=True)
        ]
    if 1 not in numbers and numbers.count(None) == 1:
        return [1 if number is None else number for number in numbers]
    return numbers


def _groups(names: Sequence[Hashable]) -> Positions:
    firsts: dict[Hashable, int] = {}
    return np.array(
        [firsts.setdefault(name, at) if name else at for at, name in enumerate(names)], np.intp
    )
