"""Water Survey of Canada downloads, historical and real-time. They are metric already.

Most have a row for each value, with a parameter that says what it is: discharges and water levels
share their dates. The hourly and daily files of the Datamart have a column for each instead.
The historical service can also give a column for each month, or the year and the day of the year.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from fieldrecords.readers.gauges.readings import Download, Reading, Unit, number_in, table_with
from fieldrecords.readers.sheets import COUNT, DATETIME, TEXT, Sheet, SheetOptions, keyword
from fieldrecords.readers.sheets.dates import MONTH_NAMES, YEARS
from fieldrecords.readers.sheets.rows import keep_matching

TITLE = "Water Survey of Canada download"
# The historical files number discharge 1 and level 2. The real-time service has 47 for discharge,
# 6 for its daily mean, and 5 for water temperature.
PARAMETERS: dict[str, Unit] = {
    **dict.fromkeys(("1", "47", "6", "discharge", "discharge_débit", "flow", "débit"), "m³/s"),
    "5": "°C",
}

_PARAMETER, _VALUE = "param|parameter_paramètre|parameter", "value|value_valeur|flow"
_DISCHARGE = "discharge_débit|discharge_débit_cms"


def read_wsc(content: bytes, name: str, options: SheetOptions) -> Download | None:
    start = content[:4000].replace(b"\0", b"").lower()
    if b"param" not in start and b"discharge /" not in start:
        return None
    sheet = table_with(content, name, ["date", f"{_VALUE}|{_DISCHARGE}"], options)
    if sheet is None and (by_day := table_with(content, name, ["param", "year", "dd"], options)):
        return Download(TITLE, list(_by_day_number(keep_matching(by_day, options.where))), "ID")
    if sheet is None or not (sheet.has(_PARAMETER) or sheet.has(_DISCHARGE)):
        return None
    # Anyone's table may have a parameter and a value, in any unit.
    if not (
        sheet.has("param|parameter_paramètre") or sheet.has(_DISCHARGE) or b"m\xc2\xb3/s" in start
    ):
        return None
    sheet = keep_matching(sheet, options.where)
    at = sheet.place("value") or 0
    rows = zip(
        sheet.values("date", DATETIME),
        sheet.labels(_PARAMETER),
        sheet.values_or_none("id", TEXT),
        sheet.rows,
        strict=True,
    )
    readings = [
        Reading(time, unit, number_in(cells[at]), gauge or "", parameter or "")
        for time, parameter, gauge, cells in rows
        if (unit := PARAMETERS.get(keyword(parameter or "discharge")))
    ]
    return Download(TITLE, readings, "ID")


def _by_day_number(sheet: Sheet) -> Iterator[Reading]:
    """`DD` is the day of the month beside a column for each month, and otherwise of the year."""
    months = {n: sheet.place(f"{name[:3]}|{name}") for n, name in enumerate(MONTH_NAMES, start=1)}
    places = {month: at for month, at in months.items() if at is not None}
    is_by_month = bool(places)
    if not is_by_month:
        if (at := sheet.place(_VALUE)) is None or sheet.has("mm|month"):
            raise sheet.error("download it with a row for each date, or a column for each month")
        places = {1: at}
    rows = zip(
        sheet.values("year", COUNT),
        sheet.values("dd", COUNT),
        sheet.labels("param"),
        sheet.values_or_none("id", TEXT),
        strict=True,
    )
    for row, (year, day, parameter, gauge) in enumerate(rows):
        if year not in YEARS or not 1 <= day <= (31 if is_by_month else 366):
            raise sheet.error(f"day {day} of {year} is not a date", row)
        if not (unit := PARAMETERS.get(keyword(parameter or ""))):
            continue
        for month, at in places.items():
            time = datetime(year, month, 1) + timedelta(day - 1)
            if time.month == month if is_by_month else time.year == year:  # not 30 February
                yield Reading(time, unit, number_in(sheet.rows[row][at]), gauge or "")
