"""Water Survey of Canada downloads, historical and real-time. They are metric already.

Most have a row for each value, with a parameter that says what it is: discharges and water levels
share their dates. The hourly and daily files of the Datamart have a column for each instead.
"""

from fieldrecords.readers.gauges.readings import Download, Reading, Unit, number_in, table_with
from fieldrecords.readers.sheets import DATETIME, TEXT, SheetOptions, keyword
from fieldrecords.readers.sheets.rows import keep_matching

TITLE = "Water Survey of Canada download"
# The historical files number discharge 1 and level 2. The real-time service has 47 for discharge,
# 6 for its daily mean, and 5 for water temperature.
PARAMETERS: dict[str, Unit] = {
    **dict.fromkeys(("1", "47", "6", "discharge", "discharge_débit", "flow", "débit"), "m³/s"),
    "5": "°C",
}

_PARAMETER, _VALUE = "param|parameter_paramètre|parameter", "value|value_valeur"
_DISCHARGE = "discharge_débit|discharge_débit_cms"


def read_wsc(content: bytes, name: str, options: SheetOptions) -> Download | None:
    start = content[:4000].replace(b"\0", b"").lower()
    if b"param" not in start and b"discharge /" not in start:
        return None
    sheet = table_with(content, name, ["date", f"{_VALUE}|{_DISCHARGE}"], options)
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
