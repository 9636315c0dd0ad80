"""The four tables that California's trap programs publish from their CAMP databases.

Catches have a row for each measured fish or plus-count. Recaptures name their release by its
`releaseID`, and `subSiteName` tells a site's traps apart.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta

from fieldrecords.nights import DAY
from fieldrecords.readers.sheets import AMOUNT, COUNT, DATETIME, TEXT, SheetQuestion
from fieldrecords.readers.sheets.cells import plain
from fieldrecords.records.fieldwork import TrapCatch
from fieldrecords.records.trapping import MarkRecapture, MarkRelease, TrapVisit
from ingest.sheets.kind import Column, Rows, SheetKind, species_name
from ingest.sheets.marks import check_trap_is_known, clock_label, warn_of_stages

_ORIGINS = {"natural": "wild", "wild": "wild", "hatchery": "hatchery"}
# CAMP's codes for a fish that is of no release: none, and its lookups' "unknown" and the like.
_NO_RELEASE = ("", "0", "251", "252", "253", "254", "255")
# Visits at which the live box is not emptied, so that the fishing period runs on.
_NOT_EMPTIED = ("drive", "service", "left in live box")
_WORKING_HOURS = range(6, 19)
_TOO_FEW_VISITS = 2  # to show which clock they are on

_TIME = Column("visit_time", "Visit time", True)
_TRAP = Column("sub_site_name", "Trap")
_FISH = (
    Column("common_name", "Species", True),
    Column("fish_origin", "Origin"),
    Column("n", "Count", True),
)


def _words(rows: Rows, column: str) -> list[str]:
    return [
        plain(text or "").removesuffix(".0").rstrip(".")
        for text in rows.sheet.values_or_none(column, TEXT)
    ]


def _traps(rows: Rows) -> list[str]:
    """In one spelling, since a name is all that ties a trap's catches to its visits."""
    return [name or "sheet" for name in _words(rows, "sub_site_name")]


def _times(rows: Rows, column: str) -> list[datetime]:
    """In the site's zone. Published tables put a Z, which means UTC, after the crew's own time."""
    zone, answer = rows.site.place.zone, rows.sheet.options.z_times
    stamps = rows.sheet.values(column, DATETIME)
    converted = [stamp.replace(tzinfo=stamp.tzinfo or zone).astimezone(zone) for stamp in stamps]
    as_written = [
        stamp.replace(tzinfo=zone) if stamp.utcoffset() == timedelta(0) else moment
        for stamp, moment in zip(stamps, converted, strict=True)
    ]
    if answer or [m.time() for m in as_written] == [m.time() for m in converted]:
        return as_written if answer == "local" else converted
    hours = [
        f"{min(m.time() for m in moments):%H:%M} to {max(m.time() for m in moments):%H:%M}"
        for moments in (as_written, converted)
    ]
    by_day = [sum(m.hour in _WORKING_HOURS for m in moments) for moments in (as_written, converted)]
    if by_day[1] > by_day[0]:
        return converted
    same_nights = all(
        _night_before(rows, one) == _night_before(rows, other)
        for one, other in zip(as_written, converted, strict=True)
    )
    if same_nights and len(set(stamps)) <= _TOO_FEW_VISITS and column == "visit_time":
        rows.warnings.append(
            "the times end in Z but are read as the site's own; as UTC they give the same nights"
        )
        return as_written
    cause = (
        f"the times end in Z, which means UTC, but look like the site's own: they run from "
        f"{hours[0]} as written, and from {hours[1]} if converted. Say which with --z-times local "
        "or --z-times utc"
    )
    raise SheetQuestion(str(rows.sheet.error(cause, column=column)), "z_times")


def _night_before(rows: Rows, visit: datetime) -> date:
    """The last night to have begun: an afternoon's visit still empties last night's catch."""
    window = rows.site.place.window
    return window.night_of(visit) or window.current_or_next(visit) - DAY


