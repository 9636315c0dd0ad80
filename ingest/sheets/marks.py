"""A partial trap's hours, releases and recaptures: beside its catch, or on sheets of their own."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, time
from typing import NamedTuple

from fieldrecords.errors import InputError
from fieldrecords.nights import DAY
from fieldrecords.readers.sheets import AMOUNT, COUNT, TEXT, Sheet, is_placeholder, keyword, one_of
from fieldrecords.readers.sheets.cells import as_text
from fieldrecords.readers.sheets.headers import find_column, flag_with
from fieldrecords.records.trapping import MarkRecapture, MarkRelease, TrapHours
from ingest.sheets.clock_times import nights_and_times
from ingest.sheets.kind import Column, Rows, SheetKind, species_name

ORIGINS = one_of("wild|w|natural|nat|nor", "hatchery|h|hatch|hor|stocked", "unknown|unk|u")

NIGHT = Column(
    "night|date|trap_night|trap_date|sample_date|catch_date|release_date|trial_date",
    "Night of",
    True,
    "date",
    carried=True,
)
ORIGIN = Column("origin|rearing|source", "Origin", choices=("wild", "hatchery", "unknown"))
SPECIES = "species|sp|spp|species_code"
HOURS = "hours|hours_fished|hrs_fished|hrs|fished_hours|effort_hours|trap_hours|effort"
HOURS += "|hours_operated|hours_sampled|effort_hrs|minutes_fished|effort_minutes|effort_min"
MARKED = (
    "marked|marks|released|marks_released|marked_released|marked_releases|number_marked"
    "|number_released|n_marked|n_released|releases|no_marked|no_released|num_marked"
    "|num_released|total_marked|total_released|fish_marked|fish_released"
)
RECAPTURED = (
    "recaptured|recaptures|recaps|recap|recapture|marks_recaptured|number_recaptured|n_recaptured"
    "|recaptured_0|no_recaptured|num_recaptured|total_recaptured|total_recaps|fish_recaptured"
)
BESIDE_A_CATCH = (
    Column(MARKED, "Marks released", entry="number"),
    Column(RECAPTURED, "Recaptured", entry="number"),
    Column(HOURS, "Hours fished", entry="number"),
)
_RELEASE = Column("release|release_id|mark_group|batch", "Release's name, if any")
_LONGEST_DELAY_NIGHTS = 30
_LONGEST_SET_HOURS = 14 * 24
_STATUS = "trap_status|fished|fishing|trap_fishing|operating|trap_operating|status"
_NOT_FISHING = re.compile(
    r"no|n|false|0|out|off|down|(?:trap_|cone_)?(?:pulled|raised|stopped)\w*|(?:not|did_not)_(?:fish|operat|run|sampl|set)\w*"
)
_STAGE = "life_stage|stage"


class WhichTrap(InputError):
    """The sheet is a partial trap's, and the site has not said that it has one."""

    def __init__(self, sheet: Sheet) -> None:
        cause = (
            "it tells of marked fish or hours fished, so which kind of trap is it? Under [site] in "
            'the site file, write trap = "partial" if it takes a share of the run, as a screw trap '
            'does, or trap = "whole" if it takes every fish'
        )
        super().__init__(str(sheet.error(cause)))


class Sort(NamedTuple):
    """Which fish a row is about, and when."""

    night: date
    checked: time | None
    species: str
    origin: str | None


def check_trap_is_known(rows: Rows) -> None:
    if rows.site.place.trap is None:
        raise WhichTrap(rows.sheet)
    if rows.site.place.trap == "whole":
        rows.warnings.append(
            "this site's trap takes the whole river, so marks and hours are kept but not used; if "
            'it takes a share, set trap = "partial"'
        )


def read_sorts(rows: Rows) -> list[Sort]:
    return [
        Sort(night, checked, species_name(species), None if origin == "unknown" else origin)
        for (night, checked), species, origin in zip(
            nights_and_times(rows),
            rows.sheet.values_or_none("species", TEXT),
            rows.sheet.values_or_none("origin", ORIGINS),
            strict=True,
        )
    ]


def is_words(sheet: Sheet, column: str) -> bool:
    """Whether the column is filled in, and not with numbers."""
    cells = [text for text in sheet.values_or_none(column, TEXT) if text]
    filled = [text for text in cells if not is_placeholder(text)]
    return bool(filled) and not any(text[0].isdigit() for text in filled)


def add_marks(rows: Rows, sorts: Sequence[Sort | None], *, in_catch: bool = False) -> None:
    """The releases and recaptures of each row that has a sort."""
    sheet = rows.sheet
    names = [(name or "").casefold() for name in sheet.values_or_none("release", TEXT)]
    marked = sheet.values_or_none("marked", COUNT)
    by_delay = {0: sheet.values_or_none("recaptured", COUNT)} | {
        delay: sheet.values_or_none(header, COUNT) for delay, header in late_columns(sheet).items()
    }
    for row, sort in enumerate(sorts):
        if sort is None:
            continue
        fish = {"species": sort.species, "origin": sort.origin, "release": names[row]}
        if len(by_delay) > 1 and marked[row] and not names[row]:
            fish["release"] = f"{sort.night} {sort.species} {sort.origin or ''}".strip()
        if marked[row]:
            repeat = rows.repeat("release", sort.night, marked[row], *fish.values())
            rows.add(
                row,
                MarkRelease,
                **rows.night(sort.night),
                **fish,
                marked=marked[row],
                repeat=repeat,
            )
        for delay, counts in by_delay.items():
            if counts[row] or (counts[row] == 0 and not delay):
                night = sort.night + delay * DAY
                back = fish | {"recaptured": counts[row], "checked": clock_label(sort.checked)}
                repeat = rows.repeat("recapture", night, *back.values())
                rows.add(
                    row,
                    MarkRecapture,
                    **rows.night(night),
                    **back,
                    in_catch=in_catch,
                    repeat=repeat,
                )


