"""Makes net counts from a sheet that keeps the fish going up apart from those going down."""

from collections.abc import Sequence
from dataclasses import replace

from fieldrecords.readers.sheets.cells import Cell, keyword
from fieldrecords.readers.sheets.headers import find_column
from fieldrecords.readers.sheets.numbers import NUMBER
from fieldrecords.readers.sheets.sheet import Sheet

UP = "up|upstream|up_count|upstream_count|fish_up"
DOWN = "down|downstream|down_count|downstream_count|fish_down"
_WAYS = {
    **dict.fromkeys(("up", "u", "upstream", "us"), "up"),
    **dict.fromkeys(("down", "d", "downstream", "ds"), "down"),
}


def has_both_ways(headers: Sequence[str]) -> bool:
    return bool(find_column(headers, UP) and find_column(headers, DOWN))


def with_net_counts(sheet: Sheet) -> Sheet:
    """The way that most fish went is the run's, and the others are taken off."""
    if sheet.aliases["count"].startswith("=") or not has_both_ways(sheet.headers):
        return _signed_by_direction(sheet)
    # A total beside the two ways may as well be their sum as their difference.
    counts = find_column(sheet.headers, sheet.aliases["count"])
    if any("total" not in keyword(sheet.headers[at]) for at in counts):
        return sheet
    up, down = (sheet.values_or_none(spec, NUMBER) for spec in (UP, DOWN))
    net = [
        None if one is None and other is None else (one or 0) - abs(other or 0)
        for one, other in zip(up, down, strict=True)
    ]
    sign = -1 if sum(filter(None, net)) < 0 else 1
    _note(sheet, "up" if sign > 0 else "down")
    dropped = {*counts, sheet.place(UP), sheet.place(DOWN)}
    kept = [at for at in range(len(sheet.headers)) if at not in dropped]
    rows: list[list[Cell]] = [
        [*(cells[at] for at in kept), "" if fish is None else float(sign * fish)]
        for cells, fish in zip(sheet.rows, net, strict=True)
    ]
    headers = [*(sheet.headers[at] for at in kept), "count"]
    return replace(sheet, headers=headers, rows=rows, _whole=None, _readers={})


def _signed_by_direction(sheet: Sheet) -> Sheet:
    places = find_column(sheet.headers, "direction")
    if not places or "direction" in sheet.aliases or (at := sheet.place("count")) is None:
        return sheet
    ways = [_WAYS.get(keyword(cells[places[0]])) for cells in sheet.rows]
    if not {"up", "down"} <= set(ways):
        return sheet
    counts = sheet.values_or_none("count", NUMBER)
    if any(count and count < 0 for count in counts):  # signed already
        return sheet
    fish = {"up": 0.0, "down": 0.0}
    for way, count in zip(ways, counts, strict=True):
        if way and count:
            fish[way] += count
    run = max(fish, key=fish.__getitem__)
    _note(sheet, run)
    rows = [list(cells) for cells in sheet.rows]
    for cells, way, count in zip(rows, ways, counts, strict=True):
        if count is not None:
            cells[at] = float(count if way in (run, None) else -count)
    return replace(sheet, rows=rows, _whole=None, _readers={})


def _note(sheet: Sheet, run: str) -> None:
    back = "down" if run == "up" else "up"
    sheet.notes.append(
        f"{sheet.name}: a count is the fish that went {run}, less those that went {back}"
    )
