"""The model file: a zip of `model.json` and raw little-endian arrays. See docs/reference.md."""

import hashlib
import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coldstart.base.arrays import Floats
from coldstart.base.errors import InputError
from coldstart.base.files import PathLike, replacing
from coldstart.base.old_pickles import renamed
from coldstart.data import Catalogue, Scale
from coldstart.data.catalogue import STORED_COLUMNS
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.content import Content
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import (
    ADDED_IN_VERSION_4,
    MAX_DIMENSIONS,
    STORED_NAMES,
    STORED_TUNING_NAMES,
    UNTUNED,
    Host,
    Parameters,
    Tuning,
    above_lowest,
)

FORMAT = "coldstart-model"
VERSION = 4
MAX_BYTES = 8 * 2**30
MAX_HEADER_BYTES = 2**30
_MAX_UNPACKING_RATIO = 50

_ITEM_ARRAYS = ("vectors", "offsets", "noise", "chance", "loadings", "counts", "entropy", "placed")
_HOST_ARRAYS = ("mapping", "centre", "item_factors", "gram")
_CONTENT_ARRAYS = ("term_starts", "terms", "term_weights", "embeddings", "category_bits")
_FIRST_COLUMNS = ("titles", "categories", "covers", "creators")  # the others are left out if empty
# Every other array is "<f8".
_DTYPES = dict.fromkeys(("vectors", "loadings", "item_factors", "similarities"), "<f4") | {
    "neighbours": "<i4",
    "placed": "?",
    "term_starts": "<i8",
    "terms": "<i4",
    "term_weights": "<f4",
    "embeddings": "<f4",
    "category_bits": "<i8",
}
_SETTINGS = {"liked_at": float, "implicit": bool, "scale_known": bool, "tilted": bool, "name": str}


def _dtype(name: str) -> str:
    return _DTYPES.get(name, "<f8")


def save(parameters: Parameters, path: PathLike) -> None:
    odd = next((item for item in parameters.items if not isinstance(item, int | float | str)), None)
    if odd is not None:
        raise InputError(f"only numbers and text can be saved as ids, not {odd!r}")
    header, arrays = _members(parameters)
    _check_sizes(len(header), sum(array.nbytes for array in arrays.values()))
    with replacing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        # A ZipInfo has a fixed date, so the same model always gives the same bytes.
        archive.writestr(zipfile.ZipInfo("model.json"), header)
        for name, array in arrays.items():
            archive.writestr(zipfile.ZipInfo(name), array.tobytes())


def fingerprint(parameters: Parameters) -> str:
    """A hash of all that would be saved."""
    header, arrays = _members(parameters)
    digest = hashlib.sha256(header)
    for array in arrays.values():
        digest.update(array.ravel().data)
    return digest.hexdigest()[:16]


