"""The text of a recorded value: whole, and the same in every process."""

import contextlib
import dataclasses
import enum
import json
import re
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from types import SimpleNamespace
from typing import Any

from ._errors import UsageError
from ._warnings import warn_once

# As Python's and numpy's own texts have them. A model's "fault at 0x1F" is none.
_ADDRESS = re.compile(r" at 0x(?:[0-9a-f]{6,}(?=[>;,])|[0-9A-F]{12}\b)")
_PLAIN = (str, int, float, bool)


def cell(column: str, value: object) -> str:
    """A collection or a record as JSON, and anything else as its text."""
    if type(value) in _PLAIN:
        return str(value)
    try:
        plain = _plain(value)
    except RecursionError:
        raise UsageError(f"the column `{column}` contains itself; record its parts") from None
    except _Unstable as error:
        raise UsageError(f"the column `{column}` has {error}") from None
    if isinstance(plain, list | dict):
        return json.dumps(plain, ensure_ascii=False)
    if plain is None:
        return ""
    # A number has its own text, which is shorter for a float of 32 bits.
    return str(plain if isinstance(plain, str) or not _is_numpy(value, "generic") else value)


class _Unstable(Exception):
    pass


def _plain(value: Any) -> Any:
    """The same in JSON's own types."""
    if value is None or type(value) in _PLAIN:
        return value
    if isinstance(value, str | bytes | bytearray | enum.Enum):
        return str(value)
    if isinstance(value, Mapping):
        return _keyed(value.items())
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return _keyed(zip(value._fields, value, strict=True))
    if isinstance(value, Set) and not hasattr(value, "mapping"):  # A dict's view has an order.
        return sorted(map(_plain, value), key=_rank)
    if _is_numpy(value, "generic") or _is_numpy(value, "ndarray", exactly=True):
        return _numpy(value)
    if (pandas := sys.modules.get("pandas")) is not None:
        if isinstance(value, pandas.Series) and value.index.identical(
            pandas.RangeIndex(len(value))
        ):
            return _listed(value)
        if isinstance(value, pandas.Series | pandas.DataFrame):
            return _keyed(value.items())
        if value is pandas.NA:
            return None
    return _other(value)


def _other(value: Any) -> Any:
    kind: Any = type(value)
    if isinstance(value, Iterator) and " at 0x" in str(value):
        raise _Unstable(f"a {kind.__name__}, which has no values yet; record list(...) of it")
    for whole in ("tolist", "toarray", "__array__"):  # Other libraries' arrays abridge their text.
        if hasattr(kind, whole):
            return _unpacked(value, whole)
    if kind.__str__ is object.__str__:
        if dataclasses.is_dataclass(kind) and hasattr(kind.__repr__, "__wrapped__"):
            shown = (field.name for field in dataclasses.fields(kind) if field.repr)
            return _keyed((name, getattr(value, name)) for name in shown)
        if isinstance(value, SimpleNamespace):
            return _keyed(vars(value).items())
        if isinstance(value, Collection):
            return _listed(value)
    if isinstance(value, int | float):
        return value
    return _text(value)


def _unpacked(array: Any, method: str) -> Any:
    # A quantity with a unit has such a method too, and may refuse, or give itself again.
    with contextlib.suppress(AttributeError, NotImplementedError):
        if type(parts := getattr(array, method)()) is not type(array):
            return _plain(parts)
    return _listed(array) if getattr(array, "ndim", 0) else _text(array)


def _is_numpy(value: object, kind: str, exactly: bool = False) -> bool:
    if (numpy := sys.modules.get("numpy")) is None:
        return False
    wanted = getattr(numpy, kind)
    return type(value) is wanted if exactly else isinstance(value, wanted)


def _numpy(array: Any) -> Any:
    if array.dtype.kind in "biuf" and array.dtype.itemsize <= 8:
        return array.tolist()
    if array.dtype.kind in "OSUV":
        return _plain(array.tolist())
    # Python has no type for the rest, such as times in nanoseconds and long floats.
    return array.astype(str).tolist()


def _listed(values: Iterable[Any]) -> list[Any]:
    return [_plain(value) for value in values]


def _keyed(items: Iterable[tuple[Any, Any]]) -> Any:
    """An object, or a list of pairs if two keys have the same text."""
    pairs = [_listed(item) for item in items]
    keyed = {
        key if isinstance(key, str) else json.dumps(key, ensure_ascii=False): value
        for key, value in pairs
    }
    return keyed if len(keyed) == len(pairs) else pairs


def _rank(plain: Any) -> tuple[int, Any]:
    """Orders a set's members. NaN has no place among the numbers."""
    if isinstance(plain, int | float) and plain == plain:
        return 0, plain
    if isinstance(plain, list):
        return 2, [_rank(part) for part in plain]
    return (1, plain) if isinstance(plain, str) else (3, json.dumps(plain))


def _text(value: object) -> str:
    name, remedy = type(value).__name__, "record its fields, or give its class a __str__"
    text, addresses = _ADDRESS.subn("", str(value))
    if str(id(value)) in text or f"{id(value):x}" in text.lower():
        raise _Unstable(f"a {name} whose text holds its address, which varies; {remedy}")
    if addresses:
        warn_once("address", f"a recorded {name} is written only as {text}; {remedy}")
    return text
