"""The terms that a schema is written in, and the check of a model's fields against it.

A schema is a dict from names to fields and to further schemas. Kernels index arrays without
looking, so it gives each array's shape and range as well as its type.

A size is a number, or the name of another field, whose length it then is: "keys", "labels.tag+1".
The name is sought in the field's own group, and then in each group around that.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, get_args, get_origin

import numpy as np

Fields = dict[str, Any]
Schema = Mapping[str, Any]
Size = float | str

ANY = -1  # a size that nothing else depends on
LARGE = 2**30
REQUIRED: Any = object()


class UnsoundError(Exception):
    """Fields that do not fit the schema, or each other."""


def require(condition: Any, what: str) -> None:
    if not condition:
        raise UnsoundError(f"bad {what}")


class Array(NamedTuple):
    dtype: str  # or several, with | between
    shape: Size | tuple[Size, ...] = ANY
    low: Size = 0
    high: Size = LARGE  # one past the greatest value allowed
    rising: bool = False  # strictly, as the keys of a table do


class Offsets(NamedTuple):
    """Where each of some groups begins among some items, and where the last ends. int32."""

    groups: Size
    items: Size


class Value(NamedTuple):
    """JSON of a type such as `float` or `list[str]`. With a default, a file may lack it."""

    kind: Any
    default: Any = REQUIRED
    low: float = -(2**63)
    high: float = 2**63


class Optional(NamedTuple):
    """An array or a group that is None where a file lacks it."""

    field: Any


class Many(NamedTuple):
    """A list of one or more groups."""

    schema: Schema


def table(dtype: str, low: Size = 0, high: Size = LARGE) -> Schema:
    """A hash table, as its keys in order and their values."""
    return {
        "keys": Array("i8", ANY, 0, 2**63, rising=True),
        "values": Array(dtype, "keys", low, high),
    }


def flatten(schema: Schema, fields: Mapping[str, Any], prefix: str = "") -> Fields:
    """The fields that the schema names, under dotted names. A list is saved as its length."""
    flat: Fields = {}
    for name, field in schema.items():
        path = prefix + name
        if isinstance(field, Optional):
            if fields.get(name) is None:
                continue
            field = field.field
        if isinstance(field, Many):
            flat[path] = len(fields[name])
            for number, group in enumerate(fields[name]):
                flat |= flatten(field.schema, group, f"{path}.{number}.")
        elif isinstance(field, Mapping):
            flat |= flatten(field, fields[name], path + ".")
        elif name in fields or not isinstance(field, Value) or field.default is REQUIRED:
            flat[path] = fields[name]
    return flat


def conform(schema: Schema, flat: Mapping[str, Any], prefix: str = "") -> Fields:
    """The inverse of `flatten`, checked. Fields that the schema does not name are passed over."""
    fields: Fields = {}
    for name, field in schema.items():
        path = prefix + name
        if isinstance(field, Optional):
            if not any(key == path or key.startswith(path + ".") for key in flat):
                fields[name] = None
                continue
            field = field.field
        if isinstance(field, Many):
            count = flat.get(path, 0)
            require(type(count) is int and 0 < count <= len(flat), path)
            fields[name] = [conform(field.schema, flat, f"{path}.{at}.") for at in range(count)]
        elif isinstance(field, Mapping):
            fields[name] = conform(field, flat, path + ".")
        else:
            fields[name] = flat.get(path, field.default if isinstance(field, Value) else REQUIRED)
            require(_fits(field, fields[name], _measurer(flat, prefix, path)), path)
    return fields


def _measurer(flat: Mapping[str, Any], prefix: str, path: str) -> Callable[[Size], float]:
    def measure(size: Size) -> float:
        if not isinstance(size, str):
            return size
        name, _, more = size.partition("+")
        scope = prefix
        while scope and scope + name not in flat:
            scope = scope[: scope.rfind(".", 0, -1) + 1]
        found = flat.get(scope + name)
        require(isinstance(found, np.ndarray | list | dict), path)
        return len(flat[scope + name]) + int(more or 0)

    return measure


def _fits(field: Array | Offsets | Value, value: Any, measure: Callable[[Size], float]) -> bool:
    if isinstance(field, Value):
        is_number = type(value) in (int, float)
        return _is_a(field.kind, value) and (not is_number or field.low <= value <= field.high)
    if isinstance(field, Offsets):
        array = Array("i4", measure(field.groups) + 1, 0, measure(field.items) + 1)
        return _fits(array, value, measure) and bool((value[1:] >= value[:-1]).all())
    shape: Sequence[Size] = field.shape if isinstance(field.shape, tuple) else [field.shape]
    if not isinstance(value, np.ndarray) or value.ndim != len(shape):
        return False
    if value.dtype not in field.dtype.split("|"):
        return False
    if any(measure(size) not in (ANY, n) for size, n in zip(shape, value.shape, strict=True)):
        return False
    if field.rising and (value[1:] <= value[:-1]).any():
        return False
    low, high = measure(field.low), measure(field.high)
    return not value.size or (low <= value.min().item() and value.max().item() < high)


def _is_a(kind: Any, value: Any) -> bool:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is None:
        return type(value) is kind
    if origin not in (list, dict):
        return any(_is_a(choice, value) for choice in arguments)
    if type(value) is not origin:
        return False
    items = value.values() if origin is dict else value
    if get_origin(arguments[-1]) is None:
        return set(map(type, items)) <= {arguments[-1]}
    return all(_is_a(arguments[-1], item) for item in items)
