"""U.S. Geological Survey downloads: the tab-separated RDB, and its two kinds of JSON.

A five-digit code says what was measured, and another which of a day's statistics a value is.
"""

import json
import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from typing import Any

from fieldrecords.errors import InputError
from fieldrecords.readers.gauges.readings import Download, Reading, Unit, number_in, table_with
from fieldrecords.readers.sheets import DATETIME, TEXT, Sheet, SheetOptions, read_sheet
from fieldrecords.readers.sheets.grid import decode
from fieldrecords.readers.sheets.zones import ABBREVIATIONS

UNITS: dict[str, Unit] = {"00060": "ft³/s", "30208": "m³/s", "00010": "°C", "00011": "°F"}
MAXIMUM, MINIMUM, MEAN, INSTANT = "00001", "00002", "00003", "00011"

_HEADER = re.compile(r'(?im)^(?!"?#).{0,200}\bagency_cd\b')
_VALUE_COLUMN = re.compile(rf"(?:(.*?)_)?({'|'.join(UNITS)})(?:_(\d{{5}}))?")
# As the R package dataRetrieval renames the columns, leaving their units alone.
_RENAMED = {"Flow": "00060", "Flow_Inst": "00060", "Wtemp": "00010", "Wtemp_Inst": "00010"}
_WIDTHS = re.compile(r"\d*[sdn]")  # the row under the header: 5s 15s 20d
_SITE = "site_no|site|monitoring_location_id"
_LOOKED_AT_BYTES = 200_000

# A reading, and the statistic that it is.
_Value = tuple[Reading, str]


def read_usgs(content: bytes, name: str, options: SheetOptions) -> Download | None:
    # UTF-16 has a zero beside each plain letter.
    start = content[:_LOOKED_AT_BYTES].replace(b"\0", b"").lower()
    if b"{" in start[:8] and (b"timeseries" in start or b"parameter_code" in start):
        title, values = "USGS JSON download", _from_json(decode(content, name)[0], name)
    elif b"agency_cd" in start and _HEADER.search(
        text := decode(content, name)[0].replace("\r", "\n")
    ):
        title, values = "USGS RDB download", list(_from_rdb(text, name, options))
    elif b"monitoring_location_id" in start and (
        sheet := table_with(content, name, ["parameter_code", "time", "value"], options)
    ):
        rows = (dict(zip(sheet.headers, sheet.texts(r), strict=True)) for r in range(len(sheet)))
        title, values = "USGS CSV download", _from_features(rows, name)
    else:
        return None
    notes: list[str] = []
    return Download(
        title, _means_only(_chosen(values, name, options), name, notes), "site_no", notes
    )


def _chosen(values: list[_Value], name: str, options: SheetOptions) -> list[_Value]:
    for header, wanted in options.where:
        if header.lower() not in _SITE.split("|"):
            raise InputError(
                f"{name}: --where can only choose a gauge here, as in site_no=12345678"
            )
        gauges = ", ".join(dict.fromkeys(reading.gauge for reading, _ in values))
        number = wanted.removeprefix("USGS-").lstrip("0")
        if not (values := [value for value in values if value[0].gauge.lstrip("0") == number]):
            raise InputError(f"{name}: it has no gauge {wanted}, only {gauges[:200]}")
    return values


def _means_only(values: list[_Value], name: str, notes: list[str]) -> list[Reading]:
    """Where a gauge publishes only each day's extremes, their middle stands for the mean."""
    readings = [reading for reading, statistic in values if statistic in (MEAN, INSTANT, "")]
    has_means = {reading.quantity for reading in readings if reading.value is not None}
    extremes: dict[Reading, dict[str, float]] = {}
    for reading, statistic in values:
        if reading.quantity not in has_means and reading.value is not None:
            key = reading._replace(value=None, sensor="")
            extremes.setdefault(key, {})[statistic] = reading.value
    middles = [
        key._replace(value=(found[MAXIMUM] + found[MINIMUM]) / 2)
        for key, found in extremes.items()
        if {MAXIMUM, MINIMUM} <= found.keys()
    ]
    if middles:
        notes.append(
            f"{name}: it has no daily mean {middles[0].quantity}, so the middle of each day's "
            "highest and lowest is taken"
        )
    return readings + middles


