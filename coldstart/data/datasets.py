"""Public data sets by name, downloaded once to the user's cache."""

import os
import tempfile
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from coldstart.base.arrays import Progress
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables import sources

_GROUPLENS = "https://files.grouplens.org/datasets/movielens"
_MAX_DOWNLOAD = 200 * 2**20


@dataclass(frozen=True)
class DataSet:
    """Where a public data set's files are: at `base`, or inside an `archive` there."""

    base: str
    ratings: str
    titles: str
    fewest_ratings: int
    archive: str | None = None
    sha256: str | None = None  # of the archive
    reissued: bool = False  # whether its publisher replaces it now and then


DATA_SETS = {
    "movietweetings-100k": DataSet(
        "https://raw.githubusercontent.com/sidooms/MovieTweetings/master/snapshots/100K",
        "ratings.dat",
        "movies.dat",
        100_000,
    ),
    "movielens-100k": DataSet(
        _GROUPLENS,
        "u.data",
        "u.item",
        100_000,
        "ml-100k.zip",
        "50d2a982c66986937beb9ffb3aa76efe955bf3d5c6b761f4e3a7cd717c6a3229",
    ),
    "movielens-1m": DataSet(
        _GROUPLENS,
        "ratings.dat",
        "movies.dat",
        1_000_209,
        "ml-1m.zip",
        "a6898adb50b9ca05aa231689da44c217cb524e7ebd39d264c56e2832f2c54e20",
    ),
    "movielens-small": DataSet(
        _GROUPLENS,
        "ratings.csv",
        "movies.csv",
        100_000,
        "ml-latest-small.zip",
        "696d65a3dfceac7c45750ad32df2c259311949efec81f0f144fdfb91ebc9e436",
        reissued=True,
    ),
}


def cache_folder() -> Path:
    return Path(os.environ.get("COLDSTART_CACHE") or platformdirs.user_cache_dir("coldstart"))


def fetch(name: str, progress: Progress | None = None) -> tuple[Path, Path]:
    """Download a data set unless it is cached, and return the paths of its log and titles."""
    data_set, cache = DATA_SETS[name], cache_folder()
    paths = cache / name / data_set.ratings, cache / name / data_set.titles
    if all(path.is_file() for path in paths):
        return paths
    cache.mkdir(parents=True, exist_ok=True)
    base = os.environ.get("COLDSTART_MIRROR", data_set.base).rstrip("/")
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        staged = [Path(scratch, path.name) for path in paths]
        try:
            _stage(data_set, base, staged, progress)
        except (OSError, ValueError, zipfile.BadZipFile) as error:
            raise OSError(
                f"could not download {name} from {base} ({error}). Check the connection, set "
                "COLDSTART_MIRROR to an address that serves the same files, put "
                f"{paths[0].name} and {paths[1].name} in {cache / name} yourself, or use 'demo', "
                "which needs no network"
            ) from None
        paths[0].parent.mkdir(exist_ok=True)
        for source, target in zip(staged, paths, strict=True):
            source.replace(target)
    return paths


def _stage(data_set: DataSet, base: str, staged: list[Path], progress: Progress | None) -> None:
    if data_set.archive:
        archive = staged[0].with_name(data_set.archive)
        _download(f"{base}/{data_set.archive}", archive, progress)
        _verify(archive, data_set)
        zipfile.ZipFile(archive).close()
        contents = [sources.load(archive, path.name, "", Report()) for path in staged]
    else:
        for path in staged:
            _download(f"{base}/{path.name}", path, progress)
        contents = [path.read_bytes() for path in staged]
    rows = sum(line[:1].isdigit() for line in contents[0].splitlines())
    if rows < data_set.fewest_ratings:
        raise InputError(f"it has {rows:,} ratings, not {data_set.fewest_ratings:,} or more")
    if not contents[1].splitlines()[-1:] or not contents[1].splitlines()[-1][:1].isdigit():
        raise InputError(f"{data_set.titles} is not a list of titles")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the older sets are known to be in a Windows code page
        for path, data in zip(staged, contents, strict=True):
            path.write_bytes(sources.to_utf8(data, None, Report(), "`encoding=`"))


def _verify(archive: Path, data_set: DataSet) -> None:
    import pooch

    if (found := pooch.file_hash(str(archive))) == data_set.sha256:
        return
    mismatch = f"the SHA-256 checksum of {archive.name} is {found}, not {data_set.sha256}"
    if not data_set.reissued:
        raise InputError(mismatch)
    warnings.warn(f"{mismatch}; its publisher may have issued a new edition", stacklevel=2)


@dataclass
class _Meter:
    """A progress bar for Pooch, which passes progress on and enforces the size limit."""

    stage: str
    progress: Progress | None
    total: int = 0
    received: int = 0

    def update(self, count: int) -> None:
        self.received += count
        if self.received > _MAX_DOWNLOAD:
            raise InputError("it is far larger than it should be")
        if self.progress:
            self.progress(self.stage, min(self.received / self.total, 1.0) if self.total else 0.0)

    def reset(self) -> None:
        self.received = 0

    close = reset


def _download(url: str, target: Path, progress: Progress | None) -> None:
    import pooch

    if url.startswith("file:"):
        from urllib.request import urlretrieve

        urlretrieve(url, target)
        return
    meter = _Meter(f"Downloading {target.name}", progress)
    pooch.HTTPDownloader(meter, chunk_size=65536, timeout=20)(url, str(target), None)
