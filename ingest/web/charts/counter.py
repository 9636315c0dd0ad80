"""The charts of a resistivity counter's season."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from datetime import date
from itertools import accumulate, groupby

from counting.counter_events import Tally
from ingest.instruments.counter_run import CounterRun
from ingest.web.charts import Chart, Tone
from ingest.web.charts.axes import position
from ingest.web.templating import day, number

_BIN_PSS = 3
_CHANNEL_TONES: tuple[Tone, ...] = ("blue", "orange", "green", "purple", "sky", "red", "grey")
_PSS = "Peak signal size"


def _hatch_gaps(chart: Chart, run: CounterRun) -> None:
    for is_gap, found in groupby(run.days, key=lambda each: each.status == "gap"):
        days = [each.date for each in found]
        if is_gap:
            tip = f"Not watched from {day(days[0])} to {day(days[-1])}"
            chart.box(
                position(days[0]) - 0.5, position(days[-1]) + 0.5, label="Not watched", tip=tip
            )


def daily_chart(run: CounterRun) -> Chart:
    chart = Chart("Escapement on each day, with downstream events below", y_title="Fish per day")
    _hatch_gaps(chart, run)
    for each in run.days:
        tip = f"{day(each.date)}: {number(each.estimate)} fish from {number(each.upstream)} up"
        whole = each.status in ("watched", "downloaded")
        if each.estimate:
            label = "Escapement" if whole else "Part of a day"
            chart.bar(
                each.date, each.estimate, tone="blue" if whole else "sky", label=label, tip=tip
            )
        else:
            chart.bar(each.date, 0)
            if whole:
                chart.point(each.date, 0, hollow=True, label="Watched, no fish", tip=tip)
        if each.downstream:
            tip = f"{day(each.date)}: {each.downstream} down"
            chart.bar(
                each.date, -each.downstream, tone="orange", label="Downstream events", tip=tip
            )
    return chart


def cumulative_chart(run: CounterRun) -> Chart:
    chart = Chart("The run so far on each day", y_title="Fish so far")
    _hatch_gaps(chart, run)
    chart.line([(each.date, each.cumulative) for each in run.days], label="Escapement")
    if run.days:
        last = run.days[-1].date
        chart.line([(last, run.low), (last, run.high)], tone="purple", label="95% interval")
        chart.point(last, run.estimate, tone="purple", tip=f"{number(run.estimate)} fish")
    return chart


def histogram(sizes: Mapping[int, int], run: CounterRun) -> Chart:
    """The bins start at the threshold, so that none straddles it."""
    chart = Chart("Upstream events by peak signal size", _PSS, "Upstream events")
    bins: Counter[int] = Counter()
    for pss, count in sizes.items():
        bins[pss - (pss - run.min_pss) % _BIN_PSS] += count
    for start, count in sorted(bins.items()):
        counted = start >= run.min_pss
        chart.bar(
            start + _BIN_PSS / 2,
            count,
            width=_BIN_PSS * 0.9,
            tone="blue" if counted else "grey",
            label="Counted" if counted else "Under the threshold",
            tip=f"{start} to {start + _BIN_PSS - 1}: {count:,} events",
        )
    chart.rule(run.min_pss, label=f"Threshold, {run.min_pss}")
    if run.suggested_min_pss not in (None, run.min_pss):
        assert run.suggested_min_pss is not None
        chart.rule(run.suggested_min_pss, tone="green", label=f"Suggested, {run.suggested_min_pss}")
    return chart


def threshold_chart(sizes: Mapping[int, int], run: CounterRun) -> Chart:
    chart = Chart("The escapement that each threshold would give", "Threshold", "Escapement")
    downward = range(max(sizes) + 1, min(sizes) - 1, -1)
    reaching = accumulate(sizes.get(pss, 0) for pss in downward)
    chart.line((pss, count / run.efficiency) for pss, count in zip(downward, reaching, strict=True))
    chart.rule(run.min_pss, label=f"Threshold, {run.min_pss}")
    chart.point(run.min_pss, run.estimate, tip=f"{number(run.estimate)} fish")
    return chart


def signal_chart(tallies: Mapping[date, Tally], run: CounterRun) -> Chart:
    """A drift shows the water's conductivity changing, or the counter losing its calibration."""
    chart = Chart("Peak signal size of upstream events on each day", y_title=_PSS)
    for when, tally in sorted(tallies.items()):
        sizes = sorted(tally.of("up").sizes(run.ghosts_dropped).items())
        running = list(accumulate(count for _, count in sizes))
        if running and running[-1]:
            low, middle, high = (
                sizes[bisect_left(running, share * running[-1])][0] for share in (0.1, 0.5, 0.9)
            )
            tip = f"{day(when)}: median {middle}, of {running[-1]:,} events"
            chart.bar(when, high, bottom=low, tone="sky", label="Middle 80%", tip=tip)
            chart.point(when, middle, label="Median", tip=tip)
    ends = position(run.days[0].date) - 0.5, position(run.days[-1].date) + 0.5
    level = [(end, run.min_pss) for end in ends]
    chart.line(level, tone="ink", dashed=True, label=f"Threshold, {run.min_pss}")
    return chart


def channel_chart(total: Tally) -> Chart:
    hours = [(hour - 0.5, f"{hour:02}:00") for hour in range(0, 25, 6)]
    chart = Chart("Events by channel and hour", "Hour, site time", "Events", x_ticks=hours)
    stacked = [0] * 24
    for place, (channel, counts) in enumerate(sorted(total.by_channel_and_hour.items())):
        for hour, count in enumerate(counts):
            chart.bar(
                hour,
                stacked[hour] + count,
                bottom=stacked[hour],
                tone=_CHANNEL_TONES[place % len(_CHANNEL_TONES)],
                label=f"Channel {channel} ({sum(counts):,})",
                tip=f"Channel {channel} from {hour:02}:00: {count:,} events",
            )
            stacked[hour] += count
    return chart
