"""Reads an MP4 that was cut off before its index was written, as a power cut leaves one.

The index also holds the decoder's settings and the frame rate. A whole file from the same camera
has the same ones, and with those the pictures can be read as a bare H.264 stream.
"""

import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO
from zlib import crc32

import av
from av.container import InputContainer

from counting.video.files.frame_folder import files_in

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_NEIGHBOURS_TRIED = 8
_UNITS_TRIED = 40  # settings that are not the file's own fail within the first frame or two
_KEY_SLICE = 5  # the type of unit that holds a keyframe, or a part of one
_LARGEST_UNIT_BYTES = 32_000_000  # more than any one picture
_START_CODE = b"\0\0\0\1"


@dataclass(frozen=True)
class CodecSettings:
    """What a whole file lends to a cut one."""

    whole_file: Path
    parameter_sets: tuple[bytes, ...]
    length_bytes: int  # of the number before each unit
    fps: float
    rotation: int

    def open(self, cut: Path) -> InputContainer:
        return self.play(_units(cut, self.length_bytes))

    def play(self, units: Iterable[bytes]) -> InputContainer:
        chunks = (_START_CODE + unit for unit in chain(self.parameter_sets, units))
        return av.open(io.BufferedReader(_Chunks(chunks)), "r", format="h264")


def borrow_settings(cut: Path) -> CodecSettings | None:
    """From the nearest file in its folder whose settings decode it without a fault."""
    alike = files_in(cut.parent, frozenset({cut.suffix.lower()}))
    place = alike.index(cut) if cut in alike else 0
    nearest = sorted(range(len(alike)), key=lambda index: abs(index - place))
    for index in nearest[: _NEIGHBOURS_TRIED + 1]:
        with suppress(av.FFmpegError):
            if (borrowed := _settings_of(alike[index])) and _fits(cut, borrowed):
                return borrowed
    return None


def _settings_of(path: Path) -> CodecSettings | None:
    options = {"protocol_whitelist": "file"}
    with av.open(
        f"file:{path.absolute()}", "r", "mov", options, metadata_errors="replace"
    ) as container:
        # Sound lies between the pictures, and only the index says where.
        if len(container.streams) != 1 or not container.streams.video:
            return None
        video = container.streams.video[0]
        decoder = video.codec_context
        if not (decoder and decoder.name == "h264" and decoder.extradata and video.average_rate):
            return None
        if (first := next(container.decode(video), None)) is None:
            return None
        return CodecSettings(
            path, *_read_avcc(decoder.extradata), float(video.average_rate), first.rotation
        )


def _read_avcc(data: bytes) -> tuple[tuple[bytes, ...], int]:
    """The sequence and picture parameter sets, and the size of a length (ISO/IEC 14496-15)."""
    record = io.BytesIO(data)

    def number(size: int) -> int:
        return int.from_bytes(record.read(size))

    length_bytes = (number(5) & 3) + 1
    sequences = [record.read(number(2)) for _ in range(number(1) & 31)]
    pictures = [record.read(number(2)) for _ in range(number(1))]
    return (*sequences, *pictures), length_bytes


def _fits(cut: Path, borrowed: CodecSettings) -> bool:
    units = list(islice(_units(cut, borrowed.length_bytes), _UNITS_TRIED))
    keys = [index for index, unit in enumerate(units) if unit[0] & 31 == _KEY_SLICE]
    if not keys:
        return False
    # The last picture may lack some of its slices.
    pictures = _decode(borrowed, units)[:-1]
    if not pictures or None in pictures:
        return False
    # With too small a picture the decoder stops early and says nothing: the end must matter.
    *before, last = units[: keys[-1] + 1]
    return _decode(borrowed, [*before, last]) != _decode(
        borrowed, [*before, last[:-16] + b"\xa5" * 16]
    )


def _decode(borrowed: CodecSettings, units: list[bytes]) -> list[int | None]:
    """A checksum of each picture, or None where the decoder found fault with it."""
    found: list[int | None] = []
    with borrowed.play(units) as container:
        video = container.streams.video[0]
        video.codec_context.thread_count = 1
        for packet in container.demux(video):
            try:
                found += [
                    None if picture.is_corrupt else _checksum(picture)
                    for picture in packet.decode()
                ]
            except av.FFmpegError:
                found.append(None)
    return found


def _checksum(picture: av.VideoFrame) -> int:
    return crc32(picture.to_ndarray(format="gray").tobytes())


def _units(cut: Path, length_bytes: int) -> Iterator[bytes]:
    """Its H.264 units, up to the first that is not whole."""
    with cut.open("rb") as file:
        _pass_boxes_before_pictures(file)
        while 0 < (size := int.from_bytes(file.read(length_bytes))) <= _LARGEST_UNIT_BYTES:
            unit = file.read(size)
            # No unit holds three zeros, but a disk's unwritten blocks and a half-written index do.
            if len(unit) < size or b"\0\0\0" in unit:
                return
            yield unit


def _pass_boxes_before_pictures(file: BinaryIO) -> None:
    while len(header := file.read(8)) == 8:
        size, name = int.from_bytes(header[:4]), header[4:]
        rest = int.from_bytes(file.read(8)) - 16 if size == 1 else size - 8
        if name == b"mdat":  # its size is filled in last, so it is not believed
            return
        if not 0 <= rest < 2**40:
            break
        file.seek(rest, io.SEEK_CUR)
    file.seek(0, io.SEEK_END)


class _Chunks(io.RawIOBase):
    """A file that reads as these chunks, end to end."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._chunk = chunks, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if not (size := self._chunk.readinto(buffer)):
            self._chunk = io.BytesIO(next(self._chunks, b""))
        return size or self._chunk.readinto(buffer)
