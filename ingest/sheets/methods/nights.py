"""From sheets of nights, trap catches and passages to what the estimators take."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from statistics import fmean
from typing import Literal, cast

from estimators.errors import EstimateError
from estimators.nights.shares import TrapCatch
from estimators.season import (
    Method,
    NightCount,
    check_night_hours,
)
from fieldrecords.readers.sheets import (
    AMOUNT,
    COUNT,
    DATE,
    DATETIME,
    FLAG,
    NUMBER,
    TEXT,
    TIME,
    Sheet,
    is_placeholder,
    keyword,
    one_of,
)
from fieldrecords.readers.sheets.headers import DATE_HEADERS
from ingest.sheets.count_columns import COUNT_HEADERS, METHOD
from ingest.sheets.methods.running_totals import own_counts, without_running_totals
from ingest.sheets.methods.timed_counts import (
    Routine,
    TimedRows,
    minutes_watched,
    period_minutes,
    routine_of,
)

NIGHT = f"night|{DATE_HEADERS}"
REQUIRED = (NIGHT, COUNT_HEADERS)
TIMING = ("minutes|minutes_counted|count_minutes", "time|hour|start|start_time")
OPTIONAL = (
    "camera|cam",
    "method",
    "seen",
    *TIMING,
    "discharge|discharge_cms|discharge_m3s|discharge_cfs|flow|flow_cms|flow_cfs",
    "temperature|temperature_c|water_temperature|water_temp|temp|temp_c",
)
CATCH_REQUIRED = (NIGHT, "species")
CATCH_OPTIONAL = ("count|catch|fish", "origin", "clipped|clip")
PASSAGE_REQUIRED = ("time|date_time|timestamp",)
PASSAGE_OPTIONAL = ("date", "direction", "count")

_MISSING_CODES = {-99.0, -999.0, -9999.0}
_ORIGIN = one_of("wild|w|natural", "hatchery|h", "unknown|unk|u")
_DIRECTION = one_of("down|downstream|d", "up|upstream|u")


@dataclass(frozen=True)
class NightlyCounts:
    """`rows` gives the sheet's first row for each of `counts`."""

    counts: list[NightCount]
    rows: list[int]
    warnings: tuple[str, ...]

    @contextmanager
    def naming_rows(self) -> Iterator[None]:
        """Points an estimator's complaint about one of `counts` at its row of the sheet."""
        try:
            yield
        except EstimateError as error:
            row = None if error.row is None else self.rows[error.row]
            raise EstimateError(str(error), row=row) from None


def nightly_counts(sheet: Sheet, minutes: float | None, night_hours: float) -> NightlyCounts:
    """A row is a whole night's net count, unless it is a timed one.

    It is timed if `minutes` or its own column says so, or if a day's rows come at regular times.
    """
    check_night_hours(night_hours)
    warnings: list[str] = []
    counts, are_running = own_counts(sheet, warnings)
    counts = _without_missing_codes(counts, warnings)
    cameras = [
        None if name is None or is_placeholder(name) else name for name in sheet.labels("camera")
    ]
    methods = [cast(Method, m or "video") for m in sheet.values_or_none("method", METHOD)]
    lengths = [minutes if m is None else m for m in sheet.values_or_none("minutes", AMOUNT)]
    days = sheet.values(_night_column(sheet), DATE)
    series = list(zip(days, cameras, methods, strict=True))
    is_timed = any(length is not None for length in lengths)
    has_repeats = len(set(series)) < len(series)
    clocks: list[time | None] = [None] * len(sheet)
    if is_timed or has_repeats:
        clocks = _clocks(sheet)
    if has_repeats and not is_timed and (watched := minutes_watched(sheet, series, clocks)):
        lengths, is_timed = watched, True
    period = None
    if has_repeats and not is_timed and not sheet.options.add_rows and "trap" not in methods:
        period = _whole_periods(sheet, series, clocks, counts)
    if period:
        lengths = [period] * len(sheet)
        warnings.append(
            f"each row is taken as a full count of {period} minutes; if only a part of that time "
            "was counted, give --minutes"
        )
    timed = [m is not None and method != "trap" for m, method in zip(lengths, methods, strict=True)]
    # With --add-rows, rows at different times of day are still to be added up here.
    summed = [sheet.options.add_rows and has_repeats and not is_one for is_one in timed]
    by_clock = timed if any(timed) else summed
    routine = routine_of(
        clock
        for clock, count, is_one in zip(clocks, counts, by_clock, strict=True)
        if is_one and clock is not None and count is not None
    )
    seen = sheet.values_or_none("seen", NUMBER)

    by_row: dict[int, NightCount] = {}
    samples: dict[NightCount, list[int]] = defaultdict(list)
    sums: dict[NightCount, list[int]] = defaultdict(list)
    for row, night in enumerate(_nights(sheet, days, clocks, routine, by_clock)):
        if timed[row] or summed[row]:
            whose = NightCount(night, None, cameras[row], methods[row])
            (samples if timed[row] else sums)[whose].append(row)
        else:
            by_row[row] = NightCount(night, counts[row], cameras[row], methods[row], seen[row])
    by_row |= _added_up(sums, counts, warnings)
    timing = TimedRows(sheet, counts, lengths, clocks, routine, in_full=bool(period))
    by_row |= timing.expand(samples, night_hours, warnings)
    dates = sorted(set(days))
    if not are_running and len(dates) > 3 and {(b - a).days for a, b in pairwise(dates)} == {7}:
        warnings.append(
            "the rows are a week apart, and each is taken as one night's count; if they are whole "
            "weeks' totals, the run is their sum and this estimate is seven times too high"
        )
    if are_running and has_repeats:
        raise sheet.error("a running total needs one row a day; give each row's own count")
    nights = without_running_totals(by_row, sheet.header("count") or "", are_running, warnings)
    return NightlyCounts([n for _, n in nights], [row for row, _ in nights], tuple(warnings))


