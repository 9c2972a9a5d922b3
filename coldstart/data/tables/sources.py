"""From a path or standard input to UTF-8 bytes: folders, archives, encodings and size limits."""

import codecs
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

import pyarrow as pa

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report

MAX_BYTES = 4 * 2**30
MAX_LINE_BYTES = 16 * 2**20
MAX_UNPACKING_RATIO = 200
_ALWAYS_UNPACKED = 64 * 2**20

_CODECS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ": "lzma"}
_CODECS |= {b"\x28\xb5\x2f\xfd": "zstd", b"\x50\x2a\x4d\x18": "zstd"}  # the second is pzstd's
_CODECS |= {b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)}
_CODECS |= {b"BZh%d\x17rE8P\x90" % level: "bz2" for level in range(1, 10)}  # an empty one
ARROW = b"ARROW1\0", b"\xff\xff\xff\xff"  # a file and a stream
UNPACKING_ERRORS = OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile
_ZIP = b"PK\x03\x04"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MIXED = "utf-8 with stray bytes"
_CLUTTER = re.compile(r"^([._]|read ?me|licen[cs]e|(notes?|info|about)\b)", re.IGNORECASE)


def is_clutter(name: str) -> bool:
    return bool(_CLUTTER.match(name))


def choose_member(names: Sequence[str], member: str | None, likely: str, report: Report) -> str:
    """The file or sheet that was asked for, the only one, or the only one matching `likely`."""
    leaves = {name: PurePosixPath(name).name for name in names}
    found = usable = [name for name in names if not is_clutter(leaves[name])]
    if member is not None:
        found = [member] if member in names else [name for name in names if member == leaves[name]]
    elif len(usable) > 1:
        found = [name for name in usable if re.search(likely, leaves[name], re.IGNORECASE)]
    if not usable and not found:
        raise InputError("there is no data in it")
    if len(found) != 1:
        raise InputError(
            f"it holds {', '.join(usable[:12])}; choose one with `member=` or, if they are parts "
            "of one table, give them names that differ only in a number"
        )
    report.guesses["member"] = found[0]
    return found[0]


def load(path: Path, member: str | None, likely: str, report: Report) -> bytes:
    """The contents of a file, unpacked if need be. A workbook or a sparse matrix stays as it is."""
    if str(path) == "-":
        data = _read_limited(_blocks(sys.stdin.buffer), None)
    elif path.is_dir():
        names = sorted(entry.name for entry in path.iterdir() if entry.is_file())
        return load(path / choose_member(names, member, likely, report), None, likely, report)
    elif not path.exists():
        raise FileNotFoundError(2, "no such file", str(path))
    else:
        check_size(path.stat().st_size, None)
        with path.open("rb") as stream:
            if not path.is_file():
                return _unpacked(_read_limited(_blocks(stream), None), member, likely, report)
            if path.stat().st_size > 2**29:  # worth a look before it fills the memory
                _check_lines(stream.read(MAX_LINE_BYTES + 1))
        data = path.read_bytes()
    return _unpacked(data, member, likely, report)


def _is_zip_with(data: bytes, member: str) -> bool:
    return data.startswith(_ZIP) and member in zipfile.ZipFile(io.BytesIO(data)).namelist()


def is_workbook(data: bytes) -> bool:
    return _is_zip_with(data, "xl/workbook.xml")


def is_sparse_matrix(data: bytes) -> bool:
    return _is_zip_with(data, "format.npy")


def codec_of(data: bytes) -> str | None:
    return next((codec for magic, codec in _CODECS.items() if data.startswith(magic)), None)


def _unpacked(data: bytes, member: str | None, likely: str, report: Report) -> bytes:
    try:
        if codec := codec_of(data):
            report.guesses["compression"] = codec
            return _read_limited(_decompressed(data, codec), len(data))
        if not data.startswith(_ZIP):
            return data
        archive = zipfile.ZipFile(io.BytesIO(data))
        if is_workbook(data) or is_sparse_matrix(data):
            check_size(sum(entry.file_size for entry in archive.infolist()), len(data))
            return data
        report.guesses["compression"] = "zip"
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        if names and all(name.endswith(".npy") for name in names):
            raise InputError(
                "it holds dense NumPy arrays; save a log with scipy.sparse.save_npz, and vectors "
                "with numpy.save"
            )
        stream = archive.open(choose_member(names, member, likely, report))
        inner = _read_limited(_blocks(stream), len(data))
        return _unpacked(inner, None, likely, report) if codec_of(inner) else inner
    except UNPACKING_ERRORS as error:
        raise InputError(f"the archive is damaged or locked ({error})") from None


