"""Reads the rows out of a damaged SQLite file, page by page.

SQLite finds a row by way of the file's first page and a tree of inner ones, so one bad page can
hide all of them. This looks at every page that holds rows, without asking whose they are. The
layout is that of https://www.sqlite.org/fileformat.html. Python's SQLite lacks its `.recover`.
"""

import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

Value = int | float | str | bytes | None

_PAGE = 4096  # SQLite's default, which all our files have
_TABLE_LEAF = 13
_LOG_HEADER, _FRAME_HEADER = 32, 24
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FLOAT = 7
_DAMAGE = (ValueError, IndexError, KeyError, OSError, struct.error)


def carve(path: Path) -> Iterator[tuple[int, list[Value]]]:
    """Each row that can be read, of any table, after its rowid. Some may be old copies."""
    with ExitStack() as files:
        file: BinaryIO = files.enter_context(path.open("rb", buffering=0))
        places = {n + 1: (file, n * _PAGE) for n in range(path.stat().st_size // _PAGE)}
        with suppress(OSError):
            log = files.enter_context(Path(f"{path}-wal").open("rb", buffering=0))
            places |= {number: (log, offset) for number, offset in _committed_pages(log)}
        pages = _Pages(places)
        for number in sorted(places.keys() - {1}):  # the first holds only the schema
            with suppress(*_DAMAGE):
                page = pages.read(number)
                cells = int.from_bytes(page[3:5]) if page[0] == _TABLE_LEAF else 0
                for offset in struct.unpack_from(f">{cells}H", page, 8):
                    with suppress(*_DAMAGE):
                        yield pages.row(page, offset)


def _committed_pages(log: BinaryIO) -> Iterator[tuple[int, int]]:
    """After a kill, the newest pages are in the write-ahead log."""
    salt, offset, unfinished = log.read(_LOG_HEADER)[16:24], _LOG_HEADER, []
    while len(frame := log.read(_FRAME_HEADER + _PAGE)) == _FRAME_HEADER + _PAGE:
        if frame[8:16] == salt:  # otherwise it is left over from before the last checkpoint
            unfinished.append((int.from_bytes(frame[:4]), offset + _FRAME_HEADER))
            if any(frame[4:8]):
                yield from unfinished
                unfinished = []
        offset += len(frame)


class _Pages:
    def __init__(self, places: dict[int, tuple[BinaryIO, int]]) -> None:
        self._places = places

    def read(self, number: int) -> bytes:
        file, offset = self._places[number]
        file.seek(offset)
        return file.read(_PAGE)

    def row(self, page: bytes, offset: int) -> tuple[int, list[Value]]:
        size, offset = _varint(page, offset)
        rowid, offset = _varint(page, offset)
        if size > len(self._places) * _PAGE:
            raise ValueError
        # A long row goes on in a chain of other pages. The format fixes how much stays here.
        most, least = _PAGE - 35, (_PAGE - 12) * 32 // 255 - 23
        here = size if size <= most else least + (size - least) % (_PAGE - 4)
        here = here if here <= most else least
        body, link = bytearray(page[offset : offset + here]), page[offset + here :][:4]
        while len(body) < size:
            more = self.read(int.from_bytes(link))
            if not any(more):
                raise ValueError
            link = more[:4]
            body += more[4:]
        return rowid, list(_values(bytes(body[:size])))


def _values(body: bytes) -> Iterator[Value]:
    start, offset = _varint(body, 0)
    header_end = start
    while offset < header_end:
        kind, offset = _varint(body, offset)
        if kind in _CONSTANTS:
            yield _CONSTANTS[kind]
            continue
        size = (kind - 12) // 2 if kind >= 12 else 8 if kind == _FLOAT else _INTEGER_BYTES[kind]
        data, start = body[start : start + size], start + size
        if kind >= 12:
            yield data.decode() if kind % 2 else data
        else:
            yield (
                struct.unpack(">d", data)[0]
                if kind == _FLOAT
                else int.from_bytes(data, signed=True)
            )
    if start != len(body):
        raise ValueError


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """The number, and the offset after it. Ours never need the ninth byte."""
    number = 0
    for index in range(offset, offset + 8):
        number = number << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return number, index + 1
    raise ValueError
