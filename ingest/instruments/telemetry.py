"""A season's tagged fish at the office, and how well each receiver was hearing."""

from datetime import date, datetime
from functools import partial

from msgspec import Struct

from counting.telemetry.bursts import Heard, drop_lone_hits, join_stretches, listen
from counting.telemetry.fish import Tracking, track
from counting.telemetry.river import River
from counting.telemetry.tags import Reason, TagIndex
from fieldrecords.records.base import from_us, to_us
from fieldrecords.records.instruments import Battery, Detection, Position, Tag
from fieldrecords.site import Site
from ingest.instruments.port_time import port_open, spans_stamp
from ingest.instruments.season_log import SeasonLog, digest
from ingest.instruments.survival import SeasonSurvival, season_survival
from ingest.instruments.tracking_warnings import tracking_warnings
from ingest.store import Store
from ingest.store.watching import Stretches

NOT_TAGS = (Reason.NOISE, Reason.UNKNOWN, Reason.LONE)


class ReceiverHealth(Struct):
    source: str
    station: str | None  # None for a mobile receiver
    first: datetime | None  # of its records
    last: datetime | None
    detections: int
    noise: int  # undecoded signals, unknown codes and lone hits
    by_day: dict[date, tuple[int, int]]  # detections, and the noise among them
    uptime: float | None  # between first and last; None without a beacon or a serial port
    uptime_from: str  # "beacon", "port" or ""
    deaf: list[tuple[datetime, datetime]]
    battery: Battery | None  # the latest report


class TelemetrySeason(Struct):
    tracking: Tracking
    receivers: list[ReceiverHealth]
    warnings: list[str]
    frequencies: set[float]  # that any receiver logged
    survival: SeasonSurvival | None


class _StoredDay(Struct):
    heard: Heard
    extent: tuple[int, int] | None
    by_day: dict[date, tuple[int, int]]


def season_tags(log: SeasonLog) -> list[Tag]:
    """Where a tag has been listed more than once, the list imported last holds."""
    store, site = log.store, log.site.name

    def compute() -> list[Tag]:
        latest: dict[tuple[str, str, bool], tuple[tuple[int, int], Tag]] = {}
        for stored in store.read(site, Tag):
            if tag := log.retimed(stored.source, stored.record):
                order = store.db.execute(
                    "SELECT (SELECT coalesce(max(i.id), 0) FROM imports i CROSS JOIN imported"
                    "  ON import = i.id AND record = seq WHERE withdrawn_us IS NULL), seq"
                    " FROM records WHERE id = ?",
                    (stored.id,),
                ).fetchone()
                key = (tag.name, tag.purpose, bool(tag.pit))
                if key not in latest or order > latest[key][0]:
                    latest[key] = order, tag
        return [tag for _, (_, tag) in sorted(latest.items())]

    query = "SELECT count(*), count(withdrawn_us) FROM imports WHERE site = ?"
    stamp = (log.days(Tag), store.db.execute(query, (site,)).fetchone())
    return log.kept("tags", stamp, list[Tag], compute)


def telemetry_season(store: Store, site: Site) -> TelemetrySeason:
    log, river = SeasonLog(store, site), River.of(site)
    tags, marks = season_tags(log), log.days(Detection)
    rules = digest((tags, river))
    on_ports = any(r.port for unit in site.units.values() for r in unit.receivers.values())

    def listen_to_days(index: TagIndex) -> tuple[dict[str, list[_StoredDay]], dict[str, Heard]]:
        sources = list(dict.fromkeys([*river.ears, *log.sources(Detection)]))
        days: dict[str, list[_StoredDay]] = {source: [] for source in sources}
        heard = {source: Heard() for source in sources}
        for day, mark in marks.items():
            kept = log.kept(
                f"heard {day}{' rounded' * bool(index.rounded)}",
                (mark, rules, sorted(index.rounded.items())),
                dict[str, _StoredDay],
                partial(_stored_day, log, sources, day, index, river),
            )
            for source, part in kept.items():
                days[source].append(part)
                heard[source].add(part.heard)
        return days, heard

    def compute() -> TelemetrySeason:
        days, heard = listen_to_days(TagIndex(tags, river.rules))
        frequencies = {mhz for part in heard.values() for mhz in part.frequencies}
        index = TagIndex(tags, river.rules, frequencies)
        if index.rounded:  # which shows only once every detection has been looked at
            days, heard = listen_to_days(index)
        tracking = track(heard, (position for _, position in log.read(Position)), index, river)
        battery = _latest_battery(log)
        receivers = [
            _health(log, source, river, heard[source], days[source], battery.get(source))
            for source in days
            if days[source] or source in river.ears
        ]
        warnings = tracking_warnings(tracking, river, index)
        return TelemetrySeason(
            tracking, receivers, warnings, frequencies, season_survival(tracking, river)
        )

    others = (log.days(Position), log.days(Battery), on_ports and spans_stamp(store, site))
    return log.kept("telemetry", (marks, rules, others), TelemetrySeason, compute)


