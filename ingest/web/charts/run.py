"""The charts of a run: by night, by species, by hour, by method and by year."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import accumulate, groupby

from estimators.across_years.projection import on_calendar_of
from estimators.best import BestEstimate, BestSpecies
from fieldrecords.site import Site
from ingest.review.wording import in_site_words
from ingest.season import SeasonEstimate
from ingest.season.comparison import MethodEstimate
from ingest.season.logged_fish import LogTally
from ingest.season.night_rows import NightRow
from ingest.season.river import RiverByNight
from ingest.web.charts import Chart, Tone
from ingest.web.charts.axes import position
from ingest.web.templating import day, number

_BARS: dict[str, tuple[Tone, str]] = {
    "counted": ("blue", "Counted"),
    "expanded": ("sky", "Partly watched, expanded"),
    "trap": ("orange", "Trap night"),
}
_EARLIER_TONES: tuple[Tone, ...] = ("orange", "green", "purple", "red")
_LONGEST_AXIS_NAME = 17
# Times the busiest night. A flood's upper limit, drawn whole, would flatten all the bars.
TALLEST_LIMIT = 1.5


def nightly_chart(site: Site, rows: Sequence[NightRow], base: str = "") -> Chart:
    """A night without fish is a ring on the axis; an unsampled one is hatched."""
    chart = _over_the_season(site, "Fish on each night of the season", "Fish per night", 240)
    ceiling = TALLEST_LIMIT * max([1, *(row.best.estimate for row in rows if row.best)])
    for row in rows:
        at, seen = row.night.night, row.night.seen
        link, tip = base and f"{base}/nights/{at}", f"{day(at)}: {number(row.fish)} fish"
        if row.status == "pending":
            label, tip = "Not ended yet" * bool(seen), f"{day(at)}: {seen} so far"
            chart.bar(at, seen, tone="grey", label=label, tip=tip, link=link)
        elif row.fish is None:
            edges = position(at) - 0.5, position(at) + 0.5
            chart.box(*edges, label="Not counted", tip=f"{day(at)}: not counted", link=link)
            if fill := row.best:
                tip = f"{day(at)}: filled in, {number(fill.low)} to {number(fill.high)} fish"
                cut = fill.high > ceiling
                label = "Interval goes higher" * cut
                ends = [(at, fill.low), (at, min(fill.high, ceiling))]
                chart.line(ends, tone="purple", dashed=cut, label=label)
                label = "Filled in, with 95% interval"
                chart.point(at, fill.estimate, tone="purple", label=label, tip=tip, link=link)
        elif row.fish == 0:
            against = any(camera.tally.down or camera.tally.up for camera in row.night.cameras)
            label = "As many fish each way" if against else "Watched, no fish"
            tone: Tone = "grey" if against else "blue"
            chart.point(at, 0, tone=tone, hollow=True, label=label, tip=tip, link=link)
        else:
            tone, label = _BARS[row.status]
            chart.bar(at, row.fish, tone=tone, label=in_site_words(site, label), tip=tip, link=link)
    return chart


def _over_the_season(site: Site, summary: str, y_title: str, height: int) -> Chart:
    """Charts that start as this have the same dates above one another."""
    chart = Chart(in_site_words(site, summary), y_title=in_site_words(site, y_title), height=height)
    chart.span(*site.place.season)
    return chart


def river_charts(site: Site, river: RiverByNight) -> list[Chart]:
    """To stand under the nightly chart. A line breaks where there is no reading."""
    series: list[tuple[str, Tone, Mapping[date, float]]] = [
        ("Discharge", "green", river.discharge),
        ("Water temperature", "red", river.temperature),
    ]
    charts = []
    for name, tone, readings in series:
        if not readings:
            continue
        chart = _over_the_season(site, f"{name} on each night of the season", name, 80)
        chart.y_from_zero = name == "Discharge"
        dated = enumerate(sorted(readings.items()))
        for _, run in groupby(dated, lambda entry: entry[1][0].toordinal() - entry[0]):
            points = [point for _, point in run]
            if len(points) == 1:
                chart.point(*points[0], tone=tone)
            chart.line(points, tone=tone)
        charts.append(chart)
    return charts


def species_chart(site: Site, best: BestEstimate, species: BestSpecies) -> Chart:
    chart = _over_the_season(site, "One species' fish on each night", "Fish per night", 110)
    for night, fish in zip(best.nightly, species.nightly, strict=True):
        if fish:
            chart.bar(night.night, fish, tip=f"{day(night.night)}: {number(fish)} fish")
    return chart


def log_chart(site: Site, tallies: Sequence[LogTally]) -> Chart:
    chart = _over_the_season(site, "Fish logged on each day", "Fish logged, up and down", 180)
    ups, downs = Counter[date](), Counter[date]()
    for tally in tallies:
        ups[tally.day] += tally.up
        downs[tally.day] += tally.down
    for at, up in ups.items():
        if up:
            chart.bar(at, up, label="Upstream", tip=f"{day(at)}: {up:,} up")
        if down := downs[at]:
            chart.bar(at, -down, tone="orange", label="Downstream", tip=f"{day(at)}: {down:,} down")
    return chart


def hourly_chart(site: Site, season: SeasonEstimate) -> Chart | None:
    total = sum(season.pattern.values())
    if not total:
        return None
    opens = 0 if site.place.round_the_clock else 12  # midnight to midnight, or noon to noon
    hours = sorted(season.pattern, key=lambda hour: (hour - opens) % 24)
    every = 1 + len(hours) // 12
    chart = Chart(
        in_site_words(site, "Share of the run in each hour of the night"),
        x_title="Hour, site time",
        y_title=in_site_words(site, "% of the night's fish"),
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


def years_chart(this: str, runs: dict[str, BestEstimate]) -> Chart | None:
    """The running total of this season against others, on this season's calendar."""
    if this not in runs:
        return None
    chart = Chart("Running total of each season, by date", y_title="Fish so far")
    opening = runs[this].nightly[0].night
    earlier = [name for name in runs if name != this]
    tones = dict(zip(reversed(earlier), _EARLIER_TONES, strict=False))
    for name in [*earlier, this]:
        nightly = on_calendar_of(opening, {n.night: n.estimate for n in runs[name].nightly})
        points = list(zip(nightly, accumulate(nightly.values()), strict=True))
        if name == this:
            chart.line(points, label=name)
        else:
            label = name if name in tones else "Other years"
            chart.line(points, tone=tones.get(name, "grey"), dashed=True, label=label)
    return chart
