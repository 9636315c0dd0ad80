"""From a sheet of capture histories, in any of three shapes, to histories and stations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from counting.telemetry.passage_order import history_along, order_of_passage
from estimators.survival import check_history
from fieldrecords.readers.sheets import COUNT, DATETIME, FLAG, TEXT, Sheet, keyword
from fieldrecords.readers.sheets.cells import Cell, is_placeholder, plain
from fieldrecords.readers.sheets.dates import looks_like_date
from fieldrecords.readers.sheets.headers import column_flag

_HISTORY = "history|capture_history|cap_hist|ch|encounter_history|detection_history"
_TAG = "tag|tag_id|tag_code|pit_tag|fish|fish_id|id"
# Either of the two will do for the required column.
COLUMNS = (
    [f"{_HISTORY}|{_TAG}"],
    [
        _TAG,
        "count|freq|frequency|n|number|n_fish|number_of_fish|total",
        "station",
        "detected",
        "first",
        "released_past",
        "on_route",
    ],
)
_OF_FISH = ("fish", "smolts", "animals", "individuals", "tally")
# How a station's column may say that it detected a fish, or did not. A date also says that it did.
_DIGITS = {
    **{digit: digit for digit in "012"},
    **dict.fromkeys(("yes", "y", "true", "x"), "1"),
    **dict.fromkeys(("no", "n", "false"), "0"),
}
_OF_RELEASE = ("release", "released", "rel", "mark", "marked", "tagged")


@dataclass(frozen=True)
class Histories:
    fish: Counter[str]  # by history
    stations: list[str] | None
    warnings: list[str] = field(default_factory=list)


def read_histories(sheet: Sheet, stations: Sequence[str] | None) -> Histories:
    """`stations` chooses and orders the sheet's stations, or names those of its history column."""
    if sheet.has("station") and sheet.has("tag"):
        return _from_row_for_each_station(sheet, stations)
    if sheet.place("history") != sheet.place("tag"):
        return _from_history_column(sheet, stations)
    return _from_column_for_each_station(sheet, stations)


def _counted(sheet: Sheet, histories: Sequence[str]) -> Counter[str]:
    counts = sheet.values("count", COUNT) if sheet.has("count") else [1] * len(sheet)
    fish: Counter[str] = Counter()
    for row, (history, count) in enumerate(zip(histories, counts, strict=True)):
        if history not in fish:
            check_history(history, len(histories[0]), row)
        fish[history] += count
    return fish


def _digit_columns(sheet: Sheet) -> list[int]:
    """The columns that say only whether a fish was detected, and are read as nothing else."""
    read = {sheet.place(ours) for ours in sheet.aliases}
    return [
        at
        for at, header in enumerate(sheet.headers)
        if header and at not in read
        if all(_digit(cells[at]) for cells in sheet.rows)
        if not all(is_placeholder(cells[at]) for cells in sheet.rows)
        if not all(looks_like_date(cells[at]) for cells in sheet.rows)  # when it was tagged
    ]


def _digit(cell: Cell) -> str | None:
    if is_placeholder(cell):
        return "0"
    return _DIGITS.get(plain(cell)) or ("1" if looks_like_date(cell) else None)


def _spelt_by(sheet: Sheet, places: Sequence[int]) -> list[str]:
    return ["".join(_digit(cells[at]) or "0" for at in places) for cells in sheet.rows]


def _from_history_column(sheet: Sheet, stations: Sequence[str] | None) -> Histories:
    histories = [
        "".join(plain(text).split()).removesuffix(".0") for text in sheet.values("history", TEXT)
    ]
    if not sheet.has("count") and len(set(histories)) == len(histories) > 1:
        for header in filter(None, sheet.headers):
            cells = sheet.values_or_none(f"={header}", TEXT)
            numbers = [int(text) for text in cells if text and text.isdecimal() and len(text) < 10]
            # Each history comes once, so such a column is their tally, unless it numbers the rows.
            is_tally = len(numbers) == len(sheet) and max(numbers) - min(numbers) >= len(sheet)
            if is_tally and header != sheet.header("history") and keyword(header) in _OF_FISH:
                raise sheet.error(
                    "each history is listed once; say which column has its number of fish, as in "
                    + column_flag("count", header)
                )
    places = _digit_columns(sheet)
    if not stations and _spelt_by(sheet, places) == histories:
        stations = [sheet.headers[at] for at in places[1:]]
    warning = (
        "this table's histories follow the site file's order of stations, which may not be the "
        "one that fish pass them in; the table `histories` has the times that settle it"
    )
    is_fish_table = sheet.has("present_from") and not stations
    return Histories(
        _counted(sheet, histories), list(stations) if stations else None, [warning] * is_fish_table
    )


