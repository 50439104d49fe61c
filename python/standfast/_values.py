"""Received values that need a class of their own."""

from typing import Any

import standfast


class _BooleanName(str):
    """An enumerator of a boolean such as `RPRboolean`. It equals its name, and its truth."""

    __slots__ = ()
    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return bool(self) is other if isinstance(other, bool) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


class TrueName(_BooleanName):
    __slots__ = ()


class FalseName(_BooleanName):
    __slots__ = ()

    def __bool__(self) -> bool:
        return False


class Encoded(bytes):
    """The bytes of a value that has one of RPR's encodings or an extendable variant record in it.

    `value` is what they stand for. They equal both that and the plain bytes.
    """

    _value: Any
    _error: str | None

    def __new__(cls, data: bytes, value: Any = None, error: str | None = None) -> "Encoded":
        self = super().__new__(cls, data)
        self._value, self._error = value, error
        return self

    @property
    def value(self) -> Any:
        """The decoded value. Raises `CouldNotDecode` if the bytes do not fit the object model."""
        if self._error is not None:
            raise vars(standfast)["CouldNotDecode"](self._error)
        return self._value

    __hash__ = bytes.__hash__

    def __eq__(self, other: object) -> bool:
        if isinstance(other, str | list | dict):
            return bool(self._value == other)
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other
