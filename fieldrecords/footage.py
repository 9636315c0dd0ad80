"""How video travels: the office asks for a span, and a unit sends clips in pieces.

A unit sends one piece and waits for its receipt, which says how much of the clip the office has.
So an upload resumes wherever it stopped, and never queues up in front of records.
"""

from collections.abc import Iterable
from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta

from fieldrecords.records.base import Label, Moment

PIECE_BYTES = 48_000  # a few seconds on the poorest link worth sending video over
LARGEST_PICTURE_BYTES = 150_000  # records wait behind one, but only while someone is aiming
LARGEST_CLIP_BYTES = 500_000_000
LARGEST_HEADER_BYTES = 2000
_JOINED_CLIP_MS = 15_000  # fish that cross together share a clip up to this long
LONGEST_CLIP_MS = 300_000
LONGEST_REQUEST_MS = 3_600_000

# Milliseconds since 1970, up to the year 2200.
EpochMs = Annotated[int, Meta(ge=0, le=7_258_118_400_000)]
Pixels = Annotated[int, Meta(ge=2, le=16_384)]
Share = Annotated[float, Meta(ge=0, le=2)]
Digest = Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]


class ClipInfo(msgspec.Struct, frozen=True):
    """An H.264 MP4 file, whose time 0 is `start_ms`."""

    camera: Label
    start_ms: EpochMs
    end_ms: EpochMs
    fps: Annotated[float, Meta(gt=0, le=1000)]
    width: Pixels
    height: Pixels
    scale: Annotated[float, Meta(gt=0, le=1)] = 1.0  # its pixels to one of the camera's

    def __post_init__(self) -> None:
        if not 0 < self.end_ms - self.start_ms <= LONGEST_CLIP_MS:
            raise ValueError("a clip must end after it starts, and last at most 5 minutes")


def join_spans(spans_ms: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Joins those that overlap, while that makes a short clip."""
    joined: list[tuple[int, int]] = []
    for start, end in sorted(spans_ms):
        if joined and start <= joined[-1][1] and end - joined[-1][0] <= _JOINED_CLIP_MS:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


class Reel(msgspec.Struct, frozen=True):
    """A file, or a folder of frames, that clips can be cut from."""

    path: str
    start_ms: int
    end_ms: int
    fps: float | None = None  # overrides the footage's own times


class _Message(msgspec.Struct, frozen=True, tag_field="kind"):
    pass


class Piece(_Message, frozen=True, tag="piece"):
    """Part of a clip. With no bytes it only asks how much the office has."""

    clip: ClipInfo
    sha256: Digest
    size: Annotated[int, Meta(gt=0, le=LARGEST_CLIP_BYTES)]
    offset: Annotated[int, Meta(ge=0, le=LARGEST_CLIP_BYTES)]


class Picture(_Message, frozen=True, tag="picture"):
    """Comes with a small JPEG of what the camera sees."""

    camera: Label


class Look(_Message, frozen=True, tag="look"):
    """Asks a live camera for one `FullPicture`, by day or night."""

    camera: Label


class FullPicture(_Message, frozen=True, tag="full-picture"):
    """Comes with a JPEG to aim by, which has nothing drawn on it."""

    camera: Label
    size: tuple[Pixels, Pixels]  # the camera's, though the JPEG may be smaller
    drawn: tuple[Pixels, Pixels]  # the size of picture that the view in use was drawn on
    field: tuple[Share, Share] | None = None  # of the sensor's width and height


class NoPicture(_Message, frozen=True, tag="no-picture"):
    """Answers a `Look` that the day's budget has no room for."""

    camera: Label


class Request(_Message, frozen=True, tag="request"):
    """The office repeats it until it is answered."""

    camera: Label
    start_ms: EpochMs
    end_ms: EpochMs

    def __post_init__(self) -> None:
        if not 0 < self.end_ms - self.start_ms <= LONGEST_REQUEST_MS:
            raise ValueError("a span of video must end after it starts, and last at most an hour")


class Answer(_Message, frozen=True, tag="answer"):
    """The office now has all the video that the unit holds of this span, which may be none."""

    request: Request


class Receipt(_Message, frozen=True, tag="receipt"):
    sha256: Digest
    have: Annotated[int, Meta(ge=0)]  # bytes, safely on the office's disk
    refused: bool = False  # for good: sending it again would not help


class OfficeTime(_Message, frozen=True, tag="time"):
    """Answers a heartbeat, so that a unit with no other clock learns the time."""

    time: Moment
    uptime_s: float  # the heartbeat's, which tells the unit how old this answer is


ToOffice = Piece | Picture | FullPicture | NoPicture | Answer
ToUnit = Request | Look | Receipt | OfficeTime
T = TypeVar("T")

_to_office: msgspec.json.Decoder[ToOffice] = msgspec.json.Decoder(ToOffice)
_to_unit: msgspec.json.Decoder[ToUnit] = msgspec.json.Decoder(ToUnit)


def pack(message: ToOffice | ToUnit, content: bytes = b"") -> bytes:
    """One line of JSON, then any bytes."""
    return msgspec.json.encode(message) + b"\n" + content


def unpack_at_office(payload: bytes) -> tuple[ToOffice, bytes]:
    """Raises ValueError, with the reason, if it is no such message."""
    header, _, content = payload.partition(b"\n")
    message = _decode(_to_office, header)
    most = LARGEST_PICTURE_BYTES if isinstance(message, FullPicture) else PIECE_BYTES
    if len(content) > most:
        raise ValueError(f"a piece holds at most {most:,} bytes")
    return message, content


def unpack_at_unit(payload: bytes) -> ToUnit:
    """Raises ValueError, with the reason, if it is no such message."""
    return _decode(_to_unit, payload)


def _decode(decoder: msgspec.json.Decoder[T], header: bytes) -> T:
    if len(header) > LARGEST_HEADER_BYTES:
        raise ValueError(f"a header holds at most {LARGEST_HEADER_BYTES:,} bytes")
    try:
        return decoder.decode(header)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None
