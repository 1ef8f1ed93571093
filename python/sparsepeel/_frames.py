"""The frames of the protocol: a prefix, a JSON header, and the arrays that it names."""

import json
import math
import struct
from typing import Any

import numpy as np

from ._errors import EngineError

PROTOCOL = 1
PREFIX = struct.Struct("<4sII")


def frame_of(message: dict[str, Any]) -> list[memoryview]:
    """The bytes of a message. They share memory with its arrays."""
    arrays: list[Any] = []

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, (list, tuple)):
            return [plain(item) for item in value]
        if isinstance(value, np.ndarray) and value.ndim > 0:
            if np.iscomplexobj(value):
                raise TypeError("Points and options must be real")
            kind = value.dtype.name if value.dtype.name in ("float32", "int32") else "float64"
            arrays.append(np.ascontiguousarray(value, kind).reshape(-1))
            return {"$array": kind, "length": value.size}
        if isinstance(value, (np.generic, np.ndarray)):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"$number": json.dumps(value)}
        if value is None or isinstance(value, (str, int, float)):
            return value
        raise TypeError(f"An option cannot be a {type(value).__name__}")

    header = json.dumps(plain(message)).encode()
    pieces = [PREFIX.pack(b"PEEL", PROTOCOL, len(header)) + header]
    return [memoryview(piece).cast("B") for piece in pieces + arrays if len(piece)]


def write_frame(stream: Any, pieces: list[memoryview]) -> None:
    """The stream has no buffer, so a write may take only a part."""
    for piece in pieces:
        while piece.nbytes:
            piece = piece[stream.write(piece):]


def read_frame(stream: Any) -> dict[str, Any]:
    def filled(buffer: Any) -> Any:
        view = memoryview(buffer).cast("B") if len(buffer) else memoryview(b"")
        while view.nbytes:
            if not (count := stream.readinto(view)):
                raise EOFError
            view = view[count:]
        return buffer

    def revived(value: dict[str, Any]) -> Any:
        if "$array" in value:
            return filled(np.empty(value["length"], value["$array"]))
        return float(value["$number"]) if "$number" in value else value

    mark, version, length = PREFIX.unpack(filled(bytearray(PREFIX.size)))
    if (mark, version) != (b"PEEL", PROTOCOL):
        raise EngineError(f"The engine does not speak version {PROTOCOL} of the protocol")
    return json.loads(filled(bytearray(length)), object_hook=revived)
