"""Onset HOBO temperature loggers' exports, from HOBOware and HOBOconnect.

The headers carry the zone and the unit: `Date Time, GMT-07:00` and `Temp, °C (LGR S/N: 1)`.
"""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from fieldrecords.errors import InputError
from fieldrecords.readers.gauges.readings import Download, Reading, Unit, number_in, table_with
from fieldrecords.readers.sheets import DATETIME, TIME, Sheet, SheetOptions, SheetQuestion
from fieldrecords.readers.sheets.headers import column_flag, find_column
from fieldrecords.readers.sheets.rows import keep_matching

_DATE = "date_time|date"
_SERIAL = re.compile(r"S/N|#\d")
_TEMPERATURE = re.compile(r"(?i)(?:ch: ?\d+ - )?(?:water )?temp\w*\W.*?(?<![a-z])([cf])(?![a-z])")


def read_hobo(content: bytes, name: str, options: SheetOptions) -> Download | None:
    is_workbook = content.startswith(b"PK")
    if not is_workbook and not re.search(
        rb"S/N|#|Serial Number", content[:4000].replace(b"\0", b"")
    ):
        return None
    sheet = table_with(content, name, [_DATE], options)
    if sheet is None:
        return None
    columns = {
        h: found[1] for h in sheet.headers if (found := _TEMPERATURE.match(h.replace("º", "°")))
    }
    numbers_its_rows = sheet.headers[0] == "#" and sheet.zone("date_time", "time") is not None
    has_serial = b"Serial Number" in content[:100].replace(b"\0", b"") or any(
        map(_SERIAL.search, columns)
    )
    if not columns or not (numbers_its_rows or has_serial):
        return None
    sheet, notes = keep_matching(sheet, options.where), []
    header = next(iter(columns))
    if chosen := dict(options.columns).get("temperature"):
        if not (places := find_column(list(columns), f"={chosen}")):
            raise sheet.error(f"no temperature is headed {chosen!r}; it has {', '.join(columns)}")
        header = list(columns)[places[0]]
    elif len(columns) > 1:
        flag = column_flag("temperature", list(columns)[1])
        notes.append(f"{name}: the temperature is read from {header!r}; for the next, give {flag}")
    unit: Unit = "°F" if columns[header] in "Ff" else "°C"
    at = sheet.headers.index(header)
    # A row with no temperature marks an event, such as the logger being read out.
    sheet = sheet.take([row for row, cells in enumerate(sheet.rows) if cells[at] != ""])
    rows = zip(_times(sheet), sheet.rows, strict=True)
    readings = [Reading(time, unit, number_in(cells[at])) for time, cells in rows]
    return Download("HOBO logger's export", readings, notes=notes)


def _times(sheet: Sheet) -> list[datetime]:
    """A logger reads without a break, so the order of day and month that leaves none is right."""
    try:
        return _times_as_read(sheet)
    except SheetQuestion as question:
        readings = []
        for order in ("mdy", "dmy", "ymd") if question.option == "date_order" else ():
            with suppress(InputError):
                options = replace(sheet.options, date_order=order)
                readings.append(_times_as_read(replace(sheet, options=options, _readers={})))
        readings.sort(key=lambda times: max(times) - min(times))
        spans = [max(times) - min(times) for times in readings]
        if len(spans) < 2 or spans[0] == spans[1]:
            raise
        return readings[0]


def _times_as_read(sheet: Sheet) -> list[datetime]:
    days = sheet.values("date_time", DATETIME)
    if not sheet.has("time"):
        return days
    zone = sheet.zone("time", "date_time")
    clocks = sheet.values("time", TIME)
    return [datetime.combine(day, clock, zone) for day, clock in zip(days, clocks, strict=True)]
