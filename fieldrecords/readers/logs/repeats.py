"""Identical rows of one download are separate pulses: numbering them keeps their ids apart."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from msgspec.structs import replace

from fieldrecords.records.instruments import Detection


def row_keys(detections: Iterable[Detection]) -> list[int]:
    """Equal for rows of one day that were written alike. A time with a zone is slow to hash."""
    return [
        hash(
            (
                d.time.time(),
                d.tag or d.code,
                d.frequency if d.channel is None else d.channel,
                d.antenna,
                d.power,
                d.receiver,
            )
        )
        for d in detections
    ]


class Repeats:
    def __init__(self) -> None:
        from fieldrecords.readers.logs.seen import SeenRows  # numpy, which a serial line can spare

        self._seen = SeenRows()

    def number(self, detections: list[Detection]) -> None:
        """Sets `repeat` in place."""
        days = [detection.time.toordinal() for detection in detections]
        for row, earlier in self._seen.add(days, row_keys(detections)).items():
            detections[row] = replace(detections[row], repeat=earlier)


class LiveRepeats:
    """For a serial line, where a row that comes again later is the receiver sending it again."""

    def __init__(self) -> None:
        self._moment: datetime | None = None
        self._seen: Counter[int] = Counter()

    def number(self, detections: list[Detection]) -> None:
        for row, key in enumerate(row_keys(detections)):
            if detections[row].time != self._moment:
                self._moment, self._seen = detections[row].time, Counter()
            if self._seen[key]:
                detections[row] = replace(detections[row], repeat=self._seen[key])
            self._seen[key] += 1
