"""From sheets of nights, trap catches and passages to what the estimators take."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from statistics import fmean
from typing import Literal, cast

from estimators.errors import EstimateError
from estimators.nights.shares import TrapCatch
from estimators.season import Method, NightCount, check_night_hours, night_from_samples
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

NIGHT = "night|date|night_of"
REQUIRED = (NIGHT, "count|counts|fish_count|daily_count|fish|smolts")
OPTIONAL = (
    "camera|cam",
    "method",
    "seen",
    "minutes|minutes_counted",
    "time|hour|start|start_time",
    "discharge|discharge_cms|discharge_m3s|discharge_cfs|flow|flow_cms|flow_cfs",
    "temperature|temperature_c|water_temperature|water_temp|temp|temp_c",
)
CATCH_REQUIRED = (NIGHT, "species")
CATCH_OPTIONAL = ("count|catch|fish", "origin", "clipped|clip")
PASSAGE_REQUIRED = ("time|date_time|timestamp",)
PASSAGE_OPTIONAL = ("date", "direction", "count")

_METHOD = one_of("video|camera", "visual|observer", "trap|ef|electrofishing")
_ORIGIN = one_of("wild|w|natural", "hatchery|h", "unknown|unk|u")
_DIRECTION = one_of("down|downstream|d", "up|upstream|u")
_NOON = time(12)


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
    """A row is a whole night's count, unless `minutes` or its own column makes it a timed one."""
    check_night_hours(night_hours)
    counts = sheet.values_or_none("count", AMOUNT)
    cameras = [
        None if name is None or is_placeholder(name) else name for name in sheet.labels("camera")
    ]
    methods = [cast(Method, m or "video") for m in sheet.values_or_none("method", _METHOD)]
    lengths = [minutes if m is None else m for m in sheet.values_or_none("minutes", AMOUNT)]
    timed = [m is not None and method != "trap" for m, method in zip(lengths, methods, strict=True)]
    nights, clocks = _nights_and_clocks(sheet, timed)
    seen = sheet.values_or_none("seen", AMOUNT)

    by_row: dict[int, NightCount] = {}
    samples: dict[tuple[date, str | None, Method], list[int]] = defaultdict(list)
    for row, night in enumerate(nights):
        if timed[row]:
            samples[night, cameras[row], methods[row]].append(row)
        else:
            by_row[row] = NightCount(night, counts[row], cameras[row], methods[row], seen[row])
    distinct = {(c.night, c.camera, c.method) for c in by_row.values()}
    if sheet.has("time") and not samples and len(distinct) <= len(by_row) / 2:
        raise sheet.error("nights are listed twice or more: for timed counts, give --minutes")
    expanded = False
    for (night, camera, method), rows in samples.items():
        first_at: dict[time | None, int] = {}
        for row in rows:
            if clocks[row] is not None and first_at.setdefault(clocks[row], row) != row:
                raise sheet.error(f"{clocks[row]} on the night of {night} is listed twice", row)
        counted = [row for row in rows if counts[row] is not None and (lengths[row] or counts[row])]
        fish = [counts[row] or 0.0 for row in counted]
        watched = [lengths[row] or 0.0 for row in counted]
        try:
            total = night_from_samples(fish, watched, night_hours) if counted else None
        except EstimateError as error:
            raise sheet.error(str(error), counted[error.row or 0]) from None
        by_row[rows[0]] = NightCount(night, total, camera, method, seen=sum(fish))
        expanded |= 0 < sum(watched) < night_hours * 60
    warning = (
        f"timed counts are expanded to nights of {night_hours:g} hours; as in the paper, the "
        "error of that step is not in the interval (`estimate effort` predicts its size)"
    )
    rows = sorted(by_row)
    return NightlyCounts([by_row[row] for row in rows], rows, (warning,) * expanded)


def _night_column(sheet: Sheet) -> str:
    """Some sheets number their nights, and give the date beside the number."""
    numbered = all(len(text or "") <= 3 for text in sheet.values_or_none("night", TEXT))
    return "date" if numbered and sheet.has("date") else "night"


def _nights_and_clocks(sheet: Sheet, timed: list[bool]) -> tuple[list[date], list[time | None]]:
    """A timed count dated 5 May at 01:00 belongs to the night of 4 May."""
    column = _night_column(sheet)
    moments = sheet.values(column, DATETIME)
    clocks: list[time | None] = [None] * len(sheet)
    if any(timed) and sheet.has("time"):
        clocks = sheet.values_or_none("time", TIME)
    elif any(timed) and any(moment.time() != time() for moment in moments):
        clocks = [moment.time() for moment in moments]
    calendar_dates = not keyword(sheet.header(column) or "").startswith("night")

    def night(moment: datetime, clock: time | None, is_timed: bool) -> date:
        after_midnight = calendar_dates and is_timed and clock is not None and clock < _NOON
        return moment.date() - timedelta(days=after_midnight)

    return list(map(night, moments, clocks, timed)), clocks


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
