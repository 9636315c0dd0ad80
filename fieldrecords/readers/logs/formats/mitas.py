"""Sigma Eight's MITAS export: a table whose header gives the zone, as `decodeTimeUTC-05:00`."""

from typing import ClassVar

from fieldrecords.readers.logs.formats.table import COLUMNS, TableLog


class Mitas(TableLog):
    name = "mitas"
    title = "Sigma Eight MITAS export"
    columns: ClassVar = {**COLUMNS, "date": "", "time": "decode_time", "code": "code_number"}
