"""Works out which hours a sheet's timed counts stand for, and expands them to those hours."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import time
from itertools import pairwise
from statistics import median_low

from estimators.errors import EstimateError
from estimators.season import PAPER_NIGHT_HOURS, NightCount, night_from_samples
from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import AMOUNT, TIME, Sheet
from fieldrecords.readers.sheets.rows import advice_on_repeats

NOON_HOUR = 12
# An hour that is counted less often than this, beside the commonest, is an odd count and not part
# of the routine.
ROUTINE_SHARE = 0.25
# Rows are periods of one length if this share of the steps between them are alike.
REGULAR_SHARE = 0.7
LONGEST_PERIOD_MINUTES = 360
LONGEST_ROUND_THE_CLOCK_STEP_HOURS = 6
# A time that comes twice in so few rows is a slip of the pen, or the hour that autumn repeats.
RARE_REPEAT_SHARE = 0.01
DURATION, END = "duration|duration_min|mins|count_length", "end|end_time|stop|stop_time"
SHORTEST_COUNT_MINUTES = 5  # a smaller duration is likelier to be in hours


@dataclass(frozen=True)
class Routine:
    """The `hours` of each day that counts are spread over, from the clock's `first_hour`."""

    first_hour: int
    hours: int

    @property
    def day_starts(self) -> time:
        """A count before this time of day belongs to the date before: a night is not split."""
        if self.hours < 24 and (NOON_HOUR - self.first_hour) % 24 >= self.hours:
            return time(NOON_HOUR if self.first_hour + self.hours > 24 or self.is_night else 0)
        return time(self.first_hour if self.first_hour + self.hours > 24 else 0)

    @property
    def is_night(self) -> bool:
        """Whether the counts lie outside the middle of the day, as a night's do."""
        return not (self.first_hour >= 6 and self.first_hour + self.hours <= 20)


def routine_of(clocks: Iterable[time]) -> Routine | None:
    """None if there are no times."""
    times_counted = Counter(clock.hour for clock in clocks)
    if not times_counted:
        return None
    most = max(times_counted.values())
    hours = sorted(hour for hour, times in times_counted.items() if times >= ROUTINE_SHARE * most)
    steps = {after % 24: after - before for before, after in pairwise([*hours, hours[0] + 24])}
    first = max(steps, key=steps.__getitem__)
    usual = min(median_low(steps.values()), LONGEST_ROUND_THE_CLOCK_STEP_HOURS)
    if steps[first] <= usual:
        return Routine(0, 24)
    return Routine(first, 24 - steps[first] + (usual if len(hours) > 2 else 1))


def period_minutes(days: Sequence[Hashable], clocks: Sequence[time | None]) -> int | None:
    """The step between a day's rows, if it is regular, as 60 minutes is for hourly rows."""
    by_day: dict[Hashable, set[int]] = defaultdict(set)
    for day, clock in zip(days, clocks, strict=True):
        if clock is None:
            return None
        by_day[day].add(clock.hour * 60 + clock.minute)
    steps = Counter(b - a for minutes in by_day.values() for a, b in pairwise(sorted(minutes)))
    if steps.total() < 2 * len(by_day):  # too few rows a day to be periods
        return None
    step, times = steps.most_common(1)[0]
    is_regular = times >= REGULAR_SHARE * steps.total() and step <= LONGEST_PERIOD_MINUTES
    return step if is_regular else None


def minutes_watched(
    sheet: Sheet, days: Sequence[Hashable], clocks: Sequence[time | None]
) -> list[float | None] | None:
    """From each count's duration or its end, if these show that time went unwatched."""
    if None in clocks:
        return None
    try:
        minutes, ends = sheet.values_or_none(DURATION, AMOUNT), sheet.values_or_none(END, TIME)
    except InputError:  # columns that mean something else
        return None
    for row, (start, end) in enumerate(zip(clocks, ends, strict=True)):
        if minutes[row] is None and start is not None and end is not None:
            minutes[row] = (60 * (end.hour - start.hour) + end.minute - start.minute) % (24 * 60)
    given = [length for length in minutes if length]
    # 10:00 to 10:59 is the whole hour.
    whole = (period_minutes(days, clocks) or LONGEST_PERIOD_MINUTES) - 1
    if not given or not SHORTEST_COUNT_MINUTES <= (usual := median_low(given)) < whole:
        return None
    return [usual if length is None else length for length in minutes]


