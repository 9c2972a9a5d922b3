"""Normalising text: case, accents, punctuation and HTML."""

import html.entities
import re
import unicodedata
from functools import cache
from html.parser import HTMLParser

ARTICLES = frozenset({"the", "a", "an", "le", "la", "les", "el", "il", "der", "die", "das"})

# Marks that people leave out: Hebrew and Arabic vowels, the Arabic stretch, and the nukta.
_VOWEL_MARKS = re.compile("[\u0591-\u05bd\u05bf\u05c1\u05c2\u0640\u064b-\u065f\u0670\u093c]")
# A search also does without accents, emoji selectors and apostrophes.
_OPTIONAL_MARKS = re.compile(f"{_VOWEL_MARKS.pattern}|[\u0300-\u036f\ufe00-\ufe0f'’`]")
# Letters that do not come apart into a plain letter and an accent.
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe", "&": " and "})
_PLAIN_TEXT = re.compile(r"[A-Za-z0-9 ]*")
_SHORT_AND = re.compile(r"['’]n['’]")  # as in rock'n'roll
_LETTER = r"[^\W\d_]"
_SIGN_AS_LETTER = re.compile(rf"(?<={_LETTER})(?:\$|[!@](?={_LETTER}))|\$(?={_LETTER})")
_INITIALS = re.compile(rf"\b{_LETTER}(?:\.{_LETTER}\b)+\.?")
_LOOKS_LIKE = {"$": "s", "!": "i", "@": "a"}
# Thai, Lao, Tibetan, Burmese, Hangul, Khmer, kana and Chinese characters.
_UNSPACED = re.compile("[\u0e00-\u11ff\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3]+")
# A Korean noun of one syllable, with a particle. No pair of syllables holds that noun alone.
_SHORT_NOUN = re.compile(r"\b([가-힣])(?:[은는이가을를의에와과도만로]|에서|에게|으로|부터|까지)\b")
_INLINE_TAGS = {"a", "b", "i", "u", "em", "strong", "span", "font", "sup", "sub", "small", "cite"}
_FORMATTING_TAGS = _INLINE_TAGS | {"br", "p", "div", "style", "h1", "h2", "h3", "h4", "h5", "h6"}
_HIDDEN_TAGS = {"script", "style", "template", "title"}
# What tells HTML from plain text that mentions a <tag> or says a<b.
_MARKUP = re.compile(
    r"</[a-z][\w:-]*\s*>|<[a-z][\w:-]*\s+[\w:-]+=|<(?:br|hr|p|li|div|b|i)\s*/?>|<![-\[d]", re.I
)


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
    return _unescaped_once(_unescaped_once(text))


def _unescaped_once(text: str) -> str:
    def character(entity: re.Match[str]) -> str:
        is_entity = entity[1][0] == "#" or entity[1] in html.entities.html5
        return html.unescape(entity[0]) if is_entity else entity[0]

    return re.sub(r"&(#?\w{1,32};)", character, text) if "&" in text else text


class _Page(HTMLParser):
    """Parsed HTML: the pieces of text that are `shown`, with their entities, and its `tags`."""

    def __init__(self, markup: str) -> None:
        super().__init__()
        self.shown: list[str] = []
        self.tags: set[str] = set()
        self._hidden_by: str | None = None
        # Feeds wrap HTML in CDATA. Any other "<![" is a comment to a browser, and fails here.
        markup = markup.replace("<![CDATA[", "").replace("]]>", "").replace("<![", "<!")
        # Entities are left to `unescaped`. With no `close`, a tag that was cut off is dropped.
        self.feed(markup.replace("&", "&amp;") + " ")

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._note(tag)
        if tag in _HIDDEN_TAGS and not self._hidden_by:
            self._hidden_by = tag

    def handle_endtag(self, tag: str) -> None:
        self._note(tag)
        if tag == self._hidden_by:
            self._hidden_by = None

    def handle_data(self, data: str) -> None:
        if not self._hidden_by:
            self.shown.append(data)

    def _note(self, tag: str) -> None:
        self.tags.add(tag)
        if tag not in _INLINE_TAGS:
            self.shown.append(" ")


def without_html(text: str) -> str:
    """Return the words that a browser would show, with single spaces between."""
    for page in (text, _unescaped_once(text), unescaped(text)):  # it may be escaped as a whole
        if _MARKUP.search(page):
            text = "".join(_Page(page).shown)
            break
    return " ".join(unescaped(text).split())


def without_formatting(title: str) -> str:
    """Remove HTML that only formats a title. A title with other tags is about them, and stays."""
    is_formatted = (
        "<" in title and re.search(r"</|<br", title) and not re.search(r"\son\w+=", title)
    )
    if is_formatted and _Page(title).tags <= _FORMATTING_TAGS:
        return without_html(title)
    return unescaped(title)


def with_unspaced_as_pairs(text: str) -> str:
    """Split scripts that run words together, such as Chinese, into overlapping pairs of characters.

    Korean is split too, as its particles join their nouns. Vowel marks that are optional go.
    """

    def pairs(run: re.Match[str]) -> str:
        return "".join(f" {run[0][at : at + 2]} " for at in range(max(len(run[0]) - 1, 1)))

    if text.isascii():
        return text
    text = unicodedata.normalize("NFC", _VOWEL_MARKS.sub("", unicodedata.normalize("NFKD", text)))
    return _UNSPACED.sub(pairs, _SHORT_NOUN.sub(r"\g<0> \1", text))