def hours_fished(rows: Rows) -> list[float | None]:
    """Each row's, whether typed as hours, as 23:30 or as minutes; 0 where the trap was out."""
    sheet, hours = rows.sheet, []
    in_minutes = re.search(r"(?:^|_)min", keyword(sheet.header("hours") or ""))
    texts = sheet.values_or_none("hours", TEXT)
    clocks = [re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::00)?", text or "") for text in texts]
    plain_rows = [row for row, clock in enumerate(clocks) if not clock]
    numbers = iter(sheet.take(plain_rows).values_or_none("hours", AMOUNT))
    is_partial = rows.site.place.trap == "partial"
    states = sheet.values_or_none(_STATUS, TEXT) if is_partial else [None] * len(sheet)
    for clock, state in zip(clocks, states, strict=True):
        fished = int(clock[1]) + int(clock[2]) / 60 if clock else next(numbers)
        if fished is None and _NOT_FISHING.fullmatch(keyword(state or "")):
            fished = 0
        hours.append(fished / 60 if fished and in_minutes and not clock else fished)
    return hours


def warn_of_stages(rows: Rows) -> None:
    """Fry and smolts are caught at very different rates, and seldom make up one run."""
    places = find_column(rows.sheet.headers, _STAGE)
    if rows.site.place.trap != "partial" or not places:
        return
    stages = Counter(as_text(cells[places[0]]) for cells in rows.sheet.rows)
    named = [stage for stage, _ in stages.most_common() if not is_placeholder(stage)]
    if len(set(map(keyword, named))) > 1:
        flag = flag_with("--where", f"{rows.sheet.headers[places[0]]}={named[0]}")
        rows.warnings.append(
            f"all life stages are estimated as one run, at the marks' efficiency: "
            f"{', '.join(named[:6])}. To store just one, give {flag}"
        )


def add_hours(rows: Rows, sorts: Sequence[Sort | None]) -> None:
    """One record for each check of the trap, however many of its rows repeat the hours."""
    given: dict[tuple[date, time | None], float] = {}
    for row, hours in enumerate(hours_fished(rows)):
        if hours is None or (sort := sorts[row]) is None:
            continue
        if hours > _LONGEST_SET_HOURS:
            cause = f"{hours:g} hours is over two weeks; head a column of minutes 'minutes fished'"
            raise rows.sheet.error(cause, row, "hours")
        if sort[:2] not in given:
            given[sort[:2]] = hours
            checked = clock_label(sort.checked)
            rows.add(row, TrapHours, **rows.night(sort.night), hours=hours, checked=checked)
        elif given[sort[:2]] != hours:
            cause = "another row gives this night other hours; give each check of the trap its time"
            raise rows.sheet.error(cause, row, "hours")


def late_columns(sheet: Sheet) -> dict[int, str]:
    """Headers such as recaptured_2, by their nights after the release."""
    stems = ("recaptured", "recaptures", "recaps", "recap")
    names = {keyword(header).replace("_", ""): header for header in sheet.headers}
    return {
        delay: names[f"{stem}{delay}"]
        for delay in range(1, _LONGEST_DELAY_NIGHTS + 1)
        for stem in stems
        if f"{stem}{delay}" in names
    }


def clock_label(checked: time | None) -> str:
    return "" if checked is None else f"{checked:%H:%M}"


def _read_marks(rows: Rows) -> None:
    check_trap_is_known(rows)
    add_marks(rows, read_sorts(rows))


def _read_hours(rows: Rows) -> None:
    check_trap_is_known(rows)
    add_hours(rows, read_sorts(rows))


MARKS = SheetKind(
    "marks",
    "Releases and recaptures",
    "Marked fish let go above the trap, and those caught again, which measure the share of the run"
    " that it takes. A row may have either or both. Recaptures belong to the latest release of"
    " their species and origin, unless both have a name. Enter 0 if none came back.",
    (
        NIGHT,
        Column(SPECIES, "Species", carried=True),
        ORIGIN,
        Column(MARKED, "Released", entry="number"),
        Column(RECAPTURED, "Recaptured", entry="number"),
        _RELEASE,
    ),
    _read_marks,
    telltale=f"{MARKED}|{RECAPTURED}",
    form_rows=8,
)
TRAP_HOURS = SheetKind(
    "hours",
    "Hours fished",
    "How long the trap had fished when each night's catch was taken out. Enter 0 for a night that"
    " it did not fish. A night with a catch and no hours is taken as fished in full.",
    (
        NIGHT,
        Column("time|check|check_time", "Check, if several", entry="time"),
        Column(HOURS, "Hours fished", True, "number"),
    ),
    _read_hours,
    telltale=HOURS,
    form_rows=8,
)