def _members(parameters: Parameters) -> tuple[bytes, dict[str, NDArray[Any]]]:
    host, content = parameters.host, parameters.content
    arrays = {name: getattr(parameters, STORED_NAMES.get(name, name)) for name in _ITEM_ARRAYS}
    arrays["neighbours"], arrays["similarities"] = parameters.neighbours
    owners = dict.fromkeys(_HOST_ARRAYS, host) | dict.fromkeys(_CONTENT_ARRAYS, content)
    for name, owner in (owners | {"recency": parameters}).items():
        if (array := getattr(owner, name, None)) is not None:
            arrays[name] = array
    columns = {name: getattr(parameters.catalogue, name) for name in STORED_COLUMNS}
    columns = {name: column for name, column in columns.items() if column or name in _FIRST_COLUMNS}
    # A model is written in the oldest version that holds it, and so keeps its fingerprint.
    version = VERSION
    tuning = renamed(
        vars(parameters.tuning), {new: old for old, new in STORED_TUNING_NAMES.items()}
    )
    settings = {
        "guess_series": None if parameters.catalogue.guess_series else False,
        "is_described": content and content.is_described,
        "last_day": parameters.last_day,
        "half_life": parameters.half_life,
    }
    settings = {name: value for name, value in settings.items() if value is not None}
    is_new = settings or columns.keys() & {"popularity", "released", "withdrawn"}
    if not is_new and all(tuning[name] == getattr(Tuning, name) for name in ADDED_IN_VERSION_4):
        version, tuning = 3, {key: tuning[key] for key in tuning if key not in ADDED_IN_VERSION_4}
    newer = {"unlisted": parameters.unlisted, "tuning": tuning, **settings}
    is_plain = (parameters.unlisted, parameters.tuning, tuple(columns)) == (
        0,
        UNTUNED,
        _FIRST_COLUMNS,
    )
    if is_plain and version == 3:
        version, newer = 2, {}
    header = {
        "format": FORMAT,
        "version": version,
        **newer,
        **{
            name: kind(getattr(parameters, STORED_NAMES.get(name, name)))
            for name, kind in _SETTINGS.items()
        },
        "scale": parameters.scale,
        "assumptions": parameters.assumptions,
        "host": host
        and {
            "kind": host.kind,
            "alpha": host.alpha,
            "fingerprint": host.fingerprint,
            "items": host.item_count,
        },
        "shapes": {name: array.shape for name, array in arrays.items()},
        "items": parameters.items.ids.tolist(),
        "catalogue": columns,
    }
    stored = {name: np.ascontiguousarray(array, _dtype(name)) for name, array in arrays.items()}
    return json.dumps(header, default=repr).encode(), stored


class _RefusalError(InputError):
    """A file that is sound as far as it was read, but is not one to open."""


def _check_sizes(header: int, total: int) -> None:
    if header > MAX_HEADER_BYTES or total > MAX_BYTES:
        raise _RefusalError(
            f"the model is too large: the limits are {MAX_BYTES >> 30} GiB in all and "
            f"{MAX_HEADER_BYTES >> 30} GiB of ids and titles"
        )


def load(path: PathLike) -> Parameters:
    with Path(path).expanduser().open("rb") as stream:
        try:
            if stream.read(4) != b"PK\x03\x04":
                raise _RefusalError("this is not a coldstart model; make one with `coldstart fit`")
            size = stream.seek(0, 2)
            _check_sizes(0, size)
            return _read(zipfile.ZipFile(stream), size)
        except _RefusalError as refusal:
            raise InputError(f"{path}: {refusal}") from None
        except (
            *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError),
            *(OSError, EOFError, zipfile.BadZipFile, zlib.error),
        ) as error:
            raise InputError(f"{path}: the model file is damaged ({error}); fit it again") from None


