"""The ATS R4500's download: `Yr,Day,Hr,Mn,Ant,Fr,Sig,Code,NumDet,NumMort,DataInd,Data`.

A row is a run of `NumDet` pulses, dated by the day of the year and to the minute.
"""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import ClassVar

from msgspec.structs import replace

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import Column, detections, each, positions
from fieldrecords.readers.logs.formats.headed import HeadedParser
from fieldrecords.records.instruments import Detection, Logged

_REMARK = re.compile(r'(?i)\s*"?(?:this\sfile\scontains|advanced\stelemetry)')


class Ats(HeadedParser):
    name = "ats-r4500"
    title = "ATS R4500"
    columns: ClassVar = {
        **{"year": "yr", "day": "day", "hour": "hr", "minute": "mn|min", "second": "sec"},
        **{"antenna": "ant", "frequency": "fr|freq", "power": "sig", "code": "code"},
        **{"pulses": "numdet|nump", "mortality": "nummort"},
        **{"latitude": "lat|latitude", "longitude": "lon|long|longitude"},
    }
    needs = ("year", "day", "hour", "minute", "frequency")

    def parse(self, line: str) -> Logged | None:
        return None if _REMARK.match(line) else super().parse(line)

    def read(self, named: Mapping[str, Column]) -> list[Detection]:
        days = each(_day, list(zip(named["year"], named["day"], strict=True)))
        clocks = each(_clock, list(zip(*map(named.get, ("hour", "minute", "second")), strict=True)))
        found = detections(
            self.source,
            [datetime.combine(d, clock, self.zone) for d, clock in zip(days, clocks, strict=True)],
            each(_whole_or_zero, named["code"], "code"),  # a beeper has none
            each(lambda text: text and fields.antenna(text), named["antenna"]),
            each(fields.number_or_none, named["power"], "power"),
            frequencies=each(_frequency, named["frequency"]),
            places=positions(named["latitude"], named["longitude"]),
        )
        pulses = each(_whole_or_zero, named["pulses"], "number of pulses")
        mortality = each(_whole_or_zero, named["mortality"], "number of mortality pulses")
        return [
            replace(row, pulses=max(heard, 1), sensor="mortality", sensor_value=float(dead))
            if dead
            else replace(row, pulses=max(heard, 1))
            for row, heard, dead in zip(found, pulses, mortality, strict=True)
        ]


def _whole_or_zero(text: str, what: str) -> int:
    return fields.whole(text or "0", what)


def _day(year_and_day: tuple[str, str]) -> date:
    year, day = year_and_day
    new_year = fields.day(f"1/1/{fields.whole(year, 'year'):02}", "mdy")
    number = fields.whole(day, "day of the year")
    if not 1 <= number <= new_year.replace(month=12, day=31).timetuple().tm_yday:
        raise ValueError(f"the year has no day {number}")
    return new_year + timedelta(days=number - 1)


def _clock(parts: tuple[str, str, str]) -> time:
    hour, minute, second = parts
    hours, minutes = fields.whole(hour, "hour"), fields.whole(minute, "minute")
    return fields.clock(f"{hours}:{minutes:02}:{_whole_or_zero(second, 'second'):02}")


def _frequency(text: str) -> float:
    """In kHz. Some receivers keep only the last four digits, so that 149.500 MHz becomes 9.5."""
    figure = fields.number("".join(text.split()), "frequency")
    is_mhz = figure < 1000 and ("." in text or "," in text) and not figure.is_integer()
    return figure if is_mhz or re.fullmatch(r"1\d\d[.,]000", text) else figure / 1000
