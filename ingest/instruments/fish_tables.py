"""Tracking as tidy tables: the same from the office and from `smoltwatch fish`."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo

from counting.telemetry.fish import Tracking, trips
from counting.telemetry.passage_order import arrivals, is_released_past, route
from counting.telemetry.river import River
from ingest.store.tables import Row

LONGEST_STUDY = timedelta(days=5 * 366)  # no radio tag lasts longer


@dataclass(frozen=True)
class Study:
    tracking: Tracking
    river: River
    zone: tzinfo

    def local(self, moment: datetime | None) -> datetime | None:
        return moment and moment.astimezone(self.zone)

    def days(self) -> list[date]:
        """From the first release to the last news of any fish."""
        fish = self.tracking.fish
        moments = [one.tag.time for one in fish]
        moments += [visit.last for one in fish for visit in one.visits]
        moments += [fix.time for one in fish for fix in one.fixes]
        if not moments:
            return []
        first, last = (
            moment.astimezone(self.zone).date() for moment in (min(moments), max(moments))
        )
        return [first + timedelta(days=n) for n in range(min(last - first, LONGEST_STUDY).days + 1)]

    def tags_by_day(self) -> dict[date, Counter[str | None]]:
        """Tags in the survey area by origin; empty if the site has no such area."""
        days = self.days() if self.river.boundaries[0] else []
        counts: dict[date, Counter[str | None]] = {day: Counter() for day in days}
        for fish in self.tracking.fish:
            present: set[date] = set()
            for stay in fish.stays:
                first = bisect_left(days, stay.start.astimezone(self.zone).date())
                ended = stay.end.astimezone(self.zone).date() if stay.end else date.max
                present.update(days[first : bisect_right(days, ended)])
            for day in present:
                counts[day][fish.tag.origin] += 1
        return counts


@dataclass(frozen=True)
class FishTable:
    name: str
    about: str
    columns: tuple[str, ...]
    rows: Callable[[Study], Iterator[Row]]


def _rounded(number: float | None, decimals: int) -> float | None:
    return None if number is None else round(number, decimals)


def _fish(study: Study) -> Iterator[Row]:
    for fish in study.tracking.fish:
        tag = fish.tag
        times = map(study.local, (tag.time, fish.entry, fish.departure))
        yield (
            *(tag.name, tag.origin, *times, _rounded(fish.survey_life_days, 3)),
            *(study.local(fish.present_from), tag.sex, tag.frequency, tag.channel),
            None if tag.pit else tag.code,
            *(len(fish.visits), "; ".join(fish.tributaries)),
            fish.history(study.tracking.stations),
        )


def _visits(study: Study) -> Iterator[Row]:
    for fish in study.tracking.fish:
        for v in fish.visits:
            times = study.local(v.first), study.local(v.last)
            yield v.tag, v.station, *times, v.detections, v.came_from, v.went_to, v.direction


def _histories(study: Study) -> Iterator[Row]:
    stations = route(study.tracking, study.river)
    for fish in study.tracking.fish:
        reached = arrivals(fish)
        for station in study.tracking.stations:
            yield (
                *(fish.tag.name, station, int(station in reached)),
                study.local(reached.get(station)),
                int(station in stations),
                int(is_released_past(fish, station, stations, study.river)),
            )


def _present(study: Study) -> Iterator[Row]:
    for day, origins in study.tags_by_day().items():
        yield day, origins.total(), origins["wild"], origins["hatchery"]


def _travel(study: Study) -> Iterator[Row]:
    for fish in study.tracking.fish:
        for trip in trips(fish, study.river):
            ends = trip.origin, trip.destination
            yield (
                trip.tag,
                *ends,
                study.local(trip.left),
                round(trip.hours, 3),
                _rounded(trip.km, 3),
            )


def _positions(study: Study) -> Iterator[Row]:
    for fish in study.tracking.fish:
        for fix in fish.fixes:
            place = fix.river_km, fix.tributary, fix.latitude, fix.longitude
            yield fish.tag.name, study.local(fix.time), *place


def _tributaries(study: Study) -> Iterator[Row]:
    for share in study.tracking.tributaries:
        yield share.tributary, share.entered, share.of, _rounded(share.share, 4)


def _table(
    name: str, about: str, columns: str, rows: Callable[[Study], Iterator[Row]]
) -> FishTable:
    return FishTable(name, about, tuple(columns.split()), rows)


FISH_TABLES = (
    _table(
        "fish",
        "a fish with a radio or PIT tag",
        "tag origin released entry departure survey_life_days present_from sex frequency channel "
        "code visits tributaries history",
        _fish,
    ),
    _table(
        "visits",
        "a tagged fish's visit to a station",
        "tag station first last detections came_from went_to direction",
        _visits,
    ),
    _table(
        "histories",
        "a tagged fish at a station",
        "tag station detected first on_route released_past",
        _histories,
    ),
    _table("tags-present", "a day's tags in the survey area", "date tags wild hatchery", _present),
    _table("travel", "a trip between stations", "tag from to left hours km", _travel),
    _table(
        "positions",
        "a tag found by mobile tracking",
        "tag time river_km tributary latitude longitude",
        _positions,
    ),
    _table(
        "tributaries", "a tributary's share of tags", "tributary entered of share", _tributaries
    ),
)