def _blocks(stream: Untyped) -> Iterator[bytes]:
    return iter(lambda: stream.read(MAX_LINE_BYTES + 1), b"")


def _decompressed(data: bytes, codec: str) -> Iterator[bytes]:
    """Yield all the streams in a file. Python's bz2 and lzma stop silently at a bad one."""
    if codec == "gzip":
        yield from _blocks(gzip.open(io.BytesIO(data)))  # noqa: SIM115
    elif codec != "lzma":
        yield from _blocks(pa.CompressedInputStream(pa.BufferReader(data), codec))
    while codec == "lzma" and (data := data.lstrip(b"\0")):
        yield (stream := lzma.LZMADecompressor()).decompress(data, MAX_LINE_BYTES + 1)
        while not stream.eof:
            if stream.needs_input:
                raise EOFError("it ends before its last stream does")
            yield stream.decompress(b"", MAX_LINE_BYTES + 1)
        data = stream.unused_data


def _read_limited(blocks: Iterator[bytes], packed_size: int | None) -> bytes:
    contents = io.BytesIO()
    for block in blocks:
        if not contents.tell():
            _check_lines(block)
        contents.write(block)
        check_size(contents.tell(), packed_size)
    return contents.getvalue()


def check_size(size: int, packed_size: int | None) -> None:
    if size > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES >> 30} GiB; take a sample")
    if packed_size and size > max(_ALWAYS_UNPACKED, MAX_UNPACKING_RATIO * packed_size):
        raise InputError(
            f"it unpacks to more than the limit of {MAX_UNPACKING_RATIO} times its size; "
            "if you trust it, unpack it first"
        )


def _check_lines(data: bytes) -> None:
    if data.startswith((b"PAR1", b"\x93NUMPY", _ZIP, *ARROW, *_CODECS)):
        return
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        window = start, start + MAX_LINE_BYTES + 1
        end = data.rfind(b"\n", *window)
        end = data.rfind(b"\r", *window) if end < 0 else end
        if end < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(f"line {line} is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
        start = end + 1


def to_utf8(data: bytes, encoding: str | None, report: Report, option: str) -> bytes:
    """Decode text and encode it as UTF-8. `option` is the one that an error should advise."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook; save it as .xlsx or CSV")
    guessed = encoding is None
    encoding = encoding or _encoding_of(data)
    report.guesses["encoding"] = encoding
    if encoding == _MIXED:
        report.warn("the text is UTF-8 but for some stray bytes, which were read as Latin-1")
        text = data.decode(errors="surrogateescape")
        data = text.translate({0xDC00 + byte: byte for byte in range(128, 256)}).encode()
    elif not guessed or encoding != "utf-8":
        try:
            text = data.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} is not {encoding} text; name the encoding with {option}"
            ) from None
        if guessed and not encoding.startswith("utf"):
            example = re.search(r"[!-~]{0,12}[^\0-\x7f]\S{0,12}", text)
            report.warn(
                f"the text is not UTF-8, and was read as {encoding}; if "
                f"{example.group() if example else text[:20]!r} looks wrong, pass {option}"
            )
        data = text.encode()
    _check_is_text(data)
    _check_lines(data)
    # DOS programs end a file with Ctrl-Z.
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")


def _check_is_text(data: bytes) -> None:
    if data.count(b"\0", 0, 65536) > 1:
        raise InputError("this is not a text, Parquet, Feather or xlsx file")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2], data[1:4096:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 10:
            return encoding
    offsets = pa.array([0, len(data)], pa.int64()).buffers()[1]
    try:
        buffers = [None, offsets, pa.py_buffer(data)]
        pa.Array.from_buffers(pa.large_string(), 1, buffers).validate(full=True)
    except pa.ArrowInvalid:
        _check_is_text(data)
        sample = data[: 2**24].decode(errors="surrogateescape")
        strays = len(re.findall("[\udc80-\udcff]", sample))
        if len(re.findall("[^\0-\x7f]", sample)) > 3 * strays:
            return _MIXED
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    return "utf-8"
