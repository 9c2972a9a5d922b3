"""The model file: a zip of `model.json` and raw little-endian arrays. See docs/reference.md."""

import hashlib
import json
import math
import zipfile
import zlib
from dataclasses import fields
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
from coldstart.inference import migration
from coldstart.inference.content import Content
from coldstart.inference.host import Host
from coldstart.inference.latent import MAX_DIMENSIONS, LatentFactors
from coldstart.inference.migration import FIRST_COLUMNS, State
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import Parameters
from coldstart.inference.popularity import LogStatistics
from coldstart.inference.rating_scale import RatingScale
from coldstart.inference.tuning import Tuning

FORMAT = "coldstart-model"
VERSION = 5
MAX_BYTES = 8 * 2**30
MAX_HEADER_BYTES = 2**30
_MAX_UNPACKING_RATIO = 50

_ITEM_ARRAYS = ("vectors", "offsets", "noise", "chance", "loadings", "counts", "entropy", "placed")
_HOST_ARRAYS = ("mapping", "centre", "item_factors", "gram")
_CONTENT_ARRAYS = ("term_starts", "terms", "term_weights", "embeddings", "category_bits")
# Files and pickles are flat: they have these records' fields beside those of `Parameters`.
_RECORDS = {"latent": LatentFactors, "log": LogStatistics, "rating": RatingScale}
# From the names in model files and older pickles to today's.
_STORED_NAMES = {"chance": "seen_share", "tilted": "corrects_selection", "placed": "is_cold"}
# Every other array is "<f8".
_DTYPES = dict.fromkeys(("vectors", "loadings", "item_factors", "similarities"), "<f4") | {
    "factors": "<f4",
    "neighbours": "<i4",
    "placed": "?",
    "term_starts": "<i8",
    "terms": "<i4",
    "term_weights": "<f4",
    "embeddings": "<f4",
    "category_bits": "<i8",  # up to version 4
}
_SETTINGS = {"liked_at": float, "implicit": bool, "scale_known": bool, "tilted": bool, "name": str}


def save(parameters: Parameters, path: PathLike) -> None:
    odd = next((item for item in parameters.items if not isinstance(item, int | float | str)), None)
    if odd is not None:
        raise InputError(f"only numbers and text can be saved as ids, not {odd!r}")
    header, arrays = _members(state_of(parameters))
    _check_sizes(len(header), sum(array.nbytes for array in arrays.values()))
    with replacing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        # A ZipInfo has a fixed date, so the same model always gives the same bytes.
        archive.writestr(zipfile.ZipInfo("model.json"), header)
        for name, array in arrays.items():
            archive.writestr(zipfile.ZipInfo(name), array.tobytes())


def fingerprint(state: State) -> str:
    """Return a hash of all that would be saved, unless an earlier release gave the model one."""
    if known := state.get("old_fingerprint"):
        return str(known)
    header, arrays = _members(state)
    digest = hashlib.sha256(header)
    for array in arrays.values():
        digest.update(array.ravel().data)
    return digest.hexdigest()[:16]


def state_of(parameters: Parameters) -> State:
    """Return what a file or a pickle keeps of a model."""
    state = {entry.name: getattr(parameters, entry.name) for entry in fields(parameters)}
    for name in _RECORDS:
        record = state.pop(name)
        state |= {entry.name: getattr(record, entry.name) for entry in fields(record)}
    return state | {"version": VERSION, "tuning": vars(parameters.tuning)}


def from_state(state: State) -> Parameters:
    """Make a model from what this release or any earlier one has kept of it."""
    state = renamed(state, _STORED_NAMES)
    if "neighbours" not in state:
        state = migration.from_version_1(state)
    tuning = state.get("tuning", {})
    state["tuning"] = tuning = dict(tuning if isinstance(tuning, dict) else vars(tuning))
    is_current = state.get("version") == VERSION
    records = {name: kind(**_fields_in(state, kind)) for name, kind in _RECORDS.items()}
    records["tuning"] = Tuning(**tuning) if is_current else Tuning()
    parameters = Parameters(**_fields_in(state | records, Parameters))
    defaults = state_of(parameters)  # for what an older release lacked
    del defaults["version"]
    state = defaults | state
    _check_consistent(parameters, _arrays(state))
    if not is_current:
        state["old_fingerprint"] = fingerprint(state)
        parameters = migration.migrated(parameters, tuning)
    vars(parameters)["old_fingerprint"] = state["old_fingerprint"]
    return parameters


def _fields_in(state: State, record: type) -> State:
    """Return the part of a state from which a dataclass is made."""
    names = {entry.name for entry in fields(record) if entry.init}
    return {name: state[name] for name in names & state.keys()}


def _arrays(state: State) -> dict[str, NDArray[Any]]:
    arrays = {name: state[_STORED_NAMES.get(name, name)] for name in _ITEM_ARRAYS}
    arrays["neighbours"], arrays["similarities"], factors = state["neighbours"]
    arrays |= {name: getattr(state["host"], name, None) for name in _HOST_ARRAYS}
    arrays |= {name: getattr(state["content"], name, None) for name in _CONTENT_ARRAYS}
    arrays |= {"recency": state["recency"], "factors": factors if "version" in state else None}
    return {name: array for name, array in arrays.items() if array is not None}


