"""Named arrays and JSON values as bytes, small on disk and quick to read.

    the size of the index, in 8 little-endian bytes
    the index, as zlib data: {"values": {name: JSON}, "arrays": {name: description}}
    the byte planes of each array, in the order of the index

An array is stored in the narrowest type that holds it exactly, and as differences if it is sorted.
Its first plane has the first byte of each element, and so on. A plane is zlib data if that is much
smaller, which its size shows.
"""

import json
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spacy_infctx.storage.fields import Fields, require

Bytes = bytes | memoryview

MAX_SIZE = 8 << 30  # bytes, unpacked
_NARROWER = {"i": ["u1", "i1", "u2", "i2", "i4"], "u": ["u1", "u2", "u4"], "f": ["u1", "f2", "f4"]}
_WORTHWHILE = 0.85  # of a plane's size; less saving does not repay the time to unpack it


def pack(flat: Mapping[str, Any]) -> bytes:
    index: dict[str, Fields] = {"values": {}, "arrays": {}}
    planes: list[bytes] = []
    for name, value in flat.items():
        if isinstance(value, np.ndarray):
            index["arrays"][name] = _encode(value, planes)
        else:
            index["values"][name] = value
    head = zlib.compress(json.dumps(index).encode())
    return b"".join([len(head).to_bytes(8, "little"), head, *planes])


def unpack(body: Bytes) -> Fields:
    rest = memoryview(body)

    def read(size: int) -> memoryview:
        nonlocal rest
        part, rest = rest[:size], rest[size:]
        return part

    index = json.loads(inflate(read(int.from_bytes(read(8), "little")), MAX_SIZE))
    arrays = index["arrays"]
    sizes = [math.prod(a["shape"]) * np.dtype(a["dtype"]).itemsize for a in arrays.values()]
    require(min(sizes, default=0) >= 0 and sum(sizes) <= MAX_SIZE, "size")
    return index["values"] | {name: _decode(about, read) for name, about in arrays.items()}


def inflate(data: Bytes, most: int) -> bytes:
    return zlib.decompressobj().decompress(data, max(most, 1))


def from_planes(planes: Sequence[Bytes], dtype: np.dtype) -> np.ndarray:
    """Little-endian numbers, from all their first bytes, all their second bytes, and so on."""
    require(dtype.kind in "biuf" and len(planes) == dtype.itemsize, "kind of array")
    if len(planes) == 1:
        return np.frombuffer(planes[0], dtype).copy()
    rows = np.empty((len(planes[0]), dtype.itemsize), np.uint8)
    for at, plane in enumerate(planes):
        require(len(plane) == len(rows), "size of array")
        rows[:, at] = np.frombuffer(plane, np.uint8)
    return rows.view(dtype.newbyteorder("<")).ravel().astype(dtype.newbyteorder("="), copy=False)


def _encode(array: np.ndarray, planes: list[bytes]) -> Fields:
    flat = array.ravel()
    is_sorted = flat.dtype.kind == "i" and flat.size > 1 and (flat[1:] >= flat[:-1]).all()
    if is_sorted:
        flat = np.diff(flat, prepend=flat.dtype.type(0))
    with np.errstate(over="ignore", invalid="ignore"):
        narrowed = (flat.astype(dtype) for dtype in _NARROWER.get(flat.dtype.kind, ()))
        flat = next((each for each in narrowed if np.array_equal(each, flat)), flat)
    rows = np.ascontiguousarray(flat, flat.dtype.newbyteorder("<")).view(np.uint8)
    for plane in rows.reshape(-1, flat.itemsize).T:
        packed = zlib.compress(plain := plane.tobytes(), 6)
        planes.append(packed if len(packed) < _WORTHWHILE * len(plain) else plain)
    return {
        "dtype": array.dtype.name,
        "shape": array.shape,
        "stored": flat.dtype.name,
        "differences": bool(is_sorted),
        "planes": [len(plane) for plane in planes[-flat.itemsize :]],
    }


def _decode(about: Fields, read: Callable[[int], Bytes]) -> np.ndarray:
    count, dtype = math.prod(about["shape"]), np.dtype(about["dtype"])
    require(dtype.kind in "biuf", "kind of array")
    planes = [read(size) for size in about["planes"]]
    planes = [plane if len(plane) == count else inflate(plane, count) for plane in planes]
    flat = from_planes(planes, np.dtype(about["stored"])).astype(dtype, copy=False)
    return (np.cumsum(flat, out=flat) if about["differences"] else flat).reshape(about["shape"])
