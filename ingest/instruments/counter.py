"""Each counter's season at the office, re-estimated from the stored events and today's settings."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from msgspec import Struct

from counting.counter_events import GHOST_WINDOW, Tally, find_ghosts, tally_days
from fieldrecords.instruments import installed_at
from fieldrecords.records.base import to_us
from fieldrecords.records.instruments import CounterEvent, LoggedDay
from fieldrecords.site import Site
from fieldrecords.site.instruments import Counter
from ingest.instruments.counter_run import CounterRun, DayStatus, counter_run
from ingest.instruments.port_time import local_day, port_open, spans_stamp
from ingest.instruments.season_log import SeasonLog, day_bounds
from ingest.store import Store
from ingest.store.calendar import season_nights

WHOLE_DAY_SHARE = 0.98  # a restart or a short pull of the cable still leaves a whole day


class CounterSeason(Struct):
    source: str  # "unit/counter"
    run: CounterRun
    tallies: dict[date, Tally]  # of the season's days

    @property
    def has_data(self) -> bool:
        return any(day.status != "gap" for day in self.run.days)


class _StoredDay(Struct):
    tallies: dict[date, Tally]
    suspect: int


def counter_seasons(store: Store, site: Site) -> list[CounterSeason]:
    """One for each counter in the site file."""
    return [
        counter_season(store, site, one.source, one.settings)
        for one in installed_at(site)
        if isinstance(one.settings, Counter)
    ]


def counter_season(store: Store, site: Site, source: str, counter: Counter) -> CounterSeason:
    log = SeasonLog(store, site)
    marks, ended = log.days(CounterEvent), store.last_ended_night(site)

    def compute() -> CounterSeason:
        tallies: dict[date, Tally] = {}
        suspect = 0
        for day, mark in marks.items():
            # A ghost's twin may lie just across midnight.
            stamp = (marks.get(day - 1), mark, marks.get(day + 1))
            tally = partial(_tally_stored_day, log, source, day)
            stored = log.kept(f"counter {source} {day}", stamp, _StoredDay, tally)
            suspect += stored.suspect
            for local, part in stored.tallies.items():
                tallies.setdefault(local, Tally()).add(part)
        statuses = _statuses(log, source, tallies, ended)
        run = counter_run(tallies, statuses, counter)
        if outside := sum(tally.events for day, tally in tallies.items() if day not in statuses):
            run.warnings.append(f"{outside:,} events lie outside the season and are left out")
        if suspect:
            run.warnings.append(
                f"{suspect:,} events are left out because the counter's clock was years out; "
                "clock_fixes in the site file can put them right"
            )
        return CounterSeason(source, run, {d: t for d, t in tallies.items() if d in statuses})

    stamp = (
        marks,
        log.days(LoggedDay),
        spans_stamp(store, site),
        ended,
        site.place.season,
        counter,
    )
    return log.kept(f"counter {source}", stamp, CounterSeason, compute)


def judged_events(log: SeasonLog, source: str, day: int) -> Iterator[tuple[CounterEvent, bool]]:
    """A stored day's events at their true times, each with whether it is a ghost."""
    start, end = day_bounds(day)
    events = list(log.stored(CounterEvent, source, day, GHOST_WINDOW))
    for event, ghost in zip(events, find_ghosts(events), strict=True):
        if start <= event.time < end and (retimed := log.retimed(source, event)):
            yield retimed, ghost


def _tally_stored_day(log: SeasonLog, source: str, day: int) -> _StoredDay:
    judged = list(judged_events(log, source, day))
    sound = [pair for pair in judged if not pair[0].clock_suspect]
    return _StoredDay(tally_days(sound), len(judged) - len(sound))


def _statuses(
    log: SeasonLog, source: str, tallies: dict[date, Tally], ended: date | None
) -> dict[date, DayStatus]:
    site = log.site
    open_on = port_open(log.store, site, source)
    downloaded = {day.time.date() for name, day in log.read(LoggedDay) if name == source}
    statuses: dict[date, DayStatus] = {}
    for day in season_nights(site):
        start, end = map(to_us, local_day(site, day))
        share = sum(b - a for a, b in open_on.get(day, ())) / (end - start)
        if share >= WHOLE_DAY_SHARE:
            statuses[day] = "watched"
        elif day in downloaded:
            statuses[day] = "downloaded"
        elif share or day in tallies:
            statuses[day] = "partly watched" if ended and day <= ended else "open"
        elif ended and day <= ended:
            statuses[day] = "gap"
    return statuses
