"""What turns a partial trap's catch into a run: how long it fished, and its trials with marks.

Where a site has several traps, a record's `source` is the trap's name. They are entered at the
office, and no unit sends them.
"""

from typing import Annotated, Literal

from msgspec import Meta

from fieldrecords.records.base import Label, Record
from fieldrecords.records.fieldwork import Count, NightRecord

Origin = Literal["wild", "hatchery"]

LONGEST_SET_HOURS = 14 * 24


class TrapHours(NightRecord, frozen=True, kw_only=True, tag="trap_hours"):
    """How long the trap had fished when this night's catch was taken out. 0 is not fished."""

    hours: Annotated[float, Meta(ge=0, le=LONGEST_SET_HOURS)]
    checked: Label = ""  # the time of day, where the trap was emptied more than once

    def identity(self) -> tuple[int, str]:
        return round(self.hours * 60), self.checked


class TrapVisit(Record, frozen=True, kw_only=True, tag="trap_visit"):
    """A visit at which the trap was started, emptied or stopped."""

    fished: bool  # it had worked since the visit before, and its catch was counted
    had_fish: bool
    left_fishing: bool

    def identity(self) -> tuple[bool, bool, bool]:
        return self.fished, self.had_fish, self.left_fishing


class MarkRelease(NightRecord, frozen=True, kw_only=True, tag="mark_release"):
    """Marked fish let go above the trap, to measure the share of passing fish that it takes."""

    marked: Count
    species: Label = ""
    origin: Origin | None = None
    release: Label = ""  # the name by which its recaptures may refer to it
    used: bool = True  # False for a trial that the crew set aside
    repeat: Count = 0  # how many identical rows came before it in its sheet

    def identity(self) -> tuple[str | int | None, ...]:
        return self.marked, self.species, self.origin, self.release, self.used, self.repeat


class MarkRecapture(NightRecord, frozen=True, kw_only=True, tag="mark_recapture"):
    """Marked fish caught again. If it names no release, they are from the latest by its night."""

    recaptured: Count
    species: Label = ""
    origin: Origin | None = None
    release: Label = ""
    in_catch: bool = False  # the night's catch counts these fish too
    checked: Label = ""
    repeat: Count = 0

    def identity(self) -> tuple[str | int | None, ...]:
        return self.recaptured, self.species, self.origin, self.release, self.checked, self.repeat
