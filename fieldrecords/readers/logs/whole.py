"""Reads an instrument's log into memory in one call."""

from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from fieldrecords.errors import InputError
from fieldrecords.readers.logs.files import LogFile
from fieldrecords.readers.logs.parser import LogOptions
from fieldrecords.readers.logs.reader import Rejection
from fieldrecords.records.instruments import CounterEvent, Detection


@dataclass(frozen=True)
class Log:
    """What a log held: a receiver's `detections`, or a counter's `events`.

    `rejected` has the `line` number and the `reason` of each line that could not be read.
    `warnings` say why the log may hold less than was expected.
    """

    format: str
    detections: list[Detection]
    events: list[CounterEvent]
    rejected: list[Rejection]
    warnings: list[str] = field(default_factory=list)


def read_log(path: Path | str, *, timezone: str) -> Log:
    """Reads a receiver's or a counter's download, whose format is told from its content.

    `timezone`, such as "America/Vancouver", is that of the instrument's clock, and is used where
    the log does not state its own. A file in no known format raises `InputError`.
    """
    try:
        zone = ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{timezone!r} is not a time zone, such as America/Vancouver") from None
    file = LogFile(Path(path), LogOptions(zone=zone))
    detections, events = [], []
    for batch in file:
        detections += batch.detections
        events += batch.events
    return Log(file.parser.name, detections, events, file.rejected, file.warnings)