def _from_column_for_each_station(sheet: Sheet, stations: Sequence[str] | None) -> Histories:
    places = _digit_columns(sheet)
    # Beside stations in digits, a column of words or dates tells something else of the fish.
    in_digits = [
        at for at in places if all(plain(r[at]) in ("", "0", "1", "2") for r in sheet.rows)
    ]
    if len(in_digits) >= 2 and not stations:
        places = in_digits
    names = [sheet.headers[at] for at in places]
    if stations:
        places = [places[at] for at in _chosen(sheet, names, stations)]
    if len(places) < 2:
        raise sheet.error(
            "no column of histories such as 1011, no column `station`, and no column of 0s and 1s "
            "for each station; if a column holds the histories, give --column history=HEADER"
        )
    names, warnings = [sheet.headers[at] for at in places], []
    if not stations:
        warnings.append(
            f"the columns {', '.join(names)} are taken in that order; --stations chooses others"
        )
    always_one = set(_spelt_by(sheet, places[:1])) == {"1"}
    if keyword(names[0]) in _OF_RELEASE or (always_one and not stations):
        return Histories(_counted(sheet, _spelt_by(sheet, places)), names[1:], warnings)
    return Histories(_counted(sheet, [f"1{h}" for h in _spelt_by(sheet, places)]), names, warnings)


def _from_row_for_each_station(sheet: Sheet, stations: Sequence[str] | None) -> Histories:
    """As `export histories` writes it. Without `detected`, a row is a detection."""
    tags, places = sheet.values("tag", TEXT), sheet.labels("station")
    has_flags = sheet.has("detected")
    detected = sheet.values("detected", FLAG) if has_flags else [True] * len(sheet)
    times = sheet.values_or_none("first", DATETIME)
    reached: dict[str, dict[str, datetime | None]] = {tag: {} for tag in tags}
    listed: dict[str, None] = {}
    past, off_route = set(), set()
    flags = (sheet.values_or_none(name, FLAG) for name in ("released_past", "on_route"))
    for tag, station, seen, time, is_past, on_route in zip(
        tags, places, detected, times, *flags, strict=True
    ):
        if station is None or is_placeholder(station) or keyword(station) in _OF_RELEASE:
            continue
        listed[station] = None
        if on_route is False:
            off_route.add(station)
        if is_past:
            past.add((tag, station))
        if seen:
            reached[tag].setdefault(station, time and time.replace(tzinfo=time.tzinfo or UTC))
    warnings = []
    if stations:
        order = [list(listed)[at] for at in _chosen(sheet, list(listed), stations)]
    else:
        timed = ({s: t for s, t in fish.items() if t} for fish in reached.values())
        order = order_of_passage([name for name in listed if name not in off_route], timed)
        if not any(times):
            warnings.append(
                f"with no times, the stations are taken in the order {', '.join(order)}; "
                "--stations gives another"
            )
    if all(reached.values()):
        warnings.append(
            "every fish in the sheet was detected somewhere; if fish that were released and never "
            "detected are left out, survival to the first station is too high"
        )
    fish = Counter(
        history_along([s in seen_at for s in order], [(tag, s) in past for s in order])
        for tag, seen_at in reached.items()
    )
    del fish["0" * (len(order) + 1)]
    return Histories(fish, order, warnings)


def _chosen(sheet: Sheet, present: Sequence[str], stations: Sequence[str]) -> list[int]:
    keys = [name.casefold() for name in present]
    for name in stations:
        if name.casefold() not in keys:
            raise sheet.error(
                f"--stations names {name!r}; the sheet has {', '.join(present)[:200]}"
            )
    return [keys.index(name.casefold()) for name in stations]
