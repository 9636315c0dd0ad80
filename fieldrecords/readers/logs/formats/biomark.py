"""What Biomark's readers share, whichever way their detections were downloaded."""

from collections.abc import Sequence
from datetime import date
from itertools import repeat

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import Column, each, moments, pit_detections
from fieldrecords.readers.logs.parser import LogOptions
from fieldrecords.records.instruments import Detection

# A reader that loses its clock starts again on New Year's Day of 2012 or 2017, by its model. So
# many days from then are suspect, unless the site's season is in that year. Only January is in
# 2017, since real studies of that year are still being worked up.
DAYS_SUSPECT = {2012: 366, 2017: 31}


def biomark_detections(
    options: LogOptions,
    days: Sequence[date],
    clocks: Column,
    readers: Column,
    antennas: Column,
    codes: Column,
) -> list[Detection]:
    """A reader with one antenna gives no antenna, and its own id then stands for it."""
    named = [antenna or reader for antenna, reader in zip(antennas, readers, strict=True)]
    return pit_detections(
        options.source,
        moments(days, clocks, repeat(options.zone)),
        each(fields.pit_tag, codes),
        each(fields.pit_antenna, named),
        each(fields.pit_antenna, readers),
        each(_is_reset, days),
    )


def _is_reset(day: date) -> bool:
    return day.timetuple().tm_yday <= DAYS_SUSPECT.get(day.year, 0)
