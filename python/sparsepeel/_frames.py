"""The frames of the protocol: a prefix, a JSON header, and the arrays that it names."""

import json
import math
import struct
from typing import IO, Any

import numpy as np

from ._errors import EngineError

PROTOCOL = 1
PREFIX = struct.Struct("<4sII")


def write_frame(stream: IO[bytes], message: dict[str, Any]) -> None:
    arrays: list[np.ndarray] = []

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
        return value

    header = json.dumps(plain(message)).encode()
    stream.write(PREFIX.pack(b"PEEL", PROTOCOL, len(header)) + header)
    for array in arrays:
        stream.write(array.data)
    stream.flush()


def read_frame(stream: Any) -> dict[str, Any]:
    def filled(buffer: Any) -> Any:
        view = memoryview(buffer).cast("B") if len(buffer) else memoryview(b"")
        if view.nbytes and stream.readinto(view) < view.nbytes:
            raise EOFError
        return buffer

    def revived(value: dict[str, Any]) -> Any:
        if "$array" in value:
            return filled(np.empty(value["length"], value["$array"]))
        return float(value["$number"]) if "$number" in value else value

    mark, version, length = PREFIX.unpack(filled(bytearray(PREFIX.size)))
    if (mark, version) != (b"PEEL", PROTOCOL):
        raise EngineError(f"The engine does not speak version {PROTOCOL} of the protocol")
    return json.loads(filled(bytearray(length)), object_hook=revived)
