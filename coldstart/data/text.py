"""Normalising text: case, accents, punctuation and HTML."""

import html.entities
import re
import unicodedata
from functools import cache

ARTICLES = frozenset({"the", "a", "an", "le", "la", "les", "el", "il", "der", "die", "das"})

# Marks that people leave out: accents, Hebrew and Arabic vowels, the nukta and emoji selectors.
_OPTIONAL_MARKS = re.compile(
    "[\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u064b-\u065f\u0670\u093c\ufe00-\ufe0f'’`]"
)
# Letters that do not come apart into a plain letter and an accent.
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe", "&": " and "})
_PLAIN_TEXT = re.compile(r"[A-Za-z0-9 ]*")
_SHORT_AND = re.compile(r"['’]n['’]")  # as in rock'n'roll
_LETTER = r"[^\W\d_]"
_SIGN_AS_LETTER = re.compile(rf"(?<={_LETTER})(?:\$|[!@](?={_LETTER}))|\$(?={_LETTER})")
_INITIALS = re.compile(rf"\b{_LETTER}(?:\.{_LETTER}\b)+\.?")
_LOOKS_LIKE = {"$": "s", "!": "i", "@": "a"}
# Thai, Lao, Tibetan, Burmese, Hangul, Khmer, kana and Chinese characters.
_UNSPACED = re.compile("[\u0e00-\u11ff\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]+")
_NOT_SHOWN = re.compile(r"(?is)<(script|style)\b.*?(?:</\1\s*>|$)|<!--.*?(?:-->|$)")
_TAG = re.compile(r"</?[A-Za-z][\w:-]*(?:\s[^<>]*)?/?>")
_INLINE_TAG = re.compile(r"(?i)</?(?:a|b|i|u|em|strong|span|font|sup|sub|small|cite)(?:\s[^<>]*)?>")
_FORMATTING = re.compile(rf"{_INLINE_TAG.pattern}|</?(?:br|p|div|h\d) ?/?>|<style>[^<]*</style>")


@cache
def _word() -> re.Pattern[str]:
    """Compile the pattern of a word. `\\w` alone lacks the vowel signs of Indic scripts."""
    signs = "".join(
        sign for sign in map(chr, range(0x300, 0xAC00)) if unicodedata.category(sign)[0] == "M"
    )
    return re.compile(rf"[\w{signs}]+")


def words(text: str) -> list[str]:
    if _PLAIN_TEXT.fullmatch(text):  # most titles are, and need none of the care below
        return text.lower().split()
    plain = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN).replace("_", " ")
    return _word().findall(_OPTIONAL_MARKS.sub("", _SHORT_AND.sub(" n ", plain)))


def spelled_out(text: str) -> str:
    """Replace signs that stand for letters, as in Ke$ha, and join initials, as in M.I.A."""
    text = _INITIALS.sub(lambda run: run[0].replace(".", "") + " ", text) if "." in text else text
    return _SIGN_AS_LETTER.sub(lambda sign: _LOOKS_LIKE[sign[0]], text)


def is_unspaced(word: str) -> bool:
    """Whether its script runs words together, so that one may start anywhere in a title."""
    return bool(_UNSPACED.search(word))


def unescaped(text: str) -> str:
    """Decode HTML entities, even doubly escaped ones. "R&D;" stays as it is."""

    def character(entity: re.Match[str]) -> str:
        is_entity = entity[1][0] == "#" or entity[1] in html.entities.html5
        return html.unescape(f"&{entity[1]}") if is_entity else entity[0]

    return re.sub(r"&(?:amp;)?(#?\w+;)", character, text) if "&" in text else text


def without_html(text: str) -> str:
    """Return the words that a browser would show, with single spaces between."""
    if "<" in (text := unescaped(text)):
        text = _TAG.sub(" ", _INLINE_TAG.sub("", _NOT_SHOWN.sub(" ", text)))
    return " ".join(text.split())


def without_formatting(title: str) -> str:
    """Remove HTML that only formats a title. A title with other tags is about them, and stays."""
    is_formatted = (
        "<" in title and re.search(r"</|<br", title) and not re.search(r"\son\w+=", title)
    )
    if is_formatted and not _TAG.search(_FORMATTING.sub("", title)):
        return without_html(title)
    return unescaped(title)


def with_unspaced_as_pairs(text: str) -> str:
    """Split text that has no spaces, such as Chinese, into overlapping pairs of characters."""

    def pairs(run: re.Match[str]) -> str:
        return "".join(f" {run[0][at : at + 2]} " for at in range(max(len(run[0]) - 1, 1)))

    return text if text.isascii() else _UNSPACED.sub(pairs, unicodedata.normalize("NFKC", text))
