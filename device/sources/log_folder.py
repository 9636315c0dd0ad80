"""A folder of an instrument's downloads, or a log that grows and is rotated.

Ids make reading a row twice harmless, so a file that is in any doubt is read again from its start.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from glob import escape
from hashlib import blake2b
from pathlib import Path
from typing import BinaryIO

import msgspec

from device.sources.log_delivery import Delivery
from device.sources.source import Finding, SourceContext
from fieldrecords.errors import InputError
from fieldrecords.instruments import Installed
from fieldrecords.readers.logs import Batch, LogFile, LogReader, UnknownFormat
from fieldrecords.readers.logs.files import LARGEST_LOG_BYTES, MOST_REJECTIONS, is_packed

log = logging.getLogger(__name__)

POLL_S = 1.0
SETTLE_S = 10.0  # a file this long unchanged is complete, even if its last line has no ending
FORGET_S = 3600.0  # a reader this long idle gives up its memory
BLOCK_BYTES = 1 << 17
_SAMPLE_BYTES = 4096
_CONTEXT = "context"


class _Place(msgspec.Struct):
    offset: int = 0
    sample: bytes = b""  # a digest of the file's start and of the bytes before `offset`
    finished: bool = False


class LogFolder:
    live = False

    def __init__(self, instrument: Installed, delivery: Delivery, folder: Path) -> None:
        self.name = instrument.name
        self._instrument, self._delivery, self._folder = instrument, delivery, folder

    def run(self, context: SourceContext) -> None:
        followed: dict[Path, _File] = {}
        while context.wait():
            followed = {
                path: followed.get(path) or _File(path, context, self._instrument, self._delivery)
                for path in self._paths()
            }
            for file in followed.values():
                with suppress(FileNotFoundError):  # rotated away since the listing
                    file.follow()
            problems = [file.problem for file in followed.values() if file.problem]
            if context.draining and problems:
                raise InputError(problems[0])
            context.report(problems[0] if problems else None)
            if context.draining or not context.wait(POLL_S):
                return

    def check(self) -> Iterator[Finding]:
        what = f"{self._instrument.kind} {self.name}"
        try:
            yield Finding(what, f"{self._folder} holds {len(self._paths())} files")
        except InputError as error:
            yield Finding(what, str(error), "make the folder, or correct `folder` in the site file")

    def _paths(self) -> list[Path]:
        """Oldest first. A single log brings along the copies that rotation makes of it."""
        folder = self._folder
        if folder.is_dir():
            found = [p for p in folder.rglob("*") if not _is_hidden(p.relative_to(folder))]
        else:
            found = list(folder.parent.glob(f"{escape(folder.name)}[.-]*"))
        if not found and not folder.exists():
            raise InputError(f"{folder}: there is no such folder or log")
        dated = []
        for path in [*found, folder]:
            with suppress(OSError):
                if path.is_file():
                    dated.append((path.stat().st_mtime_ns, path))
        return [path for _, path in sorted(dated)]


def _is_hidden(path: Path) -> bool:
    return any(part.startswith((".", "~")) for part in path.parts)


class _File:
    def __init__(
        self, path: Path, context: SourceContext, instrument: Installed, delivery: Delivery
    ) -> None:
        self._path, self._context, self._instrument, self._delivery = (
            path,
            context,
            instrument,
            delivery,
        )
        self._key = ascii(str(path))
        self._place = msgspec.json.decode(context.position(self._key) or b"{}", type=_Place)
        self._reader: LogReader | None = None
        self._seen: object = None
        self._changed_at = time.monotonic()
        self._rejected = 0
        self._given_up = False
        self.problem: str | None = None

    def follow(self) -> None:
        status = self._path.stat()
        seen = (status.st_ino, status.st_size, status.st_mtime_ns)
        changed, self._seen = seen != self._seen, seen
        if changed:
            self._changed_at, self._given_up, self.problem = time.monotonic(), False, None
        idle_s = time.monotonic() - self._changed_at
        settled = self._context.draining or idle_s >= SETTLE_S
        if status.st_size and not self._given_up:
            try:
                if changed or (settled and not self._place.finished):
                    self._read(status.st_size, settled)
            except (InputError, PermissionError) as error:
                # Notes and pictures may lie among the downloads; they are no cause for alarm.
                log.warning("%s", error)
                self.problem = None if isinstance(error, UnknownFormat) else str(error)
                self._given_up, self._reader, self._place = True, None, _Place()
        if idle_s > FORGET_S:
            self._reader = None

    def _read(self, size: int, settled: bool) -> None:
        if size > LARGEST_LOG_BYTES:
            raise InputError(f"{self._path}: past the limit of {LARGEST_LOG_BYTES:,} bytes")
        with self._path.open("rb") as file:
            same = _sample(file, self._place.offset) == self._place.sample
            if not same:
                self._place, self._reader = _Place(), None
            elif size == self._place.offset and self._place.finished:
                return
            file.seek(0)
            if not is_packed(file.read(8)):
                self._read_text(file, settled)
            elif settled:
                self._read_packed(file, size)
            else:
                self._place = _Place()

    def _read_packed(self, file: BinaryIO, size: int) -> None:
        formats = self._instrument.formats
        for batch in LogFile(self._path, self._instrument.options, formats=formats):
            self._delivery.commit(self._context, batch, {}, str(self._path))
        self._place = _Place(size, _sample(file, size), finished=True)
        self._context.commit(positions={self._key: msgspec.json.encode(self._place)})

    def _read_text(self, file: BinaryIO, settled: bool) -> None:
        reader = self._reader or self._start_reader(file)
        if reader is None:
            return
        self._reader, offset = reader, self._place.offset
        file.seek(offset)
        while data := file.read(BLOCK_BYTES):
            if not self._context.wait():
                return
            offset += len(data)
            self._commit(reader, reader.feed(data), _Place(offset, _sample(file, offset)))
            file.seek(offset)
        if settled:
            batch = Batch()
            if reader.unfinished or reader.is_holding:
                self._reader = None  # if the line goes on after all, it is read again whole
                batch = reader.finish()
            self._commit(reader, batch, _Place(offset, self._place.sample, finished=True))

    def _start_reader(self, file: BinaryIO) -> LogReader | None:
        """One that has been through all that is committed, for its headers and repeated rows."""
        file.seek(0)
        reader, self._rejected = self._reader_with_context(file.readline(_SAMPLE_BYTES)), 0
        file.seek(0)
        while data := file.read(min(BLOCK_BYTES, self._place.offset - file.tell())):
            reader.feed(data)
            if not self._context.wait():
                return None
        return reader

    def _reader_with_context(self, first_line: bytes) -> LogReader:
        """After rotation a log opens with a row, whose header and scan table were in the last."""
        context = msgspec.json.decode(self._context.position(_CONTEXT) or b"[]", type=list[str])
        trial, reader = (
            LogReader(str(self._path), self._instrument.options, formats=self._instrument.formats)
            for _ in range(2)
        )
        trial.resume(context)
        if trial.parser:
            with suppress(ValueError):
                if trial.parser.parse(first_line.decode(errors="replace").rstrip("\r\n")):
                    reader.resume(context)
        return reader

    def _commit(self, reader: LogReader, batch: Batch, place: _Place) -> None:
        self._place = place
        self._rejected += len(batch.rejected)
        if self._rejected > MOST_REJECTIONS:
            raise InputError(
                f"{self._path}: past the limit of {MOST_REJECTIONS:,} unreadable lines"
            )
        if reader.parser and not reader.is_holding:
            positions = {self._key: msgspec.json.encode(place)}
            if reader.parser.context:
                positions[_CONTEXT] = msgspec.json.encode(reader.parser.context)
            self._delivery.commit(self._context, batch, positions, str(self._path))


def _sample(file: BinaryIO, offset: int) -> bytes:
    digest = blake2b(digest_size=12)
    for start in (0, max(0, offset - _SAMPLE_BYTES)):
        file.seek(start)
        digest.update(file.read(min(offset, _SAMPLE_BYTES)))
    return digest.digest()
