"""What kind of file some bytes are. Names mislead, so the contents decide."""

import io
import re
import zipfile
from enum import Enum

from bandmarket.common.errors import InputError

ZIP_MARK = b"PK\x03\x04"


class Format(Enum):
    """Each value says what a file is, in a sentence."""

    TEXT = "text"
    JSON = "JSON"
    WORKBOOK = "an Excel workbook"
    PARQUET = "a Parquet file"
    ZIP = "a zip archive"
    KML = "KML"
    OSM = "OpenStreetMap XML"
    OSM_PBF = "an OpenStreetMap PBF file"
    SHAPEFILE = "a Shapefile"
    GEOPACKAGE = "a GeoPackage"
    GEOTIFF = "a TIFF image"
    ASCII_GRID = "an Esri ASCII grid"


_MARKS = {
    rb"PAR1[\x00-\x1f]": Format.PARQUET,
    rb"\x00\x00\x27\x0a": Format.SHAPEFILE,
    rb"SQLite format 3\x00.{52}GP(?:KG|1[01])": Format.GEOPACKAGE,
    rb"\x00\x00..\x0a\x09OSMHeader": Format.OSM_PBF,
    rb"II[*+]\x00|MM\x00[*+]": Format.GEOTIFF,
}
_AS_TABLE = "save it as xlsx or CSV"
_AS_MAP = "export it as GeoPackage, GeoJSON or CSV"
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": ("an old or password-protected Excel workbook", _AS_TABLE),
    rb"\xfd7zXZ": ("packed with xz", "unpack it"),
    rb"BZh[1-9]1AY": ("packed with bzip2", "unpack it"),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", "unpack it"),
    rb"7z\xbc\xaf": ("a 7-Zip archive", "unpack it"),
    rb"Rar!\x1a": ("a RAR archive", "unpack it"),
    rb".{257}ustar[\x00 ][0 ][0\x00]": ("a tar archive", "unpack it"),
    rb"SQLite format 3\x00": ("an SQLite database", "export its table as CSV"),
    rb"\x00\x01\x00\x00Standard (?:Jet|ACE)": ("an Access database", "export its table as CSV"),
    rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\x00\x00": (
        "a dBase table",
        "give the .shp file if it has one, or " + _AS_TABLE,
    ),
    rb"ARROW1\x00": ("an Arrow or Feather file", "save it as Parquet or CSV"),
    rb"\x89HDF|CDF[\x01\x02]": ("an HDF5 or NetCDF file", "export its table as CSV"),
    rb"\x80[\x04\x05]\x95": ("a Python pickle", "save its table as Parquet or CSV"),
    rb"fgb\x03": ("a FlatGeobuf file", _AS_MAP),
    rb"(?i:!table\s+!version|version \d+\s+charset )": ("a MapInfo file", _AS_MAP),
    rb"%PDF": ("a PDF", "copy its table into a CSV file"),
    rb"\x89PNG|\xff\xd8\xff": ("an image", "give the data as a table"),
}
_UNREAD_ZIPS = {
    "xl/workbook.bin": ("a binary Excel workbook (xlsb)", _AS_TABLE),
    "content.xml": ("an OpenDocument file", _AS_TABLE),
    "word/document.xml": ("a Word document", "copy its table into a CSV file"),
    "Index/Document.iwa": ("an Apple Numbers or Pages file", _AS_TABLE),
}
_UNREAD_XML = {
    "html": ("a web page", "download the data file itself, or copy its table into a CSV file"),
    "gpx": ("a GPX file", _AS_MAP),
    "featurecollection": ("a GML file", _AS_MAP),
    "workbook": ("an Excel 2003 XML workbook", _AS_TABLE),
}
_XML_ROOT = re.compile(rb"(?s)\s*+(?:(?:<\?.*?\?>|<!--.*?-->|<![^>]*>)\s*+)*+<(?:\w+:)?(\w+)[\s>/]")
_JSON_START = re.compile(rb'\s*(?:\{\s*["\'}/]|\[\s*[{\]])')
_BYTES_SAMPLED = 2**16


def format_of(data: bytes, source: str) -> Format:
    """A format that is known but not read is an error that names it."""
    if (binary := binary_format(data, source)) is not None:
        return binary
    # Without byte-order marks and the zeros of UTF-16, markup is ASCII in any encoding.
    start = data[:_BYTES_SAMPLED].translate(None, b"\x00\xef\xbb\xbf\xff\xfe")
    if _JSON_START.match(start):
        return Format.JSON
    if re.match(rb"(?i)\s*ncols\s+\d+\s+nrows\s", start):
        return Format.ASCII_GRID
    if root := _XML_ROOT.match(start):
        name = root[1].decode().lower()
        if name in ("kml", "osm"):
            return Format[name.upper()]
        # A heading such as <id> is no XML.
        if b"</" in start or b"/>" in start:
            raise _unread(source, *_UNREAD_XML.get(name, (f"XML of <{name}>", _AS_MAP)))
    return Format.TEXT


def binary_format(data: bytes, source: str) -> Format | None:
    if data.startswith(ZIP_MARK):
        return _zip_format(data, source)
    for mark, kind in _MARKS.items():
        if re.match(mark, data, re.DOTALL):
            return kind
    for mark, (what, cure) in _UNREAD.items():
        if re.match(mark, data, re.DOTALL):
            raise _unread(source, what, cure)
    return None


def _zip_format(data: bytes, source: str) -> Format:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        # Its reader will say that it is damaged.
        return Format.WORKBOOK if b"xl/workbook" in data else Format.ZIP
    for name, (what, cure) in _UNREAD_ZIPS.items():
        if name in names:
            raise _unread(source, what, cure)
    if any(name.endswith(".gdbtable") for name in names):
        raise _unread(source, "an Esri file geodatabase", _AS_MAP)
    return Format.WORKBOOK if any(n.startswith("xl/workbook") for n in names) else Format.ZIP


def _unread(source: str, what: str, cure: str) -> InputError:
    return InputError(f"{source} is {what}, which bandmarket does not read; {cure}")