def _read(archive: zipfile.ZipFile, file_size: int) -> Parameters:
    sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    _check_sizes(sizes.get("model.json", 0), sum(sizes.values()))
    if sum(sizes.values()) > _MAX_UNPACKING_RATIO * file_size:
        raise _RefusalError("it unpacks to a size too large for any model of its length")
    header = json.loads(archive.read("model.json")) if "model.json" in sizes else None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise _RefusalError("this is not a coldstart model; make one with `coldstart fit`")
    if header["version"] > VERSION:
        raise _RefusalError(
            f"it has format version {header['version']}, newer than this coldstart's {VERSION}; "
            "upgrade coldstart"
        )
    arrays = {
        name: np.frombuffer(archive.read(name), _dtype(name)).reshape(shape).copy()
        for name, shape in header["shapes"].items()
    }
    if header["version"] == 1:
        _migrate_version_1(header, arrays)
    host = header["host"] and Host(
        str(header["host"]["kind"]),
        item_count=int(header["host"]["items"]),
        alpha=float(header["host"]["alpha"]),
        fingerprint=header["host"].get("fingerprint"),
        **{name: arrays[name] for name in _HOST_ARRAYS if name in arrays},
    )
    low, high, step = header["scale"]
    settings: dict[str, Any] = {name: kind(header[name]) for name, kind in _SETTINGS.items()}
    settings |= {name: arrays[name] for name in _ITEM_ARRAYS}
    columns: dict[str, Any] = {
        name: dict(header["catalogue"].get(name, {})) for name in STORED_COLUMNS
    }
    settings |= {name: float(header[name]) for name in ("last_day", "half_life") if name in header}
    if "terms" in arrays:
        vectors = {name: arrays[name] for name in _CONTENT_ARRAYS}
        settings["content"] = Content(**vectors, is_described=bool(header["is_described"]))
    parameters = Parameters(
        recency=arrays.get("recency"),
        items=Vocabulary(header["items"]),
        scale=Scale(float(low), float(high), step and float(step)),
        catalogue=Catalogue(**columns, guess_series=bool(header.get("guess_series", True))),
        assumptions=tuple(header["assumptions"]),
        host=host,
        tuning=Tuning(**renamed(header["tuning"], STORED_TUNING_NAMES))
        if "tuning" in header
        else UNTUNED,
        unlisted=int(header.get("unlisted", 0)),
        neighbours=Neighbours(arrays["neighbours"], arrays["similarities"]),
        **renamed(settings, STORED_NAMES),
    )
    _check_consistent(parameters, arrays)
    return parameters


def _migrate_version_1(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> None:
    """Fill in what version 1 lacks: neighbours, cold items and the host's item count."""
    count = len(header["items"])
    arrays["neighbours"], arrays["similarities"] = Neighbours.none(count)
    arrays["placed"] = np.zeros(count, bool)
    if header["host"]:
        header["host"]["items"] = count
    header["liked_at"] = above_lowest(header["liked_at"], Scale(*header["scale"]))


def _check_consistent(parameters: Parameters, arrays: dict[str, Floats]) -> None:
    """Check the arrays' shapes and values, which the compiled code trusts."""
    count, size = len(parameters.items), parameters.dimensions
    recency = arrays.get("recency", np.ones(1))
    width = len(arrays.get("centre", ())) - 1
    expected = {
        "vectors": (count, min(size, MAX_DIMENSIONS + 1)),
        "loadings": (count, min(parameters.exposure_factors, size)),
        "mapping": (width + 1, size),
        "centre": (width + 1,),
        "item_factors": (parameters.host and parameters.host.item_count, width),
        "neighbours": (count, parameters.neighbours.positions.shape[1]),
        "similarities": parameters.neighbours.positions.shape,
        "gram": (width, width),
    }
    if content := parameters.content:
        entries = (int(content.term_starts[-1]),)
        expected |= {"term_starts": (count + 1,), "terms": entries, "term_weights": entries}
        expected["embeddings"] = count, content.embeddings.shape[1]
        steps, terms = np.diff(content.term_starts, prepend=0), content.terms
        if steps[0] or steps.min() < 0 or ((terms < 0) | (terms > len(terms))).any():
            raise InputError("the items' terms are out of order or out of range")
        if (content.term_weights < 1e-15).any():
            raise InputError("a term's weight is not positive")
    for name, array in arrays.items():
        if array.shape != expected.get(name, (count,)) or not np.isfinite(array).all():
            raise InputError(f"{name} has the wrong shape, or is not finite")
    if (
        (arrays["neighbours"] < 0) | (arrays["neighbours"] >= count)
    ).any() or parameters.is_cold.all():
        raise InputError("a neighbour is not an item, or no item was rated")
    if (
        not 0 <= parameters.unlisted < count
        or not size
        or min(parameters.noise.min(), parameters.seen_share.min(), recency.min()) <= 0
    ):
        raise InputError("it is empty, or a noise or chance is not positive")
    if parameters.items.first_repeat() is not None or not math.isfinite(sum(parameters.scale[:2])):
        raise InputError("an id is repeated, or the scale is not finite")
