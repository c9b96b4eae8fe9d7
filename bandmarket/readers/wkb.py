"""The points and polygons in well-known binary, which is how pyogrio and Parquet hand them over."""

import struct

from bandmarket.readers.shapes import Spot, polygon_spots

_POINT, _LINE, _POLYGON, _COLLECTION = 1, 2, 3, 7
# PostGIS marks a height, a measure and a reference system by these bits of the type.
_HAS_Z, _HAS_M, _HAS_SRID = 2**31, 2**30, 2**29

Point = tuple[float, float]


def wkb_points(text: str) -> list[Point] | None:
    """The x and y of each point in hexadecimal WKB, or None if `text` is not that."""
    spots = wkb_spots(text, with_areas=False)
    return None if spots is None else [(spot.x, spot.y) for spot in spots]


def wkb_spots(text: str, with_areas: bool) -> list[Spot] | None:
    spots: list[Spot] = []
    try:
        _read(bytes.fromhex(text), 0, spots, with_areas)
    except (ValueError, struct.error, RecursionError):
        return None
    return spots


def _read(data: bytes, at: int, spots: list[Spot], with_areas: bool) -> int:
    """Add the parts of the geometry that starts here, and say where it ends."""
    order = {b"\x00": ">", b"\x01": "<"}.get(data[at : at + 1])
    if order is None:
        raise ValueError("no byte order")
    (code,) = struct.unpack_from(order + "I", data, at + 1)
    at += 9 if code & _HAS_SRID else 5
    # ISO adds 1000 to the type for a height, 2000 for a measure and 3000 for both.
    thousands, kind = divmod(code % _HAS_SRID, 1000)
    width = 8 * (2 + (thousands + 1) // 2 + bool(code & _HAS_Z) + bool(code & _HAS_M))
    if thousands > 3 or not _POINT <= kind <= _COLLECTION:
        raise ValueError("not a simple geometry")
    if kind == _POINT:
        spots.append(Spot(*struct.unpack_from(order + "2d", data, at)))
        return at + width
    (count,) = struct.unpack_from(order + "I", data, at)
    at += 4
    if kind == _LINE:
        return at + count * width
    rings = []
    for _ in range(count):
        if kind == _POLYGON:
            start, at = at + 4, at + 4 + struct.unpack_from(order + "I", data, at)[0] * width
            if with_areas:
                rings.append(list(struct.iter_unpack(f"{order}{width // 8}d", data[start:at])))
        else:
            at = _read(data, at, spots, with_areas)
    spots += polygon_spots(rings)
    return at
