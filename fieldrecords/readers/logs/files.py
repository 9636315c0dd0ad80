"""Reads a whole log file in flat memory: plain, gzipped, or a table saved as a workbook."""

import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from fieldrecords.errors import InputError
from fieldrecords.readers.logs.formats.device_manager import WORKSHEET, DeviceManager
from fieldrecords.readers.logs.formats.lotek import LotekParser
from fieldrecords.readers.logs.formats.mitas import Mitas
from fieldrecords.readers.logs.formats.table import COLUMNS, TableLog
from fieldrecords.readers.logs.parser import LogOptions, Parser
from fieldrecords.readers.logs.reader import FORMATS, Batch, LogReader, Rejection, UnknownFormat
from fieldrecords.readers.sheets import SheetOptions, read_sheet

LARGEST_LOG_BYTES = 2_000_000_000  # unpacked; about 40 million rows
MOST_REJECTIONS = 100_000
MOST_PACKED = 300  # times; the most repetitive real log packs about 20 times
BLOCK_BYTES = 1 << 18

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"


def is_packed(start: bytes) -> bool:
    return start.startswith((_GZIP, _ZIP))


class LogFile:
    """Iterate over it for its batches. `advance` is told of the file's bytes as they are read."""

    def __init__(
        self,
        path: Path,
        options: LogOptions,
        *,
        name: str | None = None,
        formats: Sequence[type[Parser]] = FORMATS,
        advance: Callable[[float], None] = lambda _bytes: None,
    ) -> None:
        self.path, self.name, self._advance = path, name or str(path), advance
        self._reader = LogReader(self.name, options, formats=formats)
        self._damaged = False
        self.rejected: list[Rejection] = []
        self._rows = self._without_frequency = 0

    @property
    def parser(self) -> Parser:
        """Known from the first batch on."""
        assert self._reader.parser is not None
        return self._reader.parser

    @property
    def warnings(self) -> list[str]:
        """Once it is read: why it may hold less than was expected."""
        found = [f"left out {rows:,} {kind}" for kind, rows in self.parser.passed_over.items()]
        options, is_table = self.parser.options, isinstance(self.parser, TableLog)
        if (options.columns or options.where) and not is_table:
            found.append("--column and --where apply only to a plain table, and are not used")
        if not self._rows:
            cause = "the instrument logged none, or only its settings and status were saved"
            if options.where and is_table:
                cause = "none has the value that --where gives"
            if self.rejected:
                first = self.rejected[0]
                cause = f"{len(self.rejected):,} lines cannot be read, as line {first.line}: "
                cause += first.reason
            what = "events" if self.parser.instrument == "counter" else "detections"
            found.append(f"read as {self.parser.title}, it holds no rows of {what}; {cause}")
        if self._without_frequency:
            found.append(
                f"{self._without_frequency:,} detections are on channels that no scan table in the "
                "file gives a frequency, so only a tag list with a `channel` column can match them"
            )
        return [f"{self.name}: {warning}" for warning in found]

    def __iter__(self) -> Iterator[Batch]:
        lines = 0
        try:
            with self.path.open("rb") as file:
                for block in self._blocks(file):
                    lines += block.count(b"\n")
                    batch = self._noted(self._reader.feed(block))
                    if self._reader.parser:
                        self._check_size(os.fstat(file.fileno()).st_size)
                        yield batch
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None
        last = self._reader.finish()
        if self._damaged:
            last.rejected.append(Rejection(lines + 1, "the packed file is cut short or damaged"))
        yield self._noted(last)

    def _noted(self, batch: Batch) -> Batch:
        self.rejected += batch.rejected
        self._rows += len(batch.detections) + len(batch.events) + len(batch.tags)
        if isinstance(self._reader.parser, LotekParser):
            self._without_frequency += [row.frequency for row in batch.detections].count(None)
        if len(self.rejected) > MOST_REJECTIONS:
            first = self.rejected[0]
            raise InputError(
                f"{self.name}: past the limit of {MOST_REJECTIONS:,} lines that cannot be read; "
                f"the first is line {first.line}: {first.reason}"
            )
        return batch

    def _blocks(self, file: BinaryIO) -> Iterator[bytes]:
        start = file.read(BLOCK_BYTES)
        if start.startswith(_ZIP):
            yield workbook_as_text(self.path, self.name, self._reader.options)
            return
        packed = start.startswith(_GZIP)
        unpacker, read, size = Unpacker(), 0, 0
        for raw in chain([start], iter(lambda: file.read(BLOCK_BYTES), b"")):
            read += len(raw)
            for block in unpacker.unpack(raw) if packed else [raw]:
                size += len(block)
                self._check_size(size)
                if size > MOST_PACKED * (read - unpacker.unread) + 40 * BLOCK_BYTES:
                    raise InputError(f"{self.name}: past the limit of {MOST_PACKED}-fold packing")
                yield block
            self._advance(len(raw))
        self._damaged = packed and not unpacker.is_complete

    def _check_size(self, size: int) -> None:
        if size > LARGEST_LOG_BYTES:
            limit = f"{LARGEST_LOG_BYTES / 1e9:g} GB"
            raise InputError(f"{self.name}: past the limit of {limit} for a log; split it")


class Unpacker:
    """Unlike the gzip module, gives all that comes before a cut or a damaged stretch."""

    def __init__(self) -> None:
        self._stream = zlib.decompressobj(wbits=31)
        self._broken = False
        self.unread = 0

    @property
    def is_complete(self) -> bool:
        return self._stream.eof and not self._broken

    def unpack(self, data: bytes) -> Iterator[bytes]:
        while data and not self._broken:
            if self._stream.eof:  # files packed apart, then joined
                self._stream = zlib.decompressobj(wbits=31)
            try:
                block = self._stream.decompress(data, BLOCK_BYTES)
            except zlib.error:
                self._broken = True
                return
            data = self._stream.unused_data if self._stream.eof else self._stream.unconsumed_tail
            self.unread = len(data)
            yield block


def workbook_as_text(path: Path, name: str, options: LogOptions) -> bytes:
    """With each row on the line that it has in the worksheet."""
    tags = "|".join([COLUMNS["code"], COLUMNS["pit"], Mitas.columns["code"]])
    tags = dict(options.columns).get("code", tags)
    for worksheet in (WORKSHEET, None):
        with suppress(InputError):
            required = [f"{DeviceManager.columns['tag']}|{tags}"]
            sheet = read_sheet(path, required, name=name, options=SheetOptions(worksheet=worksheet))
            break
    else:
        raise UnknownFormat(name, "not a workbook with a table of detections")
    lines = [""] * max(sheet.lines, default=1)
    for row, line in enumerate(sheet.lines):
        cells = [" ".join(cell.split()) for cell in sheet.texts(row)]
        lines[line - 1] = "\t".join(cells + [""] * (len(sheet.headers) - len(cells)))
    lines[0] = "\t".join(sheet.headers)
    return "\n".join([*lines, ""]).encode(errors="replace")
