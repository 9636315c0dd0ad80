"""Settings that the office sends to a unit, and the unit's word that it has taken them.

A message holds all that the office wants of the unit, so a lost or repeated one does no harm. Its
revision follows from its content. Each heartbeat names the revision that the unit holds, and the
office sends its own until the two agree. A unit whose heartbeat names none is too old to be sent
any.

To add a setting, give it a default and raise VERSION. A heartbeat says which version its unit
reads, and a unit passes over keys that it does not know.
"""

from hashlib import blake2b
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from fieldrecords.records.base import Label

VERSION = 2
LARGEST_SETTINGS_BYTES = 900_000
LONGEST_REFUSAL = 300
MOST_REFUSALS = 16

_HEADER = b'{"kind":"settings"}\n'  # in the form of the other messages on its topic


class CameraSettings(msgspec.Struct, frozen=True, omit_defaults=True):
    """What is left at its default comes from the unit's own site file."""

    model: str | None = None  # the text of a taught model's file


class SentValue(msgspec.Struct, frozen=True, array_like=True):
    """The value of a key in `fieldrecords.site.sendable`."""

    value: Any
    number: int  # rises each time that it is changed or sent again, which makes it news


class UnitSettings(msgspec.Struct, frozen=True):
    v: int = VERSION
    cameras: Annotated[dict[Label, CameraSettings], Meta(max_length=64)] = {}
    # Only those that have been changed at the office. A unit keeps what is no longer sent.
    values: Annotated[dict[str, SentValue], Meta(max_length=1000)] = {}

    @property
    def is_empty(self) -> bool:
        return not (self.cameras or self.values)

    @property
    def revision(self) -> str:
        return "" if self.is_empty else revision_of(pack_settings(self))


class SettingsHeld(msgspec.Struct, frozen=True, omit_defaults=True):
    """A part of each heartbeat. The two tables are by camera, and tell of its model."""

    v: int  # the latest version that the unit reads
    revision: Label = ""  # empty while the office wants nothing
    models: Annotated[dict[Label, Label], Meta(max_length=64)] = {}  # the name of each in use
    refused: Annotated[
        dict[Label, Annotated[str, Meta(max_length=LONGEST_REFUSAL)]], Meta(max_length=64)
    ] = {}
    in_use: Label | None = None  # the digest of all its sendable values, wherever they came from
    trying: bool = False  # a camera has new values, and has yet to work with them
    values_refused: Annotated[
        tuple[Annotated[str, Meta(max_length=LONGEST_REFUSAL)], ...], Meta(max_length=MOST_REFUSALS)
    ] = ()


def pack_settings(settings: UnitSettings) -> bytes:
    return _HEADER + msgspec.json.encode(settings, order="sorted")


def revision_of(payload: bytes) -> str:
    """Of the bytes as they were sent, which may hold keys that their reader does not know."""
    return blake2b(payload, digest_size=4).hexdigest()


def is_settings(payload: bytes) -> bool:
    return payload.startswith(_HEADER)


def unpack_settings(payload: bytes) -> UnitSettings:
    """Raises ValueError, with the reason, if it is no such message."""
    if len(payload) > LARGEST_SETTINGS_BYTES:
        raise ValueError(f"settings hold at most {LARGEST_SETTINGS_BYTES:,} bytes")
    try:
        return msgspec.json.decode(payload.removeprefix(_HEADER), type=UnitSettings)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"the office's settings cannot be read: {error}") from None
