"""msgpack for frames, and little-endian bytes for the columns inside them."""

from collections.abc import Sequence
from typing import Any, TypeVar

import msgpack
import numpy as np
from pydantic import TypeAdapter, ValidationError

from bandmarket.protocols.messages import (
    WIRE_VERSION,
    Call,
    Columns,
    Message,
    ProtocolError,
    Reply,
)
from bandmarket.protocols.rows import COUNT, INT32, Layout, Rows, offsets

LARGEST_FRAME_BYTES = 2**30
MOST_MESSAGES = 2**21
_MOST_KEYS = 1024
_LONGEST_TEXT_BYTES = 2**16

_CALL, _REPLY, _MESSAGE = TypeAdapter(Call), TypeAdapter(Reply), TypeAdapter(Message)
_Envelope = TypeVar("_Envelope")


def encode_frame(frame: Call | Reply) -> bytes:
    return msgpack.packb(frame)


def decode_call(frame: bytes) -> Call:
    return _check(_CALL, _unpack(frame))


def decode_reply(frame: bytes) -> Reply:
    return _check(_REPLY, _unpack(frame))


def check_message(candidate: Any) -> Message:
    return _check(_MESSAGE, candidate)


def _unpack(frame: bytes) -> dict[str, Any]:
    if len(frame) > LARGEST_FRAME_BYTES:
        raise ProtocolError(
            f"a frame of {len(frame):,} bytes is over the limit of {LARGEST_FRAME_BYTES:,}; "
            "spread the agents over more actors"
        )
    try:
        content = msgpack.unpackb(
            frame,
            max_array_len=min(MOST_MESSAGES, len(frame)),
            max_map_len=_MOST_KEYS,
            max_str_len=_LONGEST_TEXT_BYTES,
            max_ext_len=0,
        )
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise ProtocolError(f"not msgpack within the limits: {error!r:.100}") from None
    version = content.get("version") if isinstance(content, dict) else None
    if type(version) is not int:
        raise ProtocolError("a frame is a map with an integer `version`")
    if version != WIRE_VERSION:
        raise ProtocolError(
            f"the frame has wire version {version}, and this release speaks {WIRE_VERSION}; "
            "run the same release on both sides"
        )
    return content


def _check(envelope: TypeAdapter[_Envelope], candidate: Any) -> _Envelope:
    try:
        return envelope.validator.validate_python(candidate)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        field = ".".join(map(str, first["loc"])) or "envelope"
        raise ProtocolError(f"{field:.60}: {first['msg']}") from None


def encode_columns(layout: Layout, rows: Rows) -> Columns:
    return {name: np.asarray(rows[name], dtype).tobytes() for name, dtype in layout.arrays.items()}


def decode_columns(layout: Layout, columns: Columns) -> Rows:
    """Read-only views of the bytes."""
    return {name: np.frombuffer(columns[name], dtype) for name, dtype in layout.arrays.items()}


def encode_slices(layout: Layout, rows: Rows, edges: np.ndarray) -> list[Columns]:
    """The rows between each pair of neighbouring `edges`, converted once and then cut as bytes."""
    slices: list[Columns] = [{} for _ in range(len(edges) - 1)]
    for name, content in encode_columns(layout, rows).items():
        entries = offsets(rows[name + COUNT])[edges] if name in layout.lists else edges
        cuts = (entries * layout.arrays[name].itemsize).tolist()
        for columns, start, end in zip(slices, cuts, cuts[1:], strict=False):
            columns[name] = content[start:end]
    return slices


def count_rows(layout: Layout, columns: Columns) -> int:
    """How many rows `columns` holds, or a ProtocolError if its arrays do not fit together."""
    if columns.keys() != layout.arrays.keys():
        raise ProtocolError(f"the columns must be {', '.join(layout.arrays)}")
    first, first_type = next(iter(layout.arrays.items()))
    rows = len(columns[first]) // first_type.itemsize
    for name, dtype in layout.arrays.items():
        entries = _total(columns[name + COUNT]) if name in layout.lists else rows
        if len(columns[name]) != entries * dtype.itemsize:
            raise ProtocolError(f"column {name} has the wrong length")
    return rows


def _total(counts: bytes) -> int:
    """The sum of a list column's counts, or -1 if one is negative."""
    if len(counts) == INT32.itemsize:
        return max(int.from_bytes(counts, "little", signed=True), -1)
    numbers = np.frombuffer(counts, INT32)
    if len(numbers) < 64:  # numpy's reductions take longer to start than this takes in all
        few = numbers.tolist()
        return sum(few) if min(few, default=0) >= 0 else -1
    return int(numbers.sum(dtype=np.int64)) if numbers.min() >= 0 else -1


def join_columns(layout: Layout, parts: Sequence[Columns]) -> Rows:
    """The rows of many messages as one set, without an array per message."""
    return {
        name: np.frombuffer(b"".join([part[name] for part in parts]), dtype)
        for name, dtype in layout.arrays.items()
    }