def _without_missing_codes(counts: list[float | None], warnings: list[str]) -> list[float | None]:
    """-999 is no net count, in a column that has no other negative number."""
    negative = {count for count in counts if count is not None and count < 0}
    if len(negative) != 1 or not negative <= _MISSING_CODES:
        return counts
    warnings.append(f"{min(negative):g} is read as a code for a count that was not made")
    return [None if count in negative else count for count in counts]


def _added_up(
    sums: dict[NightCount, list[int]], counts: list[float | None], warnings: list[str]
) -> dict[int, NightCount]:
    by_row, part_counted = {}, 0
    for whose, rows in sums.items():
        fish = [count for row in rows if (count := counts[row]) is not None]
        by_row[rows[0]] = replace(whose, count=sum(fish) if fish else None)
        part_counted += 0 < len(fish) < len(rows)
    if part_counted:
        warnings.append(
            "days on which only some rows have a count, and whose sum may be too low: "
            f"{part_counted:,}; without --add-rows, hourly rows are expanded for their gaps"
        )
    return by_row


def _night_column(sheet: Sheet) -> str:
    """Some sheets number their nights, and give the date beside the number."""
    numbered = all(len(text or "") <= 3 for text in sheet.values_or_none("night", TEXT))
    return "date" if numbered and sheet.has("date") else "night"


def _clocks(sheet: Sheet) -> list[time | None]:
    if sheet.has("time") and sheet.place("time") != sheet.place(_night_column(sheet)):
        return sheet.values_or_none("time", TIME)
    clocks = [moment.time() for moment in sheet.values(_night_column(sheet), DATETIME)]
    return [*clocks] if any(clock != time() for clock in clocks) else [None] * len(sheet)


def _whole_periods(
    sheet: Sheet, series: Sequence[Hashable], clocks: list[time | None], counts: list[float | None]
) -> int | None:
    """The minutes that each row covers, in a sheet of hourly rows or the like."""
    period = period_minutes(series, clocks)
    rows_a_day = set(Counter(series).values())
    # A sheet that lists only the hours with fish must not be expanded for the hours it leaves out.
    may_omit_zeros = 0 not in counts and len(rows_a_day) > 1
    if period and not may_omit_zeros:
        return period
    if any(clock is not None for clock in clocks) and len(set(series)) <= len(series) / 2:
        raise sheet.error(
            "nights are listed twice or more: for timed counts, give --minutes; "
            "to add up a day's rows as they are, give --add-rows"
        )
    return None


def _nights(
    sheet: Sheet,
    days: list[date],
    clocks: list[time | None],
    routine: Routine | None,
    by_clock: list[bool],
) -> list[date]:
    """A night's count dated 5 May at 01:00 belongs to the night of 4 May."""
    if routine is None or keyword(sheet.header(_night_column(sheet)) or "").startswith("night"):
        return days
    starts = routine.day_starts
    return [
        day - timedelta(days=goes_by_clock and clock is not None and clock < starts)
        for day, clock, goes_by_clock in zip(days, clocks, by_clock, strict=True)
    ]


def nightly_means(sheet: Sheet, column: Literal["discharge", "temperature"]) -> dict[date, float]:
    values = sheet.values_or_none(column, AMOUNT if column == "discharge" else NUMBER)
    readings = defaultdict(list)
    for night, value in zip(sheet.values(_night_column(sheet), DATE), values, strict=True):
        if value is not None:
            readings[night].append(value)
    return {night: fmean(values) for night, values in readings.items()}


def trap_catches(sheet: Sheet) -> list[TrapCatch]:
    """With no `count` column a row is one fish. With no `origin`, a clip means hatchery."""
    counts = sheet.values("count", COUNT) if sheet.has("count") else [1] * len(sheet)
    origins = sheet.values_or_none("origin", _ORIGIN)
    if not sheet.has("origin"):
        by_clip = {True: "hatchery", False: "wild", None: None}
        origins = [by_clip[clipped] for clipped in sheet.values_or_none("clipped", FLAG)]
    known: dict[str | None, Literal["wild", "hatchery"]] = {"wild": "wild", "hatchery": "hatchery"}
    return [
        TrapCatch(night, species, count, known.get(origin))
        for night, species, count, origin in zip(
            sheet.values("night", DATE), sheet.values("species", TEXT), counts, origins, strict=True
        )
    ]


def passages(sheet: Sheet) -> list[tuple[datetime, int]]:
    """Each row's time and fish, which are negative going up. The date may have its own column."""
    if sheet.has("date"):
        moments = list(
            map(datetime.combine, sheet.values("date", DATE), sheet.values("time", TIME))
        )
    else:
        moments = sheet.values("time", DATETIME)
    counts = sheet.values("count", COUNT) if sheet.has("count") else [1] * len(sheet)
    directions = sheet.values_or_none("direction", _DIRECTION)
    return [
        (moment, -count if direction == "up" else count)
        for moment, count, direction in zip(moments, counts, directions, strict=True)
    ]


def paired_counts(sheet: Sheet, first: str, second: str) -> tuple[list[float], list[float]]:
    """Two columns of counts, on the rows that have both."""
    columns = zip(*(sheet.values_or_none(name, AMOUNT) for name in (first, second)), strict=True)
    pairs = [(a, b) for a, b in columns if a is not None and b is not None]
    return [a for a, _ in pairs], [b for _, b in pairs]
