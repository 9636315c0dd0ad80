"""Finds the rows that an unset or jumping clock dated years away from the rest of their log."""

from collections import Counter
from datetime import UTC, datetime
from typing import TypeVar

from msgspec.structs import replace

from fieldrecords.records.instruments import Logged

EARLIEST_YEAR = 1990  # an unset GPS clock starts in 1980, and an unset computer's in 1970
JUMP_YEARS = 5  # a table may skip a few seasons; a failed clock skips more
RETURN_WEIGHT = 10  # a log that leaves its dates and comes back to them was probably right at first

L = TypeVar("L", bound=Logged)


class ClockJumps:
    def __init__(self) -> None:
        self._rows_in: Counter[int] = Counter()
        self._first = self._last = 0
        # The machine that reads the log may itself have started with no clock.
        self._latest_year = max(datetime.now(UTC).year, 2026) + JUMP_YEARS

    def flag(self, records: list[L]) -> None:
        """Sets `clock_suspect` in place, judging by these rows and all before them."""
        years = [record.time.year for record in records if not record.clock_suspect]
        if not years:
            return
        distinct = set(years)
        self._rows_in.update({year: years.count(year) for year in distinct})
        self._first, self._last = self._first or years[0], years[-1]
        if suspect := distinct - self._trusted_years():
            for row, record in enumerate(records):
                if record.time.year in suspect:
                    records[row] = replace(record, clock_suspect=True)

    def _trusted_years(self) -> set[int]:
        eras: list[set[int]] = []
        for year in sorted(y for y in self._rows_in if EARLIEST_YEAR <= y <= self._latest_year):
            if not eras or year - max(eras[-1]) >= JUMP_YEARS:
                eras.append(set())
            eras[-1].add(year)
        return max(reversed(eras), key=self._weight, default=set())  # a clock resets to the past

    def _weight(self, era: set[int]) -> int:
        rows = sum(self._rows_in[year] for year in era)
        return rows * RETURN_WEIGHT if {self._first, self._last} <= era else rows
