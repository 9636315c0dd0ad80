"""What bears on the counts without being one: unusable nights, the river, other estimates."""

from datetime import date
from statistics import fmean

from fieldrecords.readers.sheets import AMOUNT, DATE, DATETIME, NUMBER, TEXT
from fieldrecords.readers.sheets.rows import advice_on_repeats
from fieldrecords.records.fieldwork import OtherEstimate, RiverConditions, UnusableNight
from ingest.sheets.kind import Column, Rows, SheetKind

_NIGHT = Column("night|date|date_time|timestamp", "Night of", True, "date")
_DISCHARGE = "discharge|flow|cms|cfs|discharge_cms|discharge_m3s|discharge_cfs|flow_cms|flow_cfs"
_TEMPERATURE = "temperature|temp|water_temperature|water_temp|temperature_c|temp_c|water_temp_c"


def _read_unusable(rows: Rows) -> None:
    sheet, cameras = rows.sheet, rows.site.cameras
    given = zip(
        sheet.values("night", DATE),
        sheet.values("reason", TEXT),
        sheet.values_or_none("camera", TEXT),
        strict=True,
    )
    for row, (night, reason, camera) in enumerate(given):
        if camera is not None:
            named = [
                c
                for c in cameras
                if camera.casefold() in (c.casefold(), c.casefold().split("/")[1])
            ]
            if len(named) != 1:
                raise sheet.error(f"{camera!r} is not one of {', '.join(cameras)}", row, "camera")
            camera = named[0]
        rows.add(row, UnusableNight, **rows.night(night), reason=reason, camera=camera)


def _read_river(rows: Rows) -> None:
    sheet = rows.sheet
    if not (sheet.has("discharge") or sheet.has("temperature")):
        raise sheet.error("a discharge or a temperature column is needed")
    moments = sheet.values("night", DATETIME)
    is_timed = len({moment.time() for moment in moments}) > 1
    times = zip(moments, sheet.values_or_none("time", TEXT), strict=True)
    by_night: dict[date, list[int]] = {}
    for row, (moment, clock) in enumerate(times):
        if rows.repeat(moment, clock):
            cause = f"{moment.date()} is listed twice; give one row a day, or each reading's time"
            raise sheet.error(cause + advice_on_repeats(sheet, row), row)
        day = moment.astimezone(rows.site.place.zone) if moment.tzinfo and is_timed else moment
        by_night.setdefault(day.date(), []).append(row)
    columns = {
        "discharge": sheet.values_or_none("discharge", AMOUNT),
        "temperature": sheet.values_or_none("temperature", NUMBER),
    }
    for night, members in by_night.items():
        means = {
            name: fmean(given)
            for name, values in columns.items()
            if (given := [value for row in members if (value := values[row]) is not None])
        }
        if means:
            rows.add(members[0], RiverConditions, **rows.night(night), **means)


def _read_estimates(rows: Rows) -> None:
    sheet = rows.sheet
    given = zip(
        sheet.values("method", TEXT),
        sheet.values("estimate", AMOUNT),
        sheet.values_or_none("low", AMOUNT),
        sheet.values_or_none("high", AMOUNT),
        strict=True,
    )
    season = rows.night(rows.site.place.season[0])
    for row, (method, estimate, low, high) in enumerate(given):
        rows.add(row, OtherEstimate, **season, method=method, estimate=estimate, low=low, high=high)


UNUSABLE = SheetKind(
    "unusable",
    "Unusable night",
    "The night becomes unsampled, and is expanded for like any other gap. Its records are kept.",
    (_NIGHT, Column("reason|why", "Reason", True), Column("camera", "Camera, if not all")),
    _read_unusable,
    telltale="reason",
)
RIVER = SheetKind(
    "river",
    "Discharge and temperature",
    "A value for each day helps the gap model to fill unsampled nights. USGS, Water Survey of"
    " Canada and HOBO downloads are read as they are, into m³/s and °C.",
    (
        _NIGHT,
        Column(_DISCHARGE, "Discharge", entry="number"),
        Column(_TEMPERATURE, "Temperature", entry="number"),
    ),
    _read_river,
    telltale=f"{_DISCHARGE}|{_TEMPERATURE}",
    form_rows=7,
)
ESTIMATE = SheetKind(
    "estimate",
    "Another method's estimate",
    "A Petersen, trap or survey estimate of this season's run, to compare on one chart.",
    (
        Column("method", "Method", True),
        Column("estimate", "Estimate", True, "number"),
        Column("low|lower", "Lower 95% limit", entry="number"),
        Column("high|upper", "Upper 95% limit", entry="number"),
    ),
    _read_estimates,
    telltale="estimate",
)
