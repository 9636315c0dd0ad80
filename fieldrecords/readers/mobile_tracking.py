"""A mobile-tracking sheet: a row for each time that a crew found a tag, and where."""

from datetime import UTC, datetime, time, timedelta, tzinfo

from fieldrecords.errors import InputError
from fieldrecords.readers.logs.formats.table import COLUMNS
from fieldrecords.readers.sheets import TEXT, Sheet, SheetQuestion
from fieldrecords.readers.tag_list import (
    CODE,
    NAME,
    PIT,
    RIVER_KM,
    read_bounded,
    read_moments,
    read_signals,
)
from fieldrecords.records.instruments import LARGEST_READING, Position

DATE = "date|datetime|timestamp|survey_date|time"
LATITUDE, LONGITUDE = "latitude|lat", "longitude|lon|long"
REQUIRED = [f"{CODE}|{NAME}|{PIT}", DATE, f"{RIVER_KM}|{LATITUDE}"]

# A receiver logs a tag every few seconds; a crew writes it down once, and moves on.
PULSES_APART = timedelta(minutes=2)


def is_written_by_crew(sheet: Sheet) -> bool:
    """Tells a mobile-tracking sheet from a table of a receiver's detections with positions."""
    if not any(map(sheet.has, (COLUMNS["antenna"], COLUMNS["power"], COLUMNS["receiver"]))):
        return True
    try:
        positions = read_positions(sheet, UTC)
    except SheetQuestion:
        raise
    except InputError:
        return False
    last_found: dict[object, datetime] = {}
    pulses = 0
    for position in positions:
        signal = (position.name, position.code, position.channel, position.frequency)
        if (before := last_found.get(signal)) is not None:
            pulses += abs(position.time - before) <= PULSES_APART
        last_found[signal] = position.time
    places = {(p.river_km, p.tributary, p.latitude, p.longitude) for p in positions}
    stations = set(sheet.labels(COLUMNS["receiver"]))
    names_stations = sheet.has(COLUMNS["antenna"]) or sheet.has(COLUMNS["receiver"])
    is_fixed = names_stations and len(places) <= len(stations)
    return not is_fixed and 2 * pulses < len(positions)


def read_positions(sheet: Sheet, zone: tzinfo) -> list[Position]:
    """A row with a date and no time is taken as noon, since crews track by day."""
    columns = zip(
        read_signals(sheet),
        read_moments(sheet, DATE, "time", zone),
        read_bounded(sheet, RIVER_KM, LARGEST_READING),
        sheet.values_or_none("tributary", TEXT),
        read_bounded(sheet, LATITUDE, 90),
        read_bounded(sheet, LONGITUDE, 180),
        strict=True,
    )
    positions = []
    for row, (signal, found, river_km, tributary, latitude, longitude) in enumerate(columns):
        if found is None:
            raise sheet.error("a value is needed", row, DATE)
        if river_km is None and not tributary and None in (latitude, longitude):
            raise sheet.error("give a river km, a tributary, or latitude and longitude", row)
        moment, zone_stated = found
        positions.append(
            Position(
                time=moment.replace(hour=12) if moment.time() == time() else moment,
                zone_stated=zone_stated,
                name=signal.name,
                code=signal.code,
                channel=signal.channel,
                frequency=signal.frequency,
                river_km=river_km,
                tributary=(tributary or "")[:64],
                latitude=latitude,
                longitude=longitude,
            )
        )
    return positions
