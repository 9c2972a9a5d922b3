"""The page's title, colour, wording and layout, and where it may send the result."""

import base64
import difflib
import hashlib
import json
import re
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from coldstart.base.errors import InputError
from coldstart.base.files import PathLike
from coldstart.data.vocabulary import listed
from coldstart.onboarding.grid_growth import MOST_ADDED_BY_TAPS, TILES_PER_TAP
from coldstart.server.options import ServingOptions

MAX_TEXT_LENGTH = 300
_MAX_FILE_BYTES = 64 * 1024
_FORMS = {
    "accent": (r"#(?:[0-9a-fA-F]{3}){1,2}", 'a colour such as "#c2410c"'),
    "language": (r"[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})*", 'a language code such as "de" or "pt-BR"'),
    "cover_shape": ("auto|square|tall|wide", '"auto", "square", "tall" or "wide"'),
}
# Each with its default and its highest value. 0 turns it off.
_NUMBERS = {
    "tiles_per_tap": (TILES_PER_TAP, 6),
    "most_added_by_taps": (MOST_ADDED_BY_TAPS, 60),
    "show_more": (12, 24),
    "categories_offered": (20, 100),
}
# A translation that lacks these goes without them, rather than show them in English.
_OPTIONAL_LINES = ("grid_may_return", "shown_earlier", "restart_question")
_SELF = "'self'"
_HOST = r"https?://(?:[a-z0-9._-]+|\[[0-9a-f:]+\])(?::\d+)?"

INDEX = resources.files(__package__).joinpath("page", "index.html").read_text("utf-8")
_INLINE_SCRIPT = INDEX.partition("<script>")[2].partition("</script>")[0]
_SCRIPT_HASH = base64.b64encode(hashlib.sha256(_INLINE_SCRIPT.encode()).digest()).decode()


class Page:
    """The page's checked settings, and the HTTP headers that follow from them."""

    def __init__(self, options: ServingOptions) -> None:
        self.text = _settings(options.get("page"))
        self.layout: dict[str, Any] = {
            key: self.text.pop(key) for key in (*_NUMBERS, "cover_shape")
        }
        self.origins = [_origin(origin) for origin in listed(options.get("allow_origins"))]
        self.return_to = options.get("return_to")
        if self.return_to is not None and not re.fullmatch(
            rf"(?i){_HOST}([/?#]\S*)?|/(?![/\\])\S*", self.return_to
        ):
            raise InputError(
                "`return_to=` takes an address that starts with https://, http:// or /, not "
                f"{self.return_to!r:.80}"
            )

    @property
    def headers(self) -> dict[str, str]:
        policy = (
            f"default-src 'self'; script-src 'self' 'sha256-{_SCRIPT_HASH}'; img-src * data:; "
            f"base-uri 'none'; frame-ancestors {' '.join([_SELF, *self.origins])}"
        )
        return {
            "Content-Security-Policy": policy,
            "X-Content-Type-Options": "nosniff",
            # With no-referrer a form would post `Origin: null`. This still keeps `state` private.
            "Referrer-Policy": "strict-origin",
            "Cache-Control": "no-cache",
        }


def _origin(given: str) -> str:
    """Normalise an origin as a browser does: lower case, with no path and no default port."""
    origin = str(given).lower().removesuffix("/")
    if origin != "*" and not re.fullmatch(_HOST, origin):
        raise InputError(
            "an allowed origin is a scheme and a host, such as https://example.com, not "
            f"{given!r:.80}"
        )
    return origin.removesuffix({"https": ":443", "http": ":80"}.get(urlsplit(origin).scheme, ""))


def _settings(given: PathLike | Mapping[str, object] | None) -> dict[str, object]:
    wording = resources.files(__package__).joinpath("page", "wording.toml").read_text("utf-8")
    settings = tomllib.loads(wording) | {key: usual for key, (usual, _) in _NUMBERS.items()}
    where = "the page's settings" if isinstance(given, Mapping) else str(given)
    changes = {} if given is None else given if isinstance(given, Mapping) else _read(given)
    for key, value in changes.items():
        if key not in settings:
            nearest = difflib.get_close_matches(key, settings, 1)
            advice = (
                f"did you mean {nearest[0]!r}?"
                if nearest
                else f"the keys are {', '.join(settings)}"
            )
            raise InputError(f"{where}: unknown key {key!r:.60}; {advice}")
        if wanted := _fault(key, value):
            raise InputError(f"{where}: {key} must be {wanted}, not {value!r:.60}")
    if not str(changes.get("language", "en")).lower().startswith("en"):
        settings |= dict.fromkeys(_OPTIONAL_LINES, "")
    return settings | dict(changes)


def _fault(key: str, value: object) -> str | None:
    """What this setting should be, if it is not. `false` serves for 0."""
    if key in _NUMBERS:
        most = _NUMBERS[key][1]
        fits = isinstance(value, int) and value is not True and 0 <= value <= most
        return None if fits else f"a whole number from 0 to {most}"
    pattern, wanted = _FORMS.get(
        key, (rf"(?s).{{1,{MAX_TEXT_LENGTH}}}", f"text of 1 to {MAX_TEXT_LENGTH} characters")
    )
    return None if isinstance(value, str) and re.fullmatch(pattern, value) else wanted


def _read(path: PathLike) -> dict[str, object]:
    with Path(path).expanduser().open("rb") as stream:
        raw = stream.read(_MAX_FILE_BYTES + 1)
    if len(raw) > _MAX_FILE_BYTES:
        raise InputError(
            f"{path}: the page's settings may take {_MAX_FILE_BYTES >> 10} KiB at most"
        )
    try:
        contents = raw.decode(json.detect_encoding(raw))
        settings: dict[str, object] = (
            json.loads(contents) if contents.lstrip().startswith("{") else tomllib.loads(contents)
        )
    except UnicodeError:
        raise InputError(f"{path}: save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f'{path}: {error}; write lines such as title = "Welcome"') from None
    return settings