def _from_rdb(text: str, name: str, options: SheetOptions) -> Iterator[_Value]:
    """Each gauge has a table of its own, under many lines of comments."""
    starts = [header.start() for header in _HEADER.finditer(text)]
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        lines = [line for line in text[start:end].split("\n") if line and "#" not in line[:2]]
        if not lines[1:]:
            continue
        table = "\n".join(lines).encode(errors="replace")
        sheet = read_sheet(
            table, ["datetime|date"], name=name, options=SheetOptions(options.date_order)
        )
        at = sheet.place("datetime") or 0
        rows = [
            row for row, cells in enumerate(sheet.rows) if not _WIDTHS.fullmatch(str(cells[at]))
        ]
        yield from _from_table(sheet.take(rows))


def _from_table(sheet: Sheet) -> Iterator[_Value]:
    times = sheet.values("datetime", DATETIME)
    for row, zone in enumerate(sheet.values_or_none("tz_cd", TEXT)):
        if zone and (hours := (ABBREVIATIONS | {"utc": 0}).get(zone.lower())) is not None:
            times[row] = times[row].replace(tzinfo=timezone(timedelta(hours=hours)))
    gauges = sheet.values_or_none(_SITE, TEXT)
    for at, header in enumerate(sheet.headers):
        if column := _VALUE_COLUMN.fullmatch(_RENAMED.get(header, header)):
            for time, gauge, cells in zip(times, gauges, sheet.rows, strict=True):
                reading = Reading(time, UNITS[column[2]], number_in(cells[at]), gauge or "", header)
                yield reading, column[3] or ""


def _from_json(text: str, name: str) -> list[_Value]:
    try:
        document = json.loads(text)
        if "features" in document:
            return _from_features((feature["properties"] for feature in document["features"]), name)
        return [
            value for series in document["value"]["timeSeries"] for value in _from_series(series)
        ]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{name}: a USGS JSON download that is cut short or damaged") from None


def _from_series(series: Any) -> Iterator[_Value]:
    """From the older service's WaterML."""
    variable = series["variable"]
    if unit := UNITS.get(variable["variableCode"][0]["value"]):
        gauge = str(series["sourceInfo"]["siteCode"][0]["value"])
        options = variable.get("options", {}).get("option", [])
        statistic = next((o.get("optionCode") for o in options if o.get("name") == "Statistic"), "")
        for number, block in enumerate(series["values"], start=1):
            sensor = f"{series.get('name', unit)} {number}"
            for point in block["value"]:
                reading = Reading(
                    _time(point["dateTime"]), unit, number_in(point["value"]), gauge, sensor
                )
                yield reading, "" if statistic in (None, "00000") else str(statistic)


def _from_features(rows: Iterator[Any], name: str) -> list[_Value]:
    """From the newer service, which gives a row for each value."""
    values = []
    for row in rows:
        if unit := UNITS.get(str(row["parameter_code"]).zfill(5)):
            try:
                time = _time(row["time"])
            except ValueError:
                raise InputError(f"{name}: {str(row['time'])[:40]!r} is not a date") from None
            gauge = str(row.get("monitoring_location_id", "")).removeprefix("USGS-")
            sensor, statistic = (
                str(row.get("time_series_id", "")),
                str(row.get("statistic_id") or ""),
            )
            reading = Reading(time, unit, number_in(row["value"]), gauge, sensor)
            values.append((reading, statistic and statistic.zfill(5)))
    return values


def _time(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    if not 1800 <= time.year < 2200:
        raise ValueError(text)
    return time
