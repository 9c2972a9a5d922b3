"""The page's title, colour and wording, and where it may send the result."""

import base64
import difflib
import hashlib
import json
import re
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from urllib.parse import urlsplit

from coldstart.base.errors import InputError
from coldstart.base.files import PathLike
from coldstart.data.vocabulary import listed
from coldstart.server.options import ServingOptions

MAX_TEXT_LENGTH = 300
_MAX_FILE_BYTES = 64 * 1024
_FORMS = {
    "accent": (r"#(?:[0-9a-fA-F]{3}){1,2}", 'a colour such as "#c2410c"'),
    "language": (r"[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})*", 'a language code such as "de" or "pt-BR"'),
}
_SELF = "'self'"
_HOST = r"https?://(?:[a-z0-9._-]+|\[[0-9a-f:]+\])(?::\d+)?"

INDEX = resources.files(__package__).joinpath("page", "index.html").read_text("utf-8")
_INLINE_SCRIPT = INDEX.partition("<script>")[2].partition("</script>")[0]
_SCRIPT_HASH = base64.b64encode(hashlib.sha256(_INLINE_SCRIPT.encode()).digest()).decode()


class Page:
    def __init__(self, options: ServingOptions) -> None:
        self.text = _text(options.get("page"))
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
    """As a browser writes it: in lower case, with no path and no usual port."""
    origin = str(given).lower().removesuffix("/")
    if origin != "*" and not re.fullmatch(_HOST, origin):
        raise InputError(
            "an allowed origin is a scheme and a host, such as https://example.com, not "
            f"{given!r:.80}"
        )
    return origin.removesuffix({"https": ":443", "http": ":80"}.get(urlsplit(origin).scheme, ""))


def _text(given: PathLike | Mapping[str, object] | None) -> dict[str, str]:
    text: dict[str, str] = tomllib.loads(
        resources.files(__package__).joinpath("page", "wording.toml").read_text("utf-8")
    )
    where = "the page's settings" if isinstance(given, Mapping) else str(given)
    for key, value in (
        {} if given is None else given if isinstance(given, Mapping) else _read(given)
    ).items():
        if key not in text:
            nearest = difflib.get_close_matches(key, text, 1)
            advice = (
                f"did you mean {nearest[0]!r}?" if nearest else f"the keys are {', '.join(text)}"
            )
            raise InputError(f"{where}: unknown key {key!r:.60}; {advice}")
        pattern, wanted = _FORMS.get(
            key, (rf"(?s).{{1,{MAX_TEXT_LENGTH}}}", f"text of 1 to {MAX_TEXT_LENGTH} characters")
        )
        if not isinstance(value, str) or not re.fullmatch(pattern, value):
            raise InputError(f"{where}: {key} must be {wanted}, not {value!r:.60}")
        text[key] = value
    return text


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
