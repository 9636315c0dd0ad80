"""What the snorkel model is given: swims, radio-tagged fish, anglers' catch and the run's dates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from estimators.errors import EstimateError

Origin = Literal["wild", "hatchery"]
ORIGINS: tuple[Origin, ...] = ("wild", "hatchery")
MIN_RUN_DAYS = 14
MIN_SURVEY_LIVES = 5  # the curve has three parameters and a spread


@dataclass(frozen=True)
class RunWindow:
    """The (month, day) before which no fish arrives, and that by which all have left.

    A run that spans the new year is named for the year in which it ends.
    """

    start: tuple[int, int] = (1, 1)
    end: tuple[int, int] = (6, 30)

    def __post_init__(self) -> None:
        try:
            days = self.days(2001)
        except ValueError:
            raise EstimateError("the run must start and end on days that every year has") from None
        if days < MIN_RUN_DAYS:
            raise EstimateError(f"the run must last {MIN_RUN_DAYS} days or more, not {days}")

    def year(self, when: date) -> int:
        """The year for which the run that holds this date is named."""
        return when.year + (self.end < self.start <= (when.month, when.day))

    def first_day(self, year: int) -> date:
        """The date on which that year's run can begin."""
        return date(year - (self.end < self.start), *self.start)

    def days(self, year: int) -> int:
        """The length of that year's run."""
        return (date(year, *self.end) - self.first_day(year)).days + 1

    def day(self, when: date) -> int:
        """The paper's model day, which is 1 on the run's first."""
        return (when - self.first_day(self.year(when))).days + 1

    def date_of(self, day: int, year: int) -> date:
        """The date of a model day."""
        return self.first_day(year) + timedelta(day - 1)

    def require(self, what: str, when: date, row: int) -> None:
        """Raises `EstimateError` if the date lies outside the run."""
        if not 1 <= self.day(when) <= self.days(self.year(when)):
            start, end = (f"{month:02}-{day:02}" for month, day in (self.start, self.end))
            raise EstimateError(
                f"{what} {when} is outside the run, {start} to {end}: set the run's start and end",
                row=row,
            )


@dataclass(frozen=True)
class Swim:
    """One count of the whole survey area. The hatchery tags are among the tags."""

    date: date
    untagged: int
    tags_seen: int = 0
    tags_present: int = 0
    visibility_per_discharge: float | None = None
    hatchery_tags_seen: int | None = None
    hatchery_tags_present: int | None = None


@dataclass(frozen=True)
class TaggedFish:
    """`present_from` is the entry or, for a fish tagged inside the survey area, its release."""

    origin: Origin = "wild"
    entry: date | None = None
    departure: date | None = None
    survey_life_days: float | None = None
    present_from: date | None = None
    sex: str | None = None


@dataclass(frozen=True)
class AnglerCatch:
    """Fish landed in the period that ends on `date`."""

    date: date
    wild: int
    hatchery: int


def tags_present(fish: Sequence[TaggedFish], when: date, window: RunWindow) -> list[TaggedFish]:
    """A fish never heard leaving stays to the end of that year's run."""
    return [
        one
        for one in fish
        if (since := one.present_from or one.entry)
        and since <= when < (one.departure or date.max)
        and window.year(since) == window.year(when)
    ]


def check_swims(swims: Sequence[Swim], window: RunWindow) -> None:
    dates = set()
    for row, swim in enumerate(swims):
        window.require("the swim on", swim.date, row)
        if swim.date in dates:
            raise EstimateError(f"a second swim on {swim.date}: give one row a day", row=row)
        dates.add(swim.date)
        if cause := _swim_fault(swim):
            raise EstimateError(cause, row=row)


def _swim_fault(swim: Swim) -> str | None:
    if min(swim.untagged, swim.tags_seen, swim.tags_present) < 0:
        return "a count cannot be negative"
    if swim.tags_seen > swim.tags_present:
        return f"more tags seen ({swim.tags_seen}) than present ({swim.tags_present})"
    ratio = swim.visibility_per_discharge
    if ratio is not None and not 0 < ratio < math.inf:
        return "visibility and discharge must be above 0"
    seen, present = swim.hatchery_tags_seen, swim.hatchery_tags_present
    if seen is None or present is None:
        return None
    if not 0 <= seen <= present:
        return f"more hatchery tags seen ({seen}) than present ({present})"
    if not 0 <= swim.tags_seen - seen <= swim.tags_present - present:
        return "the hatchery tags do not fit within the tags seen and present"
    return None


def check_fish(fish: Sequence[TaggedFish], window: RunWindow) -> None:
    for row, one in enumerate(fish):
        if one.origin not in ORIGINS:
            raise EstimateError(f"origin must be wild or hatchery, not {one.origin!r}", row=row)
        dates = {"entry": one.entry, "departure": one.departure, "tagging": one.present_from}
        for what, when in dates.items():
            if when:
                window.require(f"the {what} on", when, row)
        since = one.entry or one.present_from
        if since and one.departure and one.departure < since:
            raise EstimateError(f"it left on {one.departure}, before it came on {since}", row=row)
        life = one.survey_life_days
        if life is not None and one.entry is None:
            raise EstimateError("a survey life needs its date of entry", row=row)
        if life is not None and one.entry and not 0 <= life <= window.days(one.entry.year):
            raise EstimateError(f"a survey life of {life:g} days does not fit in the run", row=row)
    lives = sum(one.survey_life_days is not None for one in fish)
    if lives < MIN_SURVEY_LIVES:
        raise EstimateError(
            f"the model needs {MIN_SURVEY_LIVES} or more survey lives, not {lives}: "
            "add tagged fish from other years"
        )


def check_catch(catch: Sequence[AnglerCatch], window: RunWindow) -> None:
    for row, period in enumerate(catch):
        window.require("the catch to", period.date, row)
        if min(period.wild, period.hatchery) < 0:
            raise EstimateError("a catch cannot be negative", row=row)
