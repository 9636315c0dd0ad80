"""What a unit says about itself every few minutes."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from fieldrecords.records.base import Label, Moment
from fieldrecords.records.video import LONGEST_DOUBT
from fieldrecords.unit_settings import SettingsHeld

LARGEST_HEARTBEAT_BYTES = 32_000
LONGEST_PROBLEM = 300
UNWELL_AFTER_S = 120  # a source that is blind or failing for less than this is no news

# Where the unit's time came from. "system" is a clock that nothing vouches for or against.
ClockState = Literal["network", "rtc", "office", "system", "unknown"]
SourceState = Literal["starting", "watching", "resting", "blind", "failing"]
Amount = Annotated[int, Meta(ge=0, le=2**53)]
Problem = Annotated[str, Meta(max_length=LONGEST_PROBLEM)]


class SourceHealth(msgspec.Struct, frozen=True, omit_defaults=True):
    state: SourceState  # "resting" is a camera by day, or a folder with nothing new
    problem: Problem | None = None
    for_s: Amount = 0  # how long it has been blind or failing
    fps: float | None = None  # frames counted a second
    restarts: Amount = 0
    # Why a camera's latest count is not to be trusted, and what to do.
    doubt: Annotated[str, Meta(max_length=LONGEST_DOUBT)] | None = None

    @property
    def unwell(self) -> bool:
        return self.state in ("blind", "failing") and self.for_s >= UNWELL_AFTER_S


class Heartbeat(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    time: Moment  # as the unit believes
    clock: ClockState
    uptime_s: Annotated[float, Meta(ge=0, le=1e10)]
    disk_free_mb: Amount
    disk_mb: Amount
    backlog: Amount  # records that the office has not acknowledged
    video_mb: Amount | None = None  # what its recordings and clips take of the disk
    clips_waiting: Amount = 0
    draining: bool = False  # it will stop when its work is done, and need not be heard again
    temperature_c: float | None = None
    under_voltage: bool | None = None
    sources: Annotated[dict[Label, SourceHealth], Meta(max_length=64)] = {}
    versions: Annotated[dict[Label, Label], Meta(max_length=16)] = {}
    # What is wrong with the unit itself, by its kind: "card" or "driver".
    notices: Annotated[dict[Label, Problem], Meta(max_length=16)] = {}
    process: Label = ""  # differs from one start to the next, and so between units of one name
    settings: SettingsHeld | None = None  # None from a unit too old to take any


def decode_heartbeat(payload: bytes) -> Heartbeat:
    """Raises ValueError, with the reason, if it is not one."""
    if len(payload) > LARGEST_HEARTBEAT_BYTES:
        raise ValueError(f"a heartbeat holds at most {LARGEST_HEARTBEAT_BYTES:,} bytes")
    try:
        heartbeat = msgspec.json.decode(payload, type=Heartbeat)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None
    if not 1900 <= heartbeat.time.year < 9000:
        raise ValueError(f"the year {heartbeat.time.year} is no clock's")
    return heartbeat
