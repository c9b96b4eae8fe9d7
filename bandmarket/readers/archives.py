"""The one file of data in a zip archive, and the files that belong beside it."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from lzma import LZMAError
from pathlib import Path, PurePosixPath

from bandmarket.common.errors import InputError, suggest
from bandmarket.readers import limits
from bandmarket.readers.formats import Format, format_of
from bandmarket.readers.given_tables import File
from bandmarket.readers.notes import listed
from bandmarket.readers.text import check_unpacked_size, gunzipped, read_bytes

_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet", ".json", ".geojson", ".gz", ".zip"),
    *(".kml", ".kmz", ".shp", ".gpkg", ".osm", ".pbf", ".col", ".edgelist", ".edges"),
}
_PAPERWORK = re.compile(r"(?i)(?:read.?me|lisez.?moi|l[eé]ame|licen[cs]e|copying|metadata)\.\w+")
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, LZMAError, EOFError, OSError, ValueError)
# A KMZ file in a zip archive is two deep.
_DEEPEST = 2


@dataclass(frozen=True)
class Content:
    source: str
    """What messages call it."""
    data: bytes
    format: Format
    sheet: str | None
    """The sheet or layer that was asked for, unless that name picked a file of an archive."""
    beside: Callable[[str], bytes | None] = lambda suffix: None
    """The file of the same name with another suffix, such as a Shapefile's .dbf."""
    notes: tuple[str, ...] = ()


def read_content(path: File, sheet: str | None = None, suffixes: Collection[str] = ()) -> Content:
    """`suffixes` are those of further kinds of file to look for in an archive."""
    return unpack(read_bytes(path), str(path), sheet, partial(_on_disk, path), suffixes)


def unpack(
    data: bytes,
    source: str,
    sheet: str | None,
    beside: Callable[[str], bytes | None] = lambda suffix: None,
    suffixes: Collection[str] = (),
) -> Content:
    """The data as it is, or else the file in it if it is a zip archive."""
    content = Content(source, data, format_of(data, source), sheet, beside)
    for _ in range(_DEEPEST):
        if content.format is Format.ZIP:
            content = _member(content, {*_DATA_SUFFIXES, *suffixes})
    if content.format is Format.ZIP:
        raise InputError(f"{source} is a zip archive of zip archives; unpack it")
    return content


def _on_disk(path: File, suffix: str) -> bytes | None:
    for spelling in (suffix, suffix.upper()):
        if isinstance(path, Path) and (other := path.with_suffix(spelling)).is_file():
            return read_bytes(other)
    return None


def _member(outer: Content, suffixes: set[str]) -> Content:
    source = outer.source
    try:
        archive = zipfile.ZipFile(io.BytesIO(outer.data))
    except (*_ZIP_FAULTS, NotImplementedError) as error:
        raise _damaged(source, error) from None
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not re.search(r"(?:^|/)(?:__MACOSX/|\.[^./])", name)
    ]
    extract = partial(_extract, archive, source)
    tables = [name for name in names if PurePosixPath(name).suffix.lower() in suffixes]
    name, sheet = _choose(tables or names, source, outer.sheet)

    def beside(suffix: str) -> bytes | None:
        wanted = str(PurePosixPath(name).with_suffix(suffix)).lower()
        return next((extract(other) for other in names if other.lower() == wanted), None)

    inner = f"{source} ({name})"
    others = [other for other in tables if other != name]
    note = f"read {name!r} from the archive" + (f", and not {listed(others)}" if others else "")
    content = Content(inner, gunzipped(extract(name), inner), Format.TEXT, sheet, beside)
    return replace(content, format=format_of(content.data, inner), notes=(*outer.notes, note))


def _choose(names: list[str], source: str, sheet: str | None) -> tuple[str, str | None]:
    """The file to read, and `sheet` again if it is still to be looked for within that."""
    paths = {name: PurePosixPath(name) for name in names}
    named = [name for name, path in paths.items() if sheet in (name, path.name)]
    if len(named) == 1:
        return named[0], None
    names = [name for name in names if not _PAPERWORK.fullmatch(paths[name].name)] or names
    if len(names) == 1:
        return names[0], sheet
    if not names:
        raise InputError(f"{source} is an empty zip archive")
    if sheet is not None:
        raise InputError(f"{source} has no one file {sheet!r}: {suggest(sheet, names)}")
    raise InputError(f"{source} holds {listed(names)}; pick one with --sheet")


def _extract(archive: zipfile.ZipFile, source: str, name: str) -> bytes:
    member = archive.getinfo(name)
    check_unpacked_size(source, member.compress_size, member.file_size, limits.FILE_BYTES)
    try:
        with archive.open(member) as file:
            # No more than it states, in case it states too little.
            return file.read(member.file_size + 1)
    except RuntimeError:  # Also NotImplementedError, for a way of packing that Python lacks.
        raise InputError(f"{source} has a password, or a rare compression; unpack it") from None
    except _ZIP_FAULTS as error:
        raise _damaged(source, error) from None


def _damaged(source: str, error: Exception) -> InputError:
    return InputError(f"{source} is a damaged zip archive ({error!s:.80}); fetch it again")