def _stored_day(
    log: SeasonLog, sources: list[str], day: int, index: TagIndex, river: River
) -> dict[str, _StoredDay]:
    found = {}
    for source in sources:
        by_date: dict[date, list[Detection]] = {}
        for detection in log.on_day(Detection, source, day):
            by_date.setdefault(detection.time.date(), []).append(detection)
        whole, by_day, ends = Heard(), {}, []
        for local, detections in by_date.items():
            heard = listen(detections, river.ear(source), index, river.rules)
            drop_lone_hits(heard, river.rules, more_to_come=True)
            whole.add(heard)
            if times := [d.time for d in detections if not d.clock_suspect]:
                by_day[local] = len(times), _noise(heard)
                ends += [to_us(min(times)), to_us(max(times))]
        if by_date:
            found[source] = _StoredDay(whole, (min(ends), max(ends)) if ends else None, by_day)
    return found


def _noise(heard: Heard) -> int:
    return sum(heard.set_aside.get(reason, 0) for reason in NOT_TAGS)


def _latest_battery(log: SeasonLog) -> dict[str, Battery]:
    latest, days = {}, log.days(Battery)
    for source in log.sources(Battery):
        for day in reversed(days):
            if reports := list(log.on_day(Battery, source, day)):
                latest[source] = reports[-1]
                break
    return latest


def _health(
    log: SeasonLog,
    source: str,
    river: River,
    heard: Heard,
    days: list[_StoredDay],
    battery: Battery | None,
) -> ReceiverHealth:
    by_day: dict[date, tuple[int, int]] = {}
    for part in days:
        for day, (rows, noise) in part.by_day.items():
            so_far = by_day.get(day, (0, 0))
            by_day[day] = so_far[0] + rows, so_far[1] + noise
    ear, silence_s = river.ear(source), river.rules.deaf_after_minutes * 60
    port = [s for stretches in port_open(log.store, log.site, source).values() for s in stretches]
    ends = [us for part in days for us in part.extent or ()] + [us for s in port for us in s]
    uptime_from = "beacon" if heard.beacon or ear.beacon is not None else "port" if port else ""
    first = last = uptime = None
    deaf: list[tuple[int, int]] = []
    if ends:
        first, last = min(ends), max(ends)
        if uptime_from and last > first:
            # Up to one silence at either end is only the wait for the beacon's next pulse.
            hearing = join_stretches([(first, first), *heard.beacon, (last, last)], silence_s)
            up = Stretches(hearing if uptime_from == "beacon" else port)
            deaf = (Stretches([(first, last)]) - up).pairs()
            uptime = 1 - sum(end - start for start, end in deaf) / (last - first)
    return ReceiverHealth(
        source=source,
        station=ear.station,
        first=None if first is None else from_us(first),
        last=None if last is None else from_us(last),
        detections=heard.rows,
        noise=_noise(heard),
        by_day=dict(sorted(by_day.items())),
        uptime=uptime,
        uptime_from=uptime_from,
        deaf=[(from_us(start), from_us(end)) for start, end in deaf],
        battery=battery,
    )
