"""Packs the counter's state into bytes and back, exactly, without pickle."""

import zlib
from typing import Any, TypeVar

import msgspec
import numpy as np

from fieldrecords.errors import InputError

# Raise this whenever the state's fields or their meaning change.
_HEADER = b"smoltwatch counter 2\n"
# Version 2 only added fields, which have defaults, and dropped one, which is passed over.
_READABLE = (_HEADER, b"smoltwatch counter 1\n")
State = TypeVar("State")


def pack(state: object) -> bytes:
    return _HEADER + zlib.compress(msgspec.msgpack.encode(state, enc_hook=_to_plain), 1)


def unpack(data: bytes, kind: type[State]) -> State:
    if not data.startswith(_READABLE):
        raise InputError("the counter's saved state is from another version of smoltwatch")
    try:
        plain = zlib.decompress(data[len(_HEADER) :])
        return msgspec.msgpack.decode(plain, type=kind, dec_hook=_from_plain)
    except (zlib.error, msgspec.MsgspecError) as error:
        raise InputError(f"the counter's saved state is damaged: {error}") from error


def _to_plain(value: Any) -> object:
    if isinstance(value, complex):
        return float(value.real), float(value.imag)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    return value.item()


def _from_plain(kind: type, value: Any) -> object:
    if kind is complex:
        return complex(*value)
    dtype, shape, data = value
    return np.frombuffer(data, dtype).reshape(shape).copy()
