"""What a sheet or an instrument's download says about its site, before there is one."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, time

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import DATE, MAX_BYTES, SheetOptions, SheetQuestion, read_sheet
from fieldrecords.records.fieldwork import LoggedFish, VisualCount
from fieldrecords.site import Site
from ingest.instruments.files import InstrumentFile, kind_of_file, peek
from ingest.settings.editing import Changes
from ingest.settings.hours import usual_hours
from ingest.settings.new_seasons import night_of
from ingest.sheets.reading import open_sheet, read_records
from ingest.sheets.uploads import Upload
from ingest.store import Store

USUAL_MIN_PSS = 40
ALL_DAY = time(0), time(0)
_HOUR_S = 3600


@dataclass
class FileDates:
    nights: set[date] = field(default_factory=set)
    hours: tuple[time, time] | None = None
    asks_date_order: bool = False
    direction: str | None = None  # that most of its fish go in, where it says


def instrument_of(upload: Upload) -> str | None:
    """ "counter" or "receiver"; None for a field sheet."""
    kind = kind_of_file(upload.path)
    if kind == "download":
        return str(peek(upload.path, upload.name).instrument)
    return "receiver" if kind else None


def instrument_settings(
    instrument: str | None, min_pss: object = USUAL_MIN_PSS, efficiency: object = None
) -> Changes:
    if instrument == "counter":
        counter = "units", "weir", "counter"
        return {(*counter, "min_pss"): min_pss, (*counter, "efficiency"): efficiency}
    return {("units", "station", "receivers", "R1"): {}} if instrument else {}


def dates_in(store: Store, draft: Site, upload: Upload, date_order: str | None) -> FileDates:
    """Raises InputError only for a file that is no table or log at all."""
    # Only its dates matter here. The preview asks about the rest.
    options = SheetOptions(dash="gap", decimal="point")
    if date_order in ("dmy", "mdy"):
        options = replace(options, date_order=date_order)  # type: ignore[arg-type]
    try:
        if kind := kind_of_file(upload.path, options):
            file = InstrumentFile(upload.path, draft, kind, upload.name, None, options)
            rows = (row for _, part in file.parts() for row in part)
            sound = (row for row in rows if not getattr(row, "clock_suspect", False))
            days = {row.time.astimezone(draft.place.zone).date() for row in sound}
            return FileDates(days, ALL_DAY)
        with upload.path.open("rb") as opened:
            return _of_sheet(store, draft, opened.read(MAX_BYTES + 1), upload.name, options)
    except SheetQuestion:
        return FileDates(asks_date_order=True)


def _of_log(draft: Site, logged: list[LoggedFish]) -> FileDates:
    """A log does not say which hours were watched, but a fish by day rules out nights alone."""
    direction = "up" if sum(fish.up - fish.down for fish in logged) > 0 else "down"
    if all(draft.place.window.night_of(fish.time) for fish in logged):
        return FileDates({night_of(draft, fish) for fish in logged}, direction=direction)
    days = {fish.time.astimezone(draft.place.zone).date() for fish in logged}
    return FileDates(days, ALL_DAY, direction=direction)


def _of_sheet(
    store: Store, draft: Site, content: bytes, name: str, options: SheetOptions
) -> FileDates:
    with suppress(InputError):
        opened = open_sheet(store, draft, content, name, options=options)
        records = read_records(store, draft, opened).records
        if logged := [record for record in records if isinstance(record, LoggedFish)]:
            return _of_log(draft, logged)
        # A timed count stands for the whole of its hour.
        timed = (r.time.astimezone(draft.place.zone) for r in records if isinstance(r, VisualCount))
        hours = usual_hours(
            ((t.replace(minute=0, second=0), _HOUR_S) for t in timed), draft.place.zone
        )
        return FileDates({night_of(draft, record) for record in records}, hours)
    # Its columns will have to be matched by hand, but one of them may plainly hold dates.
    sheet = read_sheet(content, name=name, options=options)
    for header in filter(None, sheet.headers):
        try:
            if nights := set(filter(None, sheet.values_or_none(header, DATE))):
                return FileDates(nights)
        except SheetQuestion:
            raise
        except InputError:
            continue
    return FileDates()