def _members(state: State) -> tuple[bytes, dict[str, NDArray[Any]]]:
    host, catalogue, arrays = state["host"], state["catalogue"], _arrays(state)
    columns = {name: getattr(catalogue, name) for name in STORED_COLUMNS}
    settings = {
        "guess_series": None if catalogue.guess_series else False,
        "is_described": getattr(state["content"], "is_described", None),  # of version 4
        **{name: state.get(name) for name in ("last_day", "half_life", "old_fingerprint")},
    }
    settings = {name: value for name, value in settings.items() if value is not None}
    header = {
        "format": FORMAT,
        **(
            {name: state[name] for name in ("version", "unlisted", "tuning")} | settings
            if "version" in state
            else migration.old_settings(state, settings)
        ),
        **{name: kind(state[_STORED_NAMES.get(name, name)]) for name, kind in _SETTINGS.items()},
        "scale": state["scale"],
        "assumptions": state["assumptions"],
        "host": host
        and {
            "kind": host.kind,
            "alpha": host.alpha,
            "fingerprint": host.fingerprint,
            "items": host.item_count,
        },
        "shapes": {name: array.shape for name, array in arrays.items()},
        "items": state["items"].ids.tolist(),
        "catalogue": {name: at for name, at in columns.items() if at or name in FIRST_COLUMNS},
    }
    stored = {
        name: np.ascontiguousarray(array, _DTYPES.get(name, "<f8"))
        for name, array in arrays.items()
    }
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
        name: np.frombuffer(archive.read(name), _DTYPES.get(name, "<f8")).reshape(shape).copy()
        for name, shape in header["shapes"].items()
    }
    return from_state(_state_in(header, arrays))


def _state_in(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> State:
    low, high, step = header["scale"]
    columns: State = {name: dict(header["catalogue"].get(name, {})) for name in STORED_COLUMNS}
    state: State = {
        **{name: kind(header[name]) for name, kind in _SETTINGS.items()},
        **{name: float(header[name]) for name in ("last_day", "half_life") if name in header},
        **{name: arrays[name] for name in (*_ITEM_ARRAYS, "recency") if name in arrays},
        "items": Vocabulary(header["items"]),
        "scale": Scale(float(low), float(high), step and float(step)),
        "catalogue": Catalogue(**columns, guess_series=bool(header.get("guess_series", True))),
        "assumptions": tuple(header["assumptions"]),
        "tuning": dict(header.get("tuning", {})),
        "unlisted": int(header.get("unlisted", 0)),
        "old_fingerprint": header.get("old_fingerprint"),
        "host": (host := header["host"])
        and Host(
            str(host["kind"]),
            item_count=int(host.get("items", 0)),
            alpha=float(host["alpha"]),
            fingerprint=host.get("fingerprint"),
            **{name: arrays[name] for name in _HOST_ARRAYS if name in arrays},
        ),
    }
    if header["version"] > 1:
        state["neighbours"] = Neighbours(arrays["neighbours"], arrays["similarities"])
    if "terms" in arrays:
        state["content"] = content = Content(*(arrays[name] for name in _CONTENT_ARRAYS[:4]))
    if header["version"] == VERSION:
        state["neighbours"] = state["neighbours"]._replace(factors=arrays["factors"])
        state["version"] = VERSION
    elif "terms" in arrays:
        vars(content).update(
            category_bits=arrays["category_bits"], is_described=header["is_described"]
        )
    return state


def _check_consistent(parameters: Parameters, arrays: dict[str, Floats]) -> None:
    """Check the arrays' shapes and values, which the compiled code trusts."""
    latent, scale = parameters.latent, parameters.rating.scale
    count, size = len(parameters.items), latent.dimensions
    recency = arrays.get("recency", np.ones(1))
    width = len(arrays.get("centre", ())) - 1
    expected = {
        "vectors": (count, min(size, MAX_DIMENSIONS + 1)),
        "loadings": (count, min(latent.exposure_factors, size)),
        "mapping": (width + 1, size),
        "centre": (width + 1,),
        "item_factors": (parameters.host and parameters.host.item_count, width),
        "neighbours": (count, parameters.neighbours.positions.shape[1]),
        "similarities": parameters.neighbours.positions.shape,
        "factors": (count, parameters.neighbours.factors.shape[1]),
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
    positions = arrays["neighbours"]
    if ((positions < 0) | (positions >= count)).any() or latent.is_cold.all():
        raise InputError("a neighbour is not an item, or no item was rated")
    least = min(latent.noise.min(), latent.seen_share.min(), recency.min())
    if not 0 <= parameters.unlisted < count or not size or least <= 0:
        raise InputError("it is empty, or a noise or chance is not positive")
    if parameters.items.first_repeat() is not None or not math.isfinite(sum(scale[:2])):
        raise InputError("an id is repeated, or the scale is not finite")
