"""A chart's axis: its range, and round places to label."""

import math
from collections.abc import Sequence
from datetime import date, datetime, timedelta

Value = float | date  # a datetime is a date too

_MOST_TICKS = 7
_DAY_STEPS = (1 / 24, 2 / 24, 3 / 24, 6 / 24, 12 / 24, 1, 2, 7, 14, 28, 56, 91, 182, 364)


def position(value: Value) -> float:
    """Days for a date, which stands at its midnight; a datetime is read by its own clock."""
    if isinstance(value, datetime):
        return value.toordinal() + (value.hour * 3600 + value.minute * 60 + value.second) / 86400
    return value.toordinal() if isinstance(value, date) else value


class Axis:
    def __init__(self) -> None:
        self._low, self._high = math.inf, -math.inf
        self._is_time = self._has_hours = False

    def include(self, *values: Value) -> None:
        for value in values:
            self._is_time |= isinstance(value, date)
            self._has_hours |= isinstance(value, datetime)
            at = position(value)
            self._low, self._high = min(self._low, at), max(self._high, at)

    def percent(self, value: Value) -> float:
        return 100 * (position(value) - self._low) / (self._high - self._low)

    def ticks(
        self, given: Sequence[tuple[Value, str]] | None, *, round_ends: bool
    ) -> Sequence[tuple[Value, str]]:
        """Settles the range, so call it after the last `include` and before `percent`."""
        self.include(*(at for at, _ in given or ()))
        if self._low > self._high:
            self._low = self._high = 0
        if self._low == self._high:
            self._high += 1
        if given is not None:
            return given
        step = self._step((self._high - self._low) / (5 if round_ends else _MOST_TICKS))
        if round_ends:
            self._low = math.floor(self._low / step + 1e-9) * step
            self._high = math.ceil(self._high / step - 1e-9) * step
        origin = math.ceil(self._low) if self._is_time and step >= 1 else 0
        first = math.ceil((self._low - origin) / step - 1e-9)
        last = math.floor((self._high - origin) / step + 1e-9)
        places = [origin + index * step for index in range(first, last + 1)]
        return [(at, self._label(at, step)) for at in places]

    def _step(self, least: float) -> float:
        if self._is_time and least <= _DAY_STEPS[-1]:
            least = least if self._has_hours else max(least, 1)  # a date has no times of day
            return next(step for step in _DAY_STEPS if step >= least)
        power = 10.0 ** math.floor(math.log10(least))
        return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * 0.999)

    def _label(self, at: float, step: float) -> str:
        if not self._is_time:
            if step >= 100_000:
                return f"{at / 1e6:g} M" if at else "0"
            return f"{at:z,.{max(0, -math.floor(math.log10(step)))}f}"
        moment = datetime.fromordinal(1) + timedelta(minutes=round((at - 1) * 1440))
        if step > 60:
            return f"{moment:%b %Y}"
        return f"{moment:%H:%M}" if moment.hour else f"{moment.day} {moment:%b}"
