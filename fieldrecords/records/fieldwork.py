"""What a crew writes down at the weir."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from fieldrecords.records.base import Label, Record

Count = Annotated[int, Meta(ge=0, le=10_000_000)]
Fish = Annotated[float, Meta(ge=0, le=1e12)]
# Net counts are negative where more fish went back than came.
NetCount = Annotated[int, Meta(ge=-10_000_000, le=10_000_000)]
NetFish = Annotated[float, Meta(ge=-1e12, le=1e12)]


class NightRecord(Record, frozen=True, kw_only=True):
    """About a whole night. `time` is the night's start, and only files the record."""

    night: date

    def identity_us(self) -> int:
        return self.night.toordinal() * 86_400_000_000  # the same if the night window is changed


class TrapCatch(NightRecord, frozen=True, kw_only=True, tag="trap_catch"):
    """Fish of one sort taken on a trap night. A count of 0 records a night that caught none."""

    count: Count
    species: Label = ""
    origin: Literal["wild", "hatchery"] | None = None
    clip: Label = ""
    length_mm: Annotated[float, Meta(gt=0, le=5000)] | None = None
    checked: Label = ""  # the time of day, where the trap was emptied more than once
    repeat: Count = 0  # how many identical rows came before it in its sheet

    def identity(self) -> tuple[str | int | None, ...]:
        length = None if self.length_mm is None else round(self.length_mm * 10)
        sort = (self.species, self.origin, self.clip, length, self.checked)
        return self.count, *sort, self.repeat


class VisualCount(Record, frozen=True, kw_only=True, tag="visual_count"):
    """Smolts that an observer saw cross in the minutes from `time`.

    Sections of the sill are added. Within one, counts that start together are averaged.
    """

    count: NetCount
    minutes: Annotated[float, Meta(gt=0, le=60)] = 20
    observer: Label = ""
    section: Label = ""

    def identity(self) -> tuple[int, int, str, str]:
        return self.count, round(self.minutes * 60), self.observer, self.section


class NightTotal(NightRecord, frozen=True, kw_only=True, tag="night_total"):
    """A whole night's fish over the watched sill, counted by people."""

    count: NetFish
    seen: NetFish | None = None  # the fish that it was expanded from, if only part was counted

    def identity(self) -> tuple[str]:
        return (repr(float(self.count)),)


class LoggedFish(Record, frozen=True, kw_only=True, tag="logged_fish"):
    """A row of someone else's video review log. "up" is against the current."""

    up: Count = 0
    down: Count = 0
    species: Label = ""
    repeat: Count = 0  # how many identical rows came before it in its sheet

    def identity(self) -> tuple[int, int, str, int]:
        return self.up, self.down, self.species, self.repeat


class UnusableNight(NightRecord, frozen=True, kw_only=True, tag="unusable_night"):
    """Makes a night unsampled, for one camera ("unit/name") or for all."""

    reason: Annotated[str, Meta(min_length=1, max_length=1000)]
    camera: Label | None = None

    def identity(self) -> tuple[str, str | None]:
        return self.reason, self.camera


class RiverConditions(NightRecord, frozen=True, kw_only=True, tag="river_conditions"):
    """Guides the gap model. A gauge gives m³/s and °C; a typed sheet may keep other units."""

    discharge: Annotated[float, Meta(ge=0, le=1e9)] | None = None
    temperature: Annotated[float, Meta(ge=-50, le=150)] | None = None

    def identity(self) -> tuple[str, str]:
        return repr(self.discharge), repr(self.temperature)


class OtherEstimate(NightRecord, frozen=True, kw_only=True, tag="other_estimate"):
    """The season's run by a method worked outside the office. `night` is the season's first."""

    method: Annotated[str, Meta(min_length=1, max_length=60)]
    estimate: Fish
    low: Fish | None = None
    high: Fish | None = None
    direction: Literal["up", "down"] | None = None  # adults or young; None is the site's own run

    def __post_init__(self) -> None:
        if (self.low is None) != (self.high is None):
            raise ValueError("give both limits or neither")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError("the lower limit is above the upper one")

    def identity(self) -> tuple[str, ...]:
        return self.method, repr(self.estimate), repr(self.low), repr(self.high)


KINDS = (TrapCatch, VisualCount, NightTotal, LoggedFish, UnusableNight, RiverConditions)
