"""The charts of a run: by night, by hour, by method and by year."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import accumulate

from estimators.run import RunEstimate
from fieldrecords.site import Site
from ingest.season import SeasonEstimate, SeasonNight
from ingest.season.comparison import MethodEstimate
from ingest.web.charts import Chart, Tone
from ingest.web.charts.axes import position
from ingest.web.templating import day, number

_BARS: dict[str, tuple[Tone, str]] = {
    "counted": ("blue", "Counted"),
    "expanded": ("sky", "Part of the night, expanded"),
    "trap": ("orange", "Trap night"),
}
_EARLIER_TONES: tuple[Tone, ...] = ("orange", "green", "purple", "red")
_LONGEST_AXIS_NAME = 17


def nightly_chart(
    site: Site, season: SeasonEstimate, modelled: RunEstimate | None, base: str = ""
) -> Chart:
    """A night without fish is a ring on the axis; an unsampled one is hatched."""
    chart = Chart("Fish on each night of the season", y_title="Fish per night", height=240)
    fills = {night.night: night for night in modelled.nightly} if modelled else {}
    for night in season.nights:
        at, link = night.night, base and f"{base}/nights/{night.night}"
        status, fish = night_in_run(site, season, night)
        tip = f"{day(at)}: {number(fish)} fish"
        if status == "pending":
            label, tip = "Not ended yet" * bool(night.seen), f"{day(at)}: {night.seen} so far"
            chart.bar(at, night.seen, tone="grey", label=label, tip=tip, link=link)
        elif fish is None:
            chart.bar(at, 0)
            edges = position(at) - 0.5, position(at) + 0.5
            chart.box(*edges, label="Unsampled", tip=f"{day(at)}: unsampled", link=link)
            fill = fills.get(at)
            if fill and fill.low is not None and fill.high is not None:
                tip = f"{day(at)}: {number(fill.low)} to {number(fill.high)} by the gap model"
                chart.line([(at, fill.low), (at, fill.high)], tone="purple")
                label = "Gap model's fill, 95% interval"
                chart.point(at, fill.estimate, tone="purple", label=label, tip=tip, link=link)
        elif fish == 0:
            chart.bar(at, 0)
            chart.point(at, 0, hollow=True, label="Watched, no fish", tip=tip, link=link)
        else:
            tone, label = _BARS[status]
            chart.bar(at, fish, tone=tone, label=label, tip=tip, link=link)
    return chart


def night_in_run(
    site: Site, season: SeasonEstimate, night: SeasonNight
) -> tuple[str, float | None]:
    """Its status by the season's method, and its fish for the whole river if it was sampled."""
    if night.status in ("pending", "trap"):
        return night.status, night.trap
    if season.method == "visual":
        in_part = (
            c.seen is not None
            for c in season.counts
            if (c.night, c.method) == (night.night, "visual")
        )
        status, counts = "expanded" if any(in_part) else "counted", [night.visual]
    else:
        status, counts = night.status, [camera.count for camera in night.cameras]
    if not counts or None in counts:
        return "unsampled", None
    return status, sum(count or 0 for count in counts) / site.place.sill_share


def hourly_chart(season: SeasonEstimate) -> Chart | None:
    total = sum(season.pattern.values())
    if not total:
        return None
    hours = sorted(season.pattern, key=lambda hour: (hour - 12) % 24)  # noon to noon
    every = 1 + len(hours) // 12
    chart = Chart(
        "Share of the run in each hour of the night",
        x_title="Hour, site time",
        y_title="% of the night's fish",
        height=160,
        x_ticks=[(at - 0.5, f"{hour:02}:00") for at, hour in enumerate(hours)][::every],
    )
    for at, hour in enumerate(hours):
        share = season.pattern[hour] / total
        chart.bar(at, 100 * share, width=0.9, tip=f"From {hour:02}:00: {share:.0%}")
    return chart


def methods_chart(methods: Sequence[MethodEstimate]) -> Chart | None:
    if len(methods) < 2:
        return None
    rows = [(-at, method) for at, method in enumerate(methods)]
    chart = Chart(
        "The season's total by each method, with 95% intervals",
        x_title="Fish in the season, with 95% interval",
        height=36 * len(methods),
        y_ticks=[(y, _shorten(method.method)) for y, method in rows],
    )
    chart.line([(0, 0.5), (0, 0.5 - len(methods))], tone="grey")
    for y, method in rows:
        if method.low is not None and method.high is not None:
            chart.line([(method.low, y), (method.high, y)])
        chart.point(method.estimate, y, tip=f"{method.method}: {number(method.estimate)}")
    return chart


def _shorten(name: str) -> str:
    return name if len(name) <= _LONGEST_AXIS_NAME else name[: _LONGEST_AXIS_NAME - 1] + "…"


def years_chart(this: str, runs: dict[str, RunEstimate]) -> Chart | None:
    """The running total of this season against others, on this season's calendar."""
    if this not in runs:
        return None
    chart = Chart("Running total of each season, by date", y_title="Fish so far")
    opening = runs[this].nightly[0].night
    earlier = [name for name in runs if name != this]
    tones = dict(zip(reversed(earlier), _EARLIER_TONES, strict=False))
    for name in [*earlier, this]:
        nightly = runs[name].nightly
        shift = _same_date_shift(nightly[0].night, opening)
        totals = accumulate(night.estimate for night in nightly)
        points = [
            (night.night + shift, total) for night, total in zip(nightly, totals, strict=True)
        ]
        if name == this:
            chart.line(points, label=name)
        else:
            label = name if name in tones else "Other years"
            chart.line(points, tone=tones.get(name, "grey"), dashed=True, label=label)
    return chart


def _same_date_shift(night: date, near: date) -> timedelta:
    month = night.replace(day=1)  # which every year has, unlike 29 February
    shifts = (month.replace(year=near.year + step) - month for step in (-1, 0, 1))
    return min(shifts, key=lambda shift: abs(night + shift - near))
