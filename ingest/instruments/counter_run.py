"""A counter's run, from its days' tallies: the same for `estimate counter` and for the office."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

from msgspec import Struct

from counting.counter_events import Tally
from estimators.counter import counter_escapement
from estimators.counter.signal_threshold import suggest_threshold
from fieldrecords.site.instruments import Counter

# "downloaded": a download runs through it. "open": it has not ended.
DayStatus = Literal["watched", "downloaded", "partly watched", "gap", "open"]


class CounterDay(Struct):
    """A gap has no counts: it is not a zero."""

    date: date
    status: DayStatus
    upstream: int | None
    downstream: int | None
    estimate: float | None
    se: float | None
    cumulative: float


class CounterRun(Struct):
    upstream: int  # at or above min_pss
    downstream: int  # likewise; shown, not subtracted
    estimate: float
    se: float
    low: float
    high: float
    min_pss: int
    efficiency: float
    validation: tuple[int, int] | None
    below_threshold: int  # upstream events
    other_events: int
    dummies: int
    ghosts: int  # upstream, at or above min_pss
    ghosts_dropped: bool
    suggested_min_pss: int | None
    suggestion: str
    days: list[CounterDay]
    warnings: list[str]


def counter_run(
    tallies: Mapping[date, Tally], statuses: Mapping[date, DayStatus], counter: Counter
) -> CounterRun:
    """Covers the days in `statuses`. Gaps are left unfilled, so with any the total is a minimum."""
    threshold, drop, efficiency = counter.min_pss, counter.drop_ghosts, counter.efficiency_in_force
    total, days, so_far = Tally(), [], 0.0
    for day, status in sorted(statuses.items()):
        tally = tallies.get(day) or Tally()
        total.add(tally)
        up, down = (tally.of(way).reaching(threshold, drop) for way in ("up", "down"))
        so_far += up / efficiency
        if status == "gap":
            days.append(CounterDay(day, status, None, None, None, None, so_far))
        else:
            se = math.sqrt(up * (1 - efficiency)) / efficiency
            days.append(CounterDay(day, status, up, down, up / efficiency, se, so_far))
    ups = total.of("up")
    upstream = ups.reaching(threshold, drop)
    escapement = counter_escapement(upstream, efficiency, counter.validation)
    suggestion = suggest_threshold(ups.sizes(drop))
    warnings = list(escapement.warnings)
    for status, what in (("gap", "not watched"), ("partly watched", "only partly watched")):
        if missed := [day.date for day in days if day.status == status]:
            warnings.append(
                f"{_count(len(missed))} {what} ({_listed(missed)}); fish that passed then are "
                "not in the estimate"
            )
    return CounterRun(
        upstream=upstream,
        downstream=total.of("down").reaching(threshold, drop),
        estimate=escapement.estimate,
        se=escapement.se,
        low=escapement.low,
        high=escapement.high,
        min_pss=threshold,
        efficiency=efficiency,
        validation=counter.validation,
        below_threshold=ups.reaching(0, drop) - upstream,
        other_events=total.of("event").reaching(0, False),
        dummies=total.dummies,
        ghosts=ups.reaching(threshold, False) - ups.reaching(threshold, True),
        ghosts_dropped=drop,
        suggested_min_pss=suggestion.min_pss,
        suggestion=suggestion.reason,
        days=days,
        warnings=warnings,
    )


def _count(days: int) -> str:
    return "1 day was" if days == 1 else f"{days} days were"


def _listed(days: Sequence[date]) -> str:
    runs: list[list[date]] = []
    for day in days:
        if runs and (day - runs[-1][-1]).days == 1:
            runs[-1][1:] = [day]
        else:
            runs.append([day])
    shown = [" to ".join(map(str, run)) for run in runs[:4]]
    return ", ".join(shown) + (" and others" if runs[4:] else "")
