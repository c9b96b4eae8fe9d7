"""A KML file without its folders.

GDAL makes a layer of each folder, and pyogrio reads the whole file again for each layer. A file
with a folder for each of 400 sites would take minutes.
"""

from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat

from bandmarket.common.errors import InputError

_MOST_LEVELS = 16


class Regrouped(NamedTuple):
    data: bytes
    folders: list[tuple[str, ...]]
    """The named folders round each placemark, the outermost first, in the placemarks' new order."""


def regrouped(data: bytes, source: str) -> Regrouped:
    """With one folder for each schema of extended data, since a layer takes only one."""
    root = _parse(data, source)
    groups: dict[str | None, list[tuple[tuple[str, ...], Element]]] = {}
    containers: list[tuple[tuple[str, ...], Element]] = [((), root)]
    for outer, container in containers:
        name = (container.findtext("name") or "").strip()
        path = (*outer, name)[-_MOST_LEVELS:] if name else outer
        for child in container:
            if child.tag in ("Document", "Folder"):
                containers.append((path, child))
            elif child.tag == "Placemark":
                _refuse_decimal_commas(child, source)
                schema = child.find("ExtendedData/SchemaData")
                key = None if schema is None else schema.get("schemaUrl")
                groups.setdefault(key, []).append((path, child))
    flat = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(flat, "Document")
    document.extend(list(root.iter("Schema")))
    for group in groups.values():
        SubElement(document, "Folder").extend([placemark for _, placemark in group])
    folders = [path for group in groups.values() for path, _ in group]
    try:
        return Regrouped(tostring(flat, encoding="utf-8"), folders)
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be KML; export it again") from None


def folder_columns(folders: list[tuple[str, ...]]) -> list[dict[str, str]]:
    """`folder` is the path below what all placemarks share, and `folder_1` and so on its parts."""
    shared = 0
    while all(len(path) > shared and path[shared] == folders[0][shared] for path in folders):
        shared += 1
    is_nested = any(len(path) > shared + 1 for path in folders)
    columns = []
    for path in folders:
        levels = enumerate(path[shared:] if is_nested else (), start=1)
        name = "/".join(path[shared:] or path[-1:])
        columns.append({"folder": name} | {f"folder_{level}": part for level, part in levels})
    return columns


def names_of(path: tuple[str, ...]) -> list[str]:
    """All that pick a placemark: any folder round it, alone or with those above it."""
    ends = range(1, len(path) + 1)
    return ["/".join(path[start:end]) for end in ends for start in reversed(range(end))]


def _parse(data: bytes, source: str) -> Element:
    # ElementTree's own parser refuses prefixes that are not declared, which many files have.
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, named: builder.start(tag.removeprefix("kml:"), named)
    parser.EndElementHandler = lambda tag: builder.end(tag.removeprefix("kml:"))
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise InputError(f"{source} is damaged KML ({error}); fetch or export it again") from None
    return builder.close()


def _refuse_decimal_commas(placemark: Element, source: str) -> None:
    """GDAL would read 21,5,52,5 as 21°E, 5°N without a word."""
    for position in placemark.iterfind(".//Point/coordinates"):
        text = (position.text or "").strip(", \t\n")
        if text.count(",") > 2 and "." not in text:
            raise InputError(
                f"{source}: {text!r:.60} has decimal commas; KML takes points, as in 21.5,52.5"
            )
