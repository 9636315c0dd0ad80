"""The exports of counters and telemetry."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import partial

from counting.telemetry.bursts import Heard, drop_lone_hits, listen
from counting.telemetry.river import River
from counting.telemetry.tags import Reason, TagIndex
from fieldrecords.records.base import to_us
from fieldrecords.records.instruments import Battery, CounterEvent, Detection
from fieldrecords.site import Site
from ingest.instruments.counter import counter_seasons, judged_events
from ingest.instruments.fish_tables import FISH_TABLES, FishTable, Study
from ingest.instruments.season_log import SeasonLog
from ingest.instruments.telemetry import season_tags, telemetry_season
from ingest.store import Store
from ingest.store.tables import ExportTable, Row


def plain_number(number: float | None) -> float | None:
    """A power of 66 is written as the receiver wrote it, not as 66.0."""
    return int(number) if number is not None and number == int(number) else number


def _events(store: Store, site: Site) -> Iterator[Row]:
    log, (first, last) = SeasonLog(store, site), site.place.season
    counters = {f"{name}/counter": unit.counter for name, unit in site.units.items()}
    for source in log.sources(CounterEvent):
        counter = counters.get(source)
        for day in log.days(CounterEvent):
            for e, ghost in judged_events(log, source, day):
                counted = bool(
                    counter
                    and e.direction == "up"
                    and e.pss >= counter.min_pss
                    and not (e.dummy or e.clock_suspect or (ghost and counter.drop_ghosts))
                    and first <= e.time.date() <= last
                )
                signal = e.channel, e.direction, e.pss, plain_number(e.conductivity)
                yield e.time, source, *signal, e.dummy, ghost, e.clock_suspect, counted


def _counter_days(store: Store, site: Site) -> Iterator[Row]:
    for season in counter_seasons(store, site):
        for day in season.run.days:
            numbers = (n and round(n, 2) for n in (day.estimate, day.se, day.cumulative))
            yield day.date, season.source, day.status, day.upstream, day.downstream, *numbers


def _detections(store: Store, site: Site) -> Iterator[Row]:
    log, river = SeasonLog(store, site), River.of(site)
    tags, days = season_tags(log), log.days(Detection)
    logged = telemetry_season(store, site).frequencies if tags else ()
    index = TagIndex(tags, river.rules, logged)
    for source in log.sources(Detection):
        judge = _judge(log, source, index, river)
        for day in days:
            for d in log.on_day(Detection, source, day):
                code = None if d.tag else d.code
                signal = code, d.channel, d.frequency, d.antenna, plain_number(d.power)
                place = d.latitude, d.longitude, d.sensor, d.sensor_value, d.tag
                yield d.time, source, *signal, d.clock_suspect, *judge(d), d.pulses, *place


def _judge(
    log: SeasonLog, source: str, index: TagIndex, river: River
) -> Callable[[Detection], tuple[str | None, str | None]]:
    """Gives each of a receiver's detections its fish, and the reason if it is set aside."""
    ear, heard = river.ear(source), Heard()
    wrong_way: dict[str, list[tuple[int, int]]] = {}
    if index.fish:
        for day in log.days(Detection):
            part = listen([*log.on_day(Detection, source, day)], ear, index, river.rules)
            drop_lone_hits(part, river.rules, more_to_come=True)
            heard.add(part)
        drop_lone_hits(heard, river.rules)
        for fish in telemetry_season(log.store, log.site).tracking.fish:
            here = [visit for visit in fish.wrong_way if visit.station == ear.station]
            wrong_way[fish.tag.name] = [(to_us(visit.first), to_us(visit.last)) for visit in here]
    edges: dict[str, list[int]] = {}
    for burst in heard.bursts:
        edges.setdefault(burst.tag, []).extend((burst.first_us, burst.last_us + 1))

    def judge(detection: Detection) -> tuple[str | None, str | None]:
        whose = Reason.CLOCK if detection.clock_suspect else index.whose(detection, ear.beacon)
        if isinstance(whose, Reason):
            return None, whose.value
        if not (fish := whose.at(us := to_us(detection.time))):
            return None, Reason.EARLY.value
        if bisect_right(edges.get(fish, ()), us) % 2 == 0:
            return fish, Reason.LONE.value
        if any(start <= us <= end for start, end in wrong_way[fish]):
            return fish, Reason.WRONG_WAY.value
        return fish, None

    return judge


def _battery(store: Store, site: Site) -> Iterator[Row]:
    for source, report in SeasonLog(store, site).read(Battery):
        yield report.time, source, report.volts, report.state


def _deaf(store: Store, site: Site) -> Iterator[Row]:
    for receiver in telemetry_season(store, site).receivers:
        for stretch in receiver.deaf:
            start, end = (moment.astimezone(site.place.zone) for moment in stretch)
            yield receiver.source, receiver.station, start, end, receiver.uptime_from


def season_study(store: Store, site: Site) -> Study:
    return Study(telemetry_season(store, site).tracking, River.of(site), site.place.zone)


def _of_fish(table: FishTable, store: Store, site: Site) -> Iterator[Row]:
    return table.rows(season_study(store, site))


def _columns(names: str) -> tuple[str, ...]:
    return tuple(names.split())


TABLES = (
    ExportTable(
        "events",
        "a resistivity counter's event",
        _columns(
            "time source channel direction pss conductivity dummy ghost clock_suspect counted"
        ),
        _events,
    ),
    ExportTable(
        "counter-days",
        "a counter's day",
        _columns("date source status upstream downstream estimate se cumulative"),
        _counter_days,
    ),
    ExportTable(
        "detections",
        "a receiver's detection",
        _columns(
            "time source code channel frequency antenna power clock_suspect tag set_aside pulses "
            "latitude longitude sensor sensor_value pit_tag"
        ),
        _detections,
    ),
    *(ExportTable(t.name, t.about, t.columns, partial(_of_fish, t)) for t in FISH_TABLES),
    ExportTable(
        "deaf", "a time that a receiver was deaf", _columns("source station start end by"), _deaf
    ),
    ExportTable(
        "battery", "a receiver's battery report", _columns("time source volts state"), _battery
    ),
)