@dataclass(frozen=True)
class TimedRows:
    """A sheet's columns. `in_full` rows cover the whole of their periods, as hourly totals do."""

    sheet: Sheet
    counts: Sequence[float | None]
    minutes: Sequence[float | None]
    clocks: Sequence[time | None]
    routine: Routine | None
    in_full: bool

    def expand(
        self, samples: dict[NightCount, list[int]], night_hours: float, warnings: list[str]
    ) -> dict[int, NightCount]:
        """Each night's rows become its count, which is given under the first of those rows."""
        has_repeats = self._check_times_differ(samples, warnings)
        counted = {
            whose: [
                r
                for r in rows
                if self.counts[r] is not None and (self.minutes[r] or self.counts[r])
            ]
            for whose, rows in samples.items()
        }
        watched = {whose: [self.minutes[r] or 0.0 for r in rows] for whose, rows in counted.items()}
        hours = self._hours(night_hours, max(map(sum, watched.values()), default=0) / 60)
        by_row = {}
        for whose, rows in samples.items():
            fish = [self.counts[row] or 0.0 for row in counted[whose]]
            try:
                if has_repeats and sum(watched[whose]) > hours * 60:
                    total: float | None = sum(fish)
                else:
                    total = night_from_samples(fish, watched[whose], hours) if fish else None
            except EstimateError as error:
                raise self.sheet.error(str(error), counted[whose][error.row or 0]) from None
            by_row[rows[0]] = replace(whose, count=total, seen=sum(fish))
        if any(0 < sum(minutes) < hours * 60 for minutes in watched.values()):
            warnings.append(
                f"timed counts are expanded to {'days' if hours == 24 else 'nights'} of "
                f"{hours:g} hours{', which their times cover' * (hours != night_hours)}; as in the "
                "paper, the error of that step is not in the interval (`estimate effort` predicts "
                "its size)"
            )
        most = max(map(len, watched.values()), default=0)
        if self.routine is None and night_hours == PAPER_NIGHT_HOURS and most > night_hours + 1:
            warnings.append(
                f"a night has up to {most} counts and no times, and is taken as {hours:g} hours "
                "long; if they were made round the clock, give --night-hours 24"
            )
        return by_row

    def _hours(self, night_hours: float, longest_watch_hours: float) -> float:
        """Counts that are spread over more hours than the night's stand for all of those hours."""
        if self.routine is None:
            return night_hours
        if self.in_full:
            given = 0 if night_hours == PAPER_NIGHT_HOURS else night_hours
            return min(24, max(self.routine.hours, given, longest_watch_hours))
        # One hour more is only a count made at the very end of the night.
        return self.routine.hours if self.routine.hours > night_hours + 1 else night_hours

    def _check_times_differ(
        self, samples: dict[NightCount, list[int]], warnings: list[str]
    ) -> bool:
        """Whether a few are repeated. Many are refused."""
        repeats = []
        for whose, rows in samples.items():
            first_at: dict[time | None, int] = {}
            repeats += [
                (row, f"{self.clocks[row]} on the night of {whose.night} is listed twice")
                for row in rows
                if self.clocks[row] is not None
                and first_at.setdefault(self.clocks[row], row) != row
            ]
        if repeats:
            row, cause = repeats[0]
            if len(repeats) > RARE_REPEAT_SHARE * len(self.sheet):
                raise self.sheet.error(cause + advice_on_repeats(self.sheet, row), row)
            warnings.append(
                f"line {self.sheet.lines[row]}: {cause}; rows that repeat a time are kept as "
                f"further counts: {len(repeats):,}"
            )
        return bool(repeats)
