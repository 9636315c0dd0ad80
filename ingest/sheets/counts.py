"""Counts that people made: timed visual counts, whole nights, and other people's review logs."""

from collections import Counter
from dataclasses import replace

from estimators.season import PAPER_NIGHT_HOURS
from fieldrecords.readers.sheets import (
    AMOUNT,
    COUNT,
    NET_COUNT,
    TEXT,
    SheetQuestion,
    keyword,
    one_of,
)
from fieldrecords.readers.sheets.rows import advice_on_repeats
from fieldrecords.records.fieldwork import LoggedFish, NightTotal, TrapCatch, VisualCount
from ingest.sheets.clock_times import moments
from ingest.sheets.count_columns import COUNT_HEADERS
from ingest.sheets.kind import Column, Rows, SheetKind, species_name
from ingest.sheets.methods import nights as nightly_sheet

_COUNT = "count|smolts|fish|number|n"
_ANY_COUNT = f"{_COUNT}|{COUNT_HEADERS}"
CLOCK_HEADERS = "time|start|start_time|hour"


def _read_visual(rows: Rows) -> None:
    sheet = rows.sheet
    uncounted, by_day = [], []
    starts: Counter[object] = Counter()
    for row, (time, count, minutes, observer, section) in enumerate(
        zip(
            moments(rows, "time"),
            sheet.values_or_none("count", NET_COUNT),
            sheet.values_or_none("minutes", AMOUNT),
            sheet.values_or_none("observer", TEXT),
            sheet.values_or_none("section", TEXT),
            strict=True,
        )
    ):
        if count is None:
            uncounted.append(row)
            continue
        if rows.site.place.window.night_of(time) is None:
            by_day.append(sheet.lines[row])
        starts[time, section] += 1
        who = {"observer": observer or "", "section": section or ""}
        rows.add(
            row,
            VisualCount,
            time=time,
            count=count,
            minutes=(sheet.options.minutes or 20) if minutes is None else minutes,
            **who,
        )
    rows.left_out(uncounted, "with no count")
    if by_day:
        rows.warnings.append(
            f"counts outside the night's hours are kept but not used: {len(by_day):,}, "
            f"the first on line {by_day[0]}; for counts round the clock, set the site's night "
            "to run from 00:00 to 00:00"
        )
    if not (sheet.has("minutes") or sheet.options.minutes) and len(by_day) > len(starts) / 2:
        rows.warnings.append(
            "with no column of minutes, each count is taken as 20 minutes long; if each is a whole "
            "hour's, read the sheet as nightly totals (--as nights)"
        )
    if max(starts.values(), default=0) > 1:
        rows.warnings.append(
            "counts that start together are averaged; if each observer watched a part of the "
            "sill, name the parts in a section column and they are added"
        )


def _read_nights(rows: Rows) -> None:
    """As `estimate nights` reads the same sheet, so hourly rows become a total for each day."""
    sheet = replace(rows.sheet, aliases={**rows.sheet.aliases, "camera": "="})
    nightly = nightly_sheet.nightly_counts(sheet, sheet.options.minutes, PAPER_NIGHT_HOURS)
    rows.warnings += nightly.warnings
    is_catch = not sheet.has("method") and keyword(sheet.header("count") or "") == "catch"
    if rows.site.place.trap == "partial" and not (is_catch or sheet.has("method")):
        rows.warnings.append(
            "these are taken as counts of the whole river; if they are the trap's catch, withdraw "
            "them and read the sheet as its catch (--as trap-days)"
        )
    for row, total in zip(nightly.rows, nightly.counts, strict=True):
        if (count := total.count) is None:
            continue
        if rows.repeat(total.night, total.method == "trap"):
            cause = f"the night of {total.night} is listed twice; give one total a night"
            error = sheet.error(cause + advice_on_repeats(sheet, row), row)
            raise error if sheet.options.add_rows else SheetQuestion(str(error), "add_rows")
        if total.method == "trap" or is_catch:
            whole = int(count) if count == int(count) else count
            rows.add(row, TrapCatch, **rows.night(total.night), count=whole)
        else:
            rows.add(row, NightTotal, **rows.night(total.night), count=count, seen=total.seen)


def _read_log(rows: Rows) -> None:
    sheet = rows.sheet
    if not any(map(sheet.has, ("up", "down", "direction"))):
        raise sheet.error("a review log needs up and down columns, or a direction column")
    directions = sheet.values_or_none(
        "direction", one_of("up|u|upstream|us", "down|d|downstream|ds")
    )
    no_fish = []
    for row, (time, up, down, direction, count, species) in enumerate(
        zip(
            moments(rows, "time", "block"),
            sheet.values_or_none("up", COUNT),
            sheet.values_or_none("down", COUNT),
            directions,
            sheet.values_or_none("count", COUNT),
            sheet.values_or_none("species", TEXT),
            strict=True,
        )
    ):
        fish = {"up": up or 0, "down": down or 0}
        if direction and not (up or down):
            fish[direction] = 1 if count is None else count
        if not any(fish.values()):
            no_fish.append(row)
            continue
        name = species_name(species)
        repeat = rows.repeat(time, name, *fish.values())
        rows.add(row, LoggedFish, time=time, species=name, repeat=repeat, **fish)
    rows.left_out(no_fish, "with no fish either way")


VISUAL = SheetKind(
    "visual",
    "Visual counts",
    "Timed counts by eye, 20 minutes unless given. Their estimate stands beside the video's.",
    (
        Column("date|night|datetime|date_time|day", "Night of", True, "date", carried=True),
        Column(CLOCK_HEADERS, "From", entry="time"),
        Column(_ANY_COUNT, "Fish", True, "number"),
        Column(
            "minutes|duration|mins|min|minutes_counted|count_minutes",
            "Minutes",
            entry="number",
            carried=True,
        ),
        Column("observer|observers|initials|who", "Observer", carried=True),
        Column("section|half|side|station", "Section of sill"),
    ),
    _read_visual,
    telltale=f"{CLOCK_HEADERS}|minutes|datetime|date_time",
    form_rows=8,
)
NIGHTS = SheetKind(
    "nights",
    "Nightly totals",
    "One count for each whole night, as from the years before the cameras.",
    (
        Column(nightly_sheet.NIGHT, "Night of", True, "date"),
        Column(_ANY_COUNT, "Fish", True, "number"),
        Column("method", "Method", choices=("visual", "trap")),
    ),
    _read_nights,
    telltale="method",
    form_rows=7,
)
LOG = SheetKind(
    "log",
    "Video review log",
    "Fish that someone logged from their own video. Shown beside the estimates, never added.",
    (
        Column("date|night|datetime|date_time|timestamp", "Date", True, "date", carried=True),
        Column("time|time_passed|passage_time", "Time", entry="time"),
        Column("block|time_block", "Time block, if no time", entry="time"),
        Column("species|sp|spp", "Species", carried=True),
        Column("up|upstream", "Up", entry="number"),
        Column("down|downstream", "Down", entry="number"),
        Column("direction|dir", "Or direction", choices=("up", "down")),
        Column(_COUNT, "and fish", entry="number"),
    ),
    _read_log,
    telltale="up|upstream|down|downstream|direction",
    form_rows=0,
)
