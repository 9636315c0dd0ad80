"""The charts of tagged fish and of the stations that listen for them."""

from collections.abc import Sequence
from datetime import datetime
from urllib.parse import quote

from counting.telemetry.fish import Fish
from ingest.instruments.fish_tables import Study
from ingest.instruments.telemetry import ReceiverHealth
from ingest.web.charts import Chart, Tone
from ingest.web.templating import day

MOST_MARKS = 2000  # in one chart; more would slow the page and could not be told apart
_TONES: tuple[Tone, ...] = ("blue", "orange", "green", "purple", "red", "sky", "grey")
_ORIGINS: dict[str | None, tuple[Tone, str]] = {
    "wild": ("blue", "Wild"),
    "hatchery": ("orange", "Hatchery"),
    None: ("green", "Tagged fish"),
}
_LONGEST_NAME = 16


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def paths_chart(fish: Sequence[Fish], study: Study, base: str = "") -> Chart | None:
    """By river km. Where a station has none, the stations are evenly spaced instead."""
    stations = [study.river.station(name) for name in study.tracking.stations]
    by_km = all(station.river_km is not None for station in stations)
    heights = {s.name: (s.river_km or 0) if by_km else row for row, s in enumerate(stations)}
    chart = Chart(
        "Each fish's place along the river over time",
        y_title="River km" if by_km else "Station",
        height=320,
        y_from_zero=False,
        y_ticks=None if by_km else [(row, _short(name)) for name, row in heights.items()],
    )
    ends: list[datetime] = []
    for one in fish:
        # A time, a height, what was seen, and whether a station saw it.
        seen = [
            (v.first, heights[v.station], f"{v.station}, {v.direction}", True) for v in one.visits
        ]
        if by_km:
            found = [(f.time, f.river_km, "mobile tracking") for f in one.fixes if not f.tributary]
            for time, km, what in [(one.tag.time, one.tag.river_km, "released"), *found]:
                seen += [] if km is None else [(time, km, what, False)]
        step = 1 + len(seen) * len(fish) // MOST_MARKS
        seen = sorted(seen)[::-step]
        held = [(v.last, heights[v.station]) for v in one.visits[::-step]]
        path = [(t.astimezone(study.zone), y) for t, y in sorted([s[:2] for s in seen] + held)]
        tone, label = _ORIGINS[one.tag.origin]
        chart.line(path, tone=tone, label=label if path else "")
        ends += [time for time, _ in path[:1] + path[-1:]]
        for time, height, what, at_station in seen:
            local = time.astimezone(study.zone)
            chart.point(
                local,
                height,
                tone=tone,
                hollow=not at_station,
                label="At a station" if at_station else "Released, or found by mobile tracking",
                tip=f"{one.tag.name}: {what}, {local:%d %b %H:%M}",
                link=base and f"{base}/telemetry/fish?tag={quote(one.tag.name, safe='')}",
            )
    if not ends:
        return None
    for station in stations if by_km else ():
        level = [(end, heights[station.name]) for end in (min(ends), max(ends))]
        chart.line(
            level, tone="grey", dashed=True, label=f"{station.name}, km {station.river_km:g}"
        )
    return chart


def present_chart(study: Study) -> Chart | None:
    counts = study.tags_by_day()
    if not any(counts.values()):
        return None
    chart = Chart("Tags in the survey area on each day", y_title="Tags present", height=180)
    for when, origins in counts.items():
        chart.bar(when, 0)
        below = 0
        for origin, (tone, label) in _ORIGINS.items():
            if count := origins[origin]:
                tip = f"{day(when)}: {origins.total()} tags"
                chart.bar(when, below + count, bottom=below, tone=tone, label=label, tip=tip)
                below += count
    return chart


def uptime_chart(receivers: Sequence[ReceiverHealth], study: Study) -> Chart | None:
    fixed = [receiver for receiver in receivers if receiver.station]
    ends = [end.astimezone(study.zone) for r in fixed for end in (r.first, r.last) if end]
    if not ends:
        return None
    chart = Chart(
        "When each receiver could hear",
        height=34 * len(fixed),
        y_ticks=[(-row, _short(receiver.source)) for row, receiver in enumerate(fixed)],
    )

    def stretch(row: int, start: datetime, end: datetime, tone: Tone, label: str) -> None:
        start, end = start.astimezone(study.zone), end.astimezone(study.zone)
        tip = f"{label}: {start:%d %b %H:%M} to {end:%d %b %H:%M}"
        chart.box(start, end, -row - 0.35, -row + 0.35, tone=tone, label=label, tip=tip)

    for row, receiver in enumerate(fixed):
        stretch(row, min(ends), max(ends), "hatch", "No records")
        if receiver.first and receiver.last and receiver.uptime_from:
            stretch(row, receiver.first, receiver.last, "sky", "Hearing")
        elif receiver.first and receiver.last:
            stretch(row, receiver.first, receiver.last, "grey", "Not known: no beacon")
        longest_first = sorted(receiver.deaf, key=lambda deaf: deaf[0] - deaf[1])
        for start, end in longest_first[: MOST_MARKS // len(fixed)]:
            stretch(row, start, end, "red", "Deaf")
    return chart


def noise_chart(receivers: Sequence[ReceiverHealth]) -> Chart | None:
    heard = [receiver for receiver in receivers if receiver.station and receiver.by_day]
    if not heard:
        return None
    chart = Chart("Noise at each receiver on each day", y_title="Noise per day", height=180)
    for place, receiver in enumerate(heard):
        points = [(when, noise) for when, (_, noise) in receiver.by_day.items()]
        tone = _TONES[place % len(_TONES)]
        chart.line(points, tone=tone, label=receiver.source)
        if len(points) == 1:
            chart.point(*points[0], tone=tone)
    return chart