def _read_fish(rows: Rows) -> None:
    """Catches and recaptures, whose tables differ only in whether their fish have a release."""
    sheet, uncounted, unnamed = rows.sheet, [], []
    if sheet.has("release_id"):
        check_trap_is_known(rows)
    columns = zip(
        _times(rows, "visit_time"),
        _traps(rows),
        sheet.values_or_none("common_name", TEXT),
        _words(rows, "fish_origin"),
        sheet.values_or_none("n", COUNT),
        sheet.values_or_none("fork_length", AMOUNT),
        _words(rows, "release_id"),
        _words(rows, "mark_type"),
        strict=True,
    )
    for row, (visit, trap, species, origin, count, length, release, mark) in enumerate(columns):
        if count is None:
            uncounted.append(row)
            continue
        night = _night_before(rows, visit)
        fish: dict[str, object] = {
            "source": trap,
            "species": species_name(species),
            "origin": _ORIGINS.get(origin),
            "checked": clock_label(visit.time()),
        }
        if release not in _NO_RELEASE:
            fish |= {"recaptured": count, "release": release}
            repeat = rows.repeat(night, *fish.values())
            rows.add(row, MarkRecapture, **rows.night(night), **fish, repeat=repeat)
        elif "dye" in mark:
            unnamed.append(row)
        else:
            fish |= {"count": count, "length_mm": round(length, 1) if length else None}
            repeat = rows.repeat(night, *fish.values())
            rows.add(row, TrapCatch, **rows.night(night), **fish, repeat=repeat)
    rows.left_out(uncounted, "with no count")
    warn_of_stages(rows)
    rows.left_out(unnamed, "as dyed fish of no release")


def _read_visits(rows: Rows) -> None:
    check_trap_is_known(rows)
    passing = []
    names = ("visit_type", "fish_processed", "trap_functioning", "include_catch")
    columns = zip(
        _times(rows, "visit_time"), _traps(rows), *(_words(rows, n) for n in names), strict=True
    )
    for row, (visit, trap, kind, fish, state, include) in enumerate(columns):
        had_fish = fish.startswith("processed")
        starts, ends = kind.startswith("start"), kind.startswith("end")
        if not (had_fish or starts or ends) and any(w in f"{kind} {fish}" for w in _NOT_EMPTIED):
            passing.append(row)
            continue
        stopped = "stopped" in state or "not in service" in state
        counted = include != "no" and not fish.startswith(("no catch data", "n/a"))
        fished = counted and not stopped and (had_fish or not starts)
        seen = {"fished": fished, "had_fish": had_fish, "left_fishing": not ends}
        rows.add(row, TrapVisit, source=trap, time=visit, **seen)
    rows.left_out(passing, "as visits that did not empty the trap")


def _read_releases(rows: Rows) -> None:
    check_trap_is_known(rows)
    sheet, uncounted = rows.sheet, []
    columns = zip(
        _times(rows, "release_time"),
        sheet.values_or_none("n_released", COUNT),
        sheet.values_or_none("common_name", TEXT),
        *(_words(rows, name) for name in ("marked_fish_origin", "release_id", "include_analysis")),
        strict=True,
    )
    for row, (moment, marked, species, origin, release, include) in enumerate(columns):
        if not marked:
            uncounted.append(row)
            continue
        rows.add(
            row,
            MarkRelease,
            **rows.night(rows.site.place.window.current_or_next(moment)),
            marked=marked,
            species=species_name(species),
            origin=_ORIGINS.get(origin),
            release=release,
            used=include != "no",
        )
    rows.left_out(uncounted, "with no fish released")


def _table(
    name: str, columns: Sequence[Column], read: Callable[[Rows], None], telltale: str
) -> SheetKind:
    about = f"The {name} table of a CAMP database, as it is published."
    return SheetKind(
        f"camp-{name}",
        f"CAMP {name} table".replace("catch", "catch or recapture"),
        about,
        tuple(columns),
        read,
        telltale,
        form_rows=0,
    )


# A table is of the first kind that it fits: catches have a visit's columns too.
CAMP_KINDS = (
    _table(
        "catch",
        (
            _TIME,
            _TRAP,
            *_FISH,
            Column("fork_length", "Length"),
            Column("release_id", "Release"),
            Column("mark_type", "Mark"),
        ),
        _read_fish,
        "common_name",
    ),
    _table(
        "visit",
        (
            _TIME,
            _TRAP,
            Column("visit_type", "Kind of visit", True),
            Column("fish_processed", "Fish processed"),
            Column("trap_functioning", "Trap functioning"),
            Column("include_catch", "Include catch"),
        ),
        _read_visits,
        "trap_functioning|fish_processed|include_catch",
    ),
    _table(
        "release",
        (
            Column("release_time", "Release time", True),
            Column("release_id", "Release", True),
            Column("n_released", "Released", True),
            Column("common_name", "Species"),
            Column("marked_fish_origin", "Origin"),
            Column("include_analysis", "Include in analysis"),
        ),
        _read_releases,
        "n_released",
    ),
)
