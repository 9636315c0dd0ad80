"""What a camera reports."""

from typing import Annotated, Literal

from msgspec import Meta

from fieldrecords.records.base import Label, Moment, Record, to_us
from fieldrecords.records.watch import LONGEST_SPAN

Share = Annotated[float, Meta(ge=0, le=1)]
Length = Annotated[float, Meta(ge=0, le=100_000)]

LONGEST_DOUBT = 400  # characters

# A clip shows the fish come and go, but not the whole of a long hold above the sill.
_CLIP_MARGIN_MS = 500
_CLIP_SIDE_MS = (2000, 6000)


class Crossed(Record, frozen=True, kw_only=True):
    """Something that crossed the sill: "down" is with the current."""

    direction: Literal["down", "up"]
    length_px: Length
    length_mm: Length | None = None
    along: Share = 0.5  # where it crossed, from the sill's first end to its second
    confidence: Share = 1.0  # the chance that it was a fish
    cues: Annotated[dict[Label, float], Meta(max_length=32)] = {}  # noqa: RUF012
    # Milliseconds from `time`, x and y in the camera's picture.
    track: Annotated[tuple[tuple[int, int, int], ...], Meta(max_length=256)] = ()
    clock_suspect: bool = False  # the unit never learnt the time before it was switched off
    counting: Label = ""  # as in the spans that it was counted with
    # All that a taught model needs to judge it again: what was measured, packed, and the counter's
    # own log odds for a fish. `model` names the one that judged it where it was counted.
    features: Annotated[bytes, Meta(max_length=256)] = b""
    log_odds: Annotated[float, Meta(ge=-1000, le=1000)] | None = None
    model: Label = ""

    @property
    def shown_ms(self) -> tuple[int, int]:
        """How long before and after `time` its clip runs."""
        times = [ms for ms, _, _ in self.track] or [0]
        before, after = (
            min(max(reach + _CLIP_MARGIN_MS, _CLIP_SIDE_MS[0]), _CLIP_SIDE_MS[1])
            for reach in (-min(times), max(times))
        )
        return before, after

    def identity(self) -> tuple[str, int, int, str]:
        return self.direction, round(self.along * 10_000), round(self.length_px * 10), self.counting


class Passage(Crossed, frozen=True, kw_only=True, tag="passage"):
    """One fish over the sill."""


class Reject(Crossed, frozen=True, kw_only=True, tag="reject"):
    """Something that crossed and was not counted, but could have been a fish."""


class Doubt(Record, frozen=True, kw_only=True, tag="doubt"):
    """From `time` to `end` the camera could see, but its count is not to be trusted."""

    end: Moment
    reason: Label  # one word, the same for all doubts of a kind
    text: Annotated[str, Meta(max_length=LONGEST_DOUBT)]  # what was seen, and what to do
    counting: Label = ""  # as in the spans that it was counted with
    clock_suspect: bool = False

    def __post_init__(self) -> None:
        if not 0 <= to_us(self.end) - to_us(self.time) <= LONGEST_SPAN.total_seconds() * 1e6:
            raise ValueError("a doubt cannot end before it starts, or last over a day")

    def identity(self) -> tuple[int, str, str]:
        return to_us(self.end), self.reason, self.counting


KINDS = (Passage, Reject, Doubt)
