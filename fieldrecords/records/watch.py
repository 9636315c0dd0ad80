"""Zero is not the same as not watching: every source says when it was on duty."""

from datetime import timedelta

from fieldrecords.records.base import Label, Moment, Record, to_us

# Lets the office find every span that touches a night without reading the whole season.
LONGEST_SPAN = timedelta(days=1)
# The reason on a span whose times are a guess. It says nothing about the time that it names.
CLOCK_NOT_SET = "clock not set"
# The reason on a span that takes back its count, because the footage was of some other time.
WRONG_TIME = "counted at the wrong time"
# Such a span's count, for any that the first release made: it kept no note of their names.
FIRST_RELEASE_COUNTS = "first release"
LIVE_COUNTS = "live"  # begins the name of a live camera's count


def is_first_release_count(counting: str) -> bool:
    return len(counting) == 8


class Span(Record, frozen=True, kw_only=True, tag="span"):
    """From `time` to `end` the source was watching, and could see unless `blind` says why not.

    Spans may overlap or repeat. Time that no span covers was not watched.
    """

    end: Moment
    blind: Label | None = None
    counting: Label = ""  # tells one count of a camera's footage from another of the same

    def __post_init__(self) -> None:
        if not 0 < to_us(self.end) - to_us(self.time) <= LONGEST_SPAN.total_seconds() * 1e6:
            raise ValueError("a span must end after it starts, and last at most a day")

    def identity(self) -> tuple[int, str | None, str]:
        return to_us(self.end), self.blind, self.counting
