"""Works out from a sheet's times of day which hours its counts stand for."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import time
from itertools import pairwise
from statistics import median_low

NOON_HOUR = 12
# An hour that is counted less often than this, beside the commonest, is an odd count and not part
# of the routine.
ROUTINE_SHARE = 0.25
# Rows are periods of one length if this share of the steps between them are alike.
REGULAR_SHARE = 0.7
LONGEST_PERIOD_MINUTES = 360
LONGEST_ROUND_THE_CLOCK_STEP_HOURS = 6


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
