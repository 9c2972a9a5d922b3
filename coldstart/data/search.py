"""Search by title or creator, which matches prefixes and forgives a typo."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from coldstart.base.arrays import Codes, Floats, Mask, Positions
from coldstart.base.errors import InputError
from coldstart.data.catalogue import Catalogue
from coldstart.data.text import ARTICLES, is_unspaced, spelled_out, words
from coldstart.data.vocabulary import Vocabulary

MAX_QUERY_LENGTH = 200
_MOST_WORDS = 8
# A result's score is the log of its number of ratings, plus these for how well it matches.
_WHOLE_WORD, _TYPO, _STARTS_SO, _WHOLE_TITLE = 0.7, -20.0, 1.0, 3.0
_SHORTEST_WITH_TYPO, _SHORTEST_WITH_TWO = 4, 8  # letters
_JOINERS = ("and", "n")
_ASIDE = re.compile(r"\s*[(\[][^()\[\]]*[)\]]")  # a year, a series or a title in another language
_YEAR = re.compile(r"\d{4}")
# A sequel is found by either way of writing its number.
_ROMAN = ("ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_OTHER_NUMERAL = {roman: str(number) for number, roman in enumerate(_ROMAN, 2)}
_OTHER_NUMERAL |= {digits: roman for roman, digits in _OTHER_NUMERAL.items()}
_LAST = chr(0x10FFFF)


def _words_of(text: str) -> list[str]:
    """Split text into words. A name with no letters, such as "!!!", is its own word."""
    return words(spelled_out(text)) or text.split()


def _significant_words(parts: list[str]) -> list[str]:
    """Drop articles and joiners, so that "The Guns N' Roses" is "Guns and Roses, The"."""
    inner = [word for word in parts[1:-1] if word not in _JOINERS]
    kept = [parts[0], *inner, parts[-1]] if len(parts) > 2 else parts
    return [word for word in kept if word not in ARTICLES] or parts


def _name(text: str) -> str:
    return "".join(_significant_words(_words_of(text)))


def _spellings(text: str) -> set[str]:
    """Every word by which a title or a creator may be looked for."""
    whole = _words_of(text)
    significant = [word for word in _significant_words(whole) if not _YEAR.fullmatch(word)]
    return {
        *whole,
        *(words(text) if spelled_out(text) != text else ()),
        *(part for part in text.split() if not any(map(str.isalnum, part))),
        *(_OTHER_NUMERAL[word] for word in whole[1:] if word in _OTHER_NUMERAL),
        *map("".join, pairwise(significant)),  # "Spider-Man" as "spiderman"
    }


def _code_points(text: str) -> Codes:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<i4")


def _range_in(ordered: list[str], prefix: str) -> tuple[int, int]:
    first = bisect_left(ordered, prefix)
    if first == len(ordered) or not ordered[first].startswith(prefix):
        return first, first
    return first, bisect_left(ordered, prefix + _LAST, first)


def _beginning(ordered: list[str], prefix: str) -> list[str]:
    return ordered[slice(*_range_in(ordered, prefix))]


def _matching(matches: list[Floats], allowed: Mask | None) -> Positions:
    """The allowed items that match every word."""
    found = np.flatnonzero(matches[0] > -np.inf)
    for quality in matches[1:]:
        found = found[quality[found] > -np.inf]
    return found if allowed is None else found[allowed[found]]


class TitleIndex:
    """An inverted index from words to items. Words are sorted, so a prefix is one range."""

    def __init__(self, items: Vocabulary, catalogue: Catalogue, counts: Floats) -> None:
        if not catalogue.titles:
            raise InputError(
                "the model has no titles to search; fit it with a catalogue, by `items=`"
            )
        self._log_counts = np.log1p(counts).astype(np.float32)
        names: list[str] = []
        self._by_name: dict[str, list[int]] = {}
        holders: dict[str, list[int]] = {}
        in_full: list[str] = []
        for position, key in enumerate(map(str, items)):
            title, creator = catalogue.titles.get(key, ""), catalogue.creators.get(key, "")
            names.append(_name(main := _ASIDE.sub("", title)))
            whole = names[-1] if main == title else _name(title)
            others = [*catalogue.aliases.get(key, ()), *[creator] * bool(creator)]
            in_full.append(" ".join([whole, *map(_name, others)]))
            for name in {names[-1], whole}:
                self._by_name.setdefault(name, []).append(position)
            for word in _spellings(title).union(*map(_spellings, others)):
                holders.setdefault(word, []).append(position)
        self._name_order = np.array(sorted(range(len(names)), key=names.__getitem__))
        self._names = [names[at] for at in self._name_order]
        self._words = sorted(holders)
        self._starts = np.cumsum([0, *(len(holders[word]) for word in self._words)])
        self._holders = np.fromiter(
            chain.from_iterable(map(holders.__getitem__, self._words)), np.intp
        )
        self._by_length: dict[int, list[str]] = {}
        for word in self._words:
            self._by_length.setdefault(len(word), []).append(word)
        self._backwards = {
            length: sorted(word[::-1] for word in group)
            for length, group in self._by_length.items()
        }
        self._letters = _code_points("\n".join(in_full))
        self._ends = np.cumsum([len(text) + 1 for text in in_full])

    def search(self, query: object, count: int, allowed: Mask | None) -> tuple[Positions, bool]:
        """Return the best matches, and whether they only resemble what was typed."""
        if not isinstance(query, str) or len(query) > MAX_QUERY_LENGTH:
            raise InputError(f"a search takes text of up to {MAX_QUERY_LENGTH} characters")
        typed = _significant_words(_words_of(query))
        if not typed:
            return np.empty(0, np.intp), False
        name, typed = "".join(typed), list(dict.fromkeys(typed))[:_MOST_WORDS]
        matches = [self._matches(word) for word in typed]
        run_together = self._holding(*self._range(name) if len(typed) > 1 else (0, 0))
        for quality in matches:
            quality[run_together] = np.maximum(quality[run_together], 0)
            quality[self._by_name.get(name, [])] = _WHOLE_WORD + _WHOLE_TITLE
        if is_near_miss := not len(found := _matching(matches, allowed)):
            self._allow_typos(typed, matches)
        if not len(found) and not len(found := _matching(matches, allowed)):
            found = _matching(matches := [self._containing(name)], allowed)
        matches[0][self._name_order[slice(*_range_in(self._names, name))]] += _STARTS_SO
        scores = sum((quality[found] for quality in matches), self._log_counts[found])
        if len(found) > count:
            among_best = scores >= np.partition(scores, -count)[-count]
            found, scores = found[among_best], scores[among_best]
        return found[np.argsort(-scores, kind="stable")[:count]], is_near_miss and len(found) > 0

    def _range(self, prefix: str) -> tuple[int, int]:
        return _range_in(self._words, prefix)

    def _holding(self, first: int, last: int) -> Positions:
        return self._holders[self._starts[first] : self._starts[last]]

    def _matches(self, word: str) -> Floats:
        """For each item, how well one of its words begins with this one; −∞ if none does."""
        quality = self._containing(word) if is_unspaced(word) else self._no_match()
        first, last = self._range(word)
        quality[self._holding(first, last)] = 0
        if first < last and self._words[first] == word:
            quality[self._holding(first, first + 1)] = _WHOLE_WORD
        return quality

    def _allow_typos(self, typed: list[str], matches: list[Floats]) -> None:
        """Let the two rarest words match with a typo, as they are likeliest to be mistyped."""
        suspects = sorted(
            zip(typed, matches, strict=True),
            key=lambda pair: len(self._holding(*self._range(pair[0]))),
        )
        shortest = _SHORTEST_WITH_TYPO - (len(typed) > 1)
        for word, quality in [pair for pair in suspects if len(pair[0]) >= shortest][:2]:
            # One slip leaves either the beginning or the end of a word as it should be.
            start = word[: min(len(word) // 2, 3)]
            end, whole = word[len(start) + 1 :][::-1][:3], []
            for length in self._by_length.keys() & range(len(word) - 1, len(word) + 2):
                whole += _beginning(self._by_length[length], start)
                whole += [other[::-1] for other in _beginning(self._backwards[length], end)]
            slips = 1 + (len(word) >= _SHORTEST_WITH_TWO)
            for other, distance, _ in process.extract(
                word, whole, scorer=OSA.distance, score_cutoff=slips, limit=20
            ):
                holders = self._holding(first := bisect_left(self._words, other), first + 1)
                quality[holders] = np.maximum(quality[holders], _TYPO * distance + 2 * _WHOLE_WORD)
            if word == typed[-1]:  # it may still be being typed
                for first, last in map(self._range, self._corrections(word)):
                    if first < last:
                        holders = self._holding(first, last)
                        quality[holders] = np.maximum(quality[holders], _TYPO)

    def _corrections(self, word: str) -> Iterator[str]:
        """Yield the spellings that are one typo away, after the first two letters."""
        for at in range(2, len(word)):
            start, rest = word[:at], word[at:]
            yield from (start + rest[1:], start + rest[1::-1] + rest[2:])
            first, last = self._range(start)
            if first == last:
                return
            while (first := bisect_right(self._words, start, first, last)) < last:
                begun = self._words[first][: at + 1]
                yield from (begun + rest, begun + rest[1:])
                first = self._range(begun)[1]

    def _containing(self, part: str) -> Floats:
        """Score each item for a substring search: 0 if it has these letters, and otherwise −∞."""
        wanted, quality = _code_points(part), self._no_match()
        starts = np.flatnonzero(
            self._letters[: max(len(self._letters) - len(part) + 1, 0)] == wanted[0]
        )
        for offset, letter in enumerate(wanted[1:], 1):
            starts = starts[self._letters[starts + offset] == letter]
        quality[np.searchsorted(self._ends, starts, side="right")] = 0
        return quality

    def _no_match(self) -> Floats:
        return np.full(len(self._log_counts), -np.inf, np.float32)
