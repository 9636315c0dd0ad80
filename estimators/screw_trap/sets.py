"""A trap's sets laid on the season's dawns, days, dusks and nights, and expanded to fill them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise

import numpy as np

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts, check_part
from estimators.missed_days import LONGEST_SEASON_DAYS
from estimators.screw_trap.catch_per_hour import Flags, Floats, best_predictors, fill_rates
from estimators.screw_trap.diel_periods import HOUR_S, PERIODS, period_edges

# A set stands for a period only if it spent this share of its own length there, or fished this
# share of the period. Ten minutes of a night set after sunrise say nothing of the day.
LEAST_OVERLAP = 0.25


@dataclass(frozen=True)
class TrapSet:
    """One spell of fishing. A time with no zone is the site's."""

    start: datetime
    end: datetime
    catch: float  # marks included
    recaptured: float = 0
    secchi_cm: float | None = None


@dataclass(frozen=True)
class TrapSite:
    """Where a trap stands, which sets the times of its dawn and dusk."""

    latitude: float
    longitude: float
    zone: tzinfo


class TrapSeason:
    """From the start of the first set to the end of the last. Periods run in turn from a dawn."""

    def __init__(self, sets: Sequence[TrapSet], site: TrapSite, releases: Sequence[date]) -> None:
        spans = _checked_spans(sets, site.zone)
        opened, closed = spans.min(), spans.max()
        first = datetime.fromtimestamp(opened, site.zone).date() - timedelta(days=1)
        days = (datetime.fromtimestamp(closed, site.zone).date() - first).days + 2
        if days > LONGEST_SEASON_DAYS:
            raise EstimateError(
                f"the sets span more than {LONGEST_SEASON_DAYS} days, up to this one",
                row=int(spans[:, 1].argmax()),
            )
        edges = period_edges(first, days, site.latitude, site.longitude, site.zone)
        self.dates = [first + timedelta(days=day) for day in range(days)]
        self.hours: Floats = np.diff(edges.clip(opened, closed)) / HOUR_S
        self.catches = np.array([(s.recaptured, s.catch - s.recaptured) for s in sets], dtype=float)
        self.in_time_order = np.argsort(spans[:, 0])
        self._releases_so_far = np.repeat(
            [sum(release <= day for release in releases) for day in self.dates], len(PERIODS)
        )

        # A piece is the part of one set that lies in one period.
        lows, highs = (np.searchsorted(edges, times, side="right") - 1 for times in spans.T)
        self._set = np.repeat(np.arange(len(sets)), highs - lows + 1)
        self._period = np.concatenate(
            [np.arange(low, high + 1) for low, high in zip(lows, highs, strict=True)]
        )
        start, end = spans[self._set].T
        seconds = np.minimum(end, edges[self._period + 1]) - np.maximum(start, edges[self._period])
        self._hours = seconds / HOUR_S
        self._share_of_set = seconds / (end - start)
        shorter = np.minimum(end - start, np.diff(edges)[self._period])
        self._telling = (seconds > 0) & (seconds >= LEAST_OVERLAP * shorter)

        # Chosen once: a choice made anew for each subset of the sets would jump about, and the
        # jackknife would take the jumps for error.
        rates, fished = self._rates(self.catches, np.ones(len(sets), dtype=bool))
        self._predictors = best_predictors(rates, fished, self._releases_so_far)

    def fished_hours(self, used: Flags) -> Floats:
        """In each period, by the sets that are `used`."""
        return self._by_period(self._hours * used[self._set])

    def caught(self, catches: Floats, used: Flags) -> Floats:
        """Each period's catches, a set's being spread evenly over its hours."""
        share = self._share_of_set * used[self._set]
        return np.column_stack([self._by_period(kind[self._set] * share) for kind in catches.T])

    def expand(self, catches: Floats, used: Flags) -> tuple[Floats, Floats]:
        """Each period's catches had the trap never stopped, and its hours at a borrowed rate."""
        rates, fished = self._rates(catches, used)
        rates, borrowed = fill_rates(rates, fished, self._releases_so_far, self._predictors)
        idle = np.maximum(self.hours - self.fished_hours(used), 0)
        return self.caught(catches, used) + rates * idle[:, None], idle * borrowed

    def _rates(self, catches: Floats, used: Flags) -> tuple[Floats, Flags]:
        """Each period's catches per hour, and whether it was fished enough for them to count."""
        fished = self._by_period(1.0 * (self._telling & used[self._set])) > 0
        hours = np.where(fished, self.fished_hours(used), 1)
        return self.caught(catches, used) / hours[:, None], fished

    def _by_period(self, pieces: Floats) -> Floats:
        return np.bincount(self._period, pieces, len(self.hours)).astype(float)


def _checked_spans(sets: Sequence[TrapSet], zone: tzinfo) -> Floats:
    """POSIX start and end times, so that a change of the clocks adds or loses no hour."""
    if not sets:
        raise EstimateError("there is no set to estimate from")
    spans = []
    for row, trap_set in enumerate(sets):
        start, end = (
            moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
            for moment in (trap_set.start, trap_set.end)
        )
        with blaming(row):
            check_amounts(catch=trap_set.catch, recaptured=trap_set.recaptured)
            check_part("recaptured", trap_set.recaptured, "catch", trap_set.catch)
            if end < start + 1:
                raise EstimateError("the set's end is not after its start")
        spans.append((start, end))
    for earlier, later in pairwise(sorted(range(len(sets)), key=spans.__getitem__)):
        if spans[later][0] < spans[earlier][1]:
            raise EstimateError(
                f"the set overlaps the one from {sets[earlier].start:%Y-%m-%d %H:%M} "
                f"to {sets[earlier].end:%Y-%m-%d %H:%M}",
                row=later,
            )
    return np.array(spans)
