"""Trap catches: a row for each fish, or for each sort of fish with a count; and marks."""

import re
from dataclasses import replace

from fieldrecords.readers.sheets import AMOUNT, COUNT, FLAG, TEXT, keyword
from fieldrecords.readers.sheets.headers import find_column
from fieldrecords.records.fieldwork import TrapCatch
from fieldrecords.records.trapping import MarkRecapture
from ingest.sheets import marks
from ingest.sheets.kind import Column, Rows, SheetKind, species_name
from ingest.sheets.methods.ignored import ignored_columns, signs_of_a_share

COUNTS = (
    "count|number|catch|caught|fish|n|quantity|qty|number_caught|number_of_fish|no_of_fish"
    "|fish_count|total_catch|num|unmarked|unmarked_catch"
)
# Under these headers a catch has its recaptures in it, as it has for `estimate stratified`.
WHOLE_CATCH = "catch|caught|number_caught|total_catch"
_TOTAL = re.compile(r"(\w+ )?(sub-?)?totals?( \w+)?|sum|all( species| fish)?")
_MM_IN = {"cm": 10.0, "in": 25.4, "inch": 25.4, "inches": 25.4}


def _read(rows: Rows) -> None:
    sheet = rows.sheet
    header = keyword(sheet.header("length") or "").split("_")
    mm_per_unit = _MM_IN.get(header[-1], 1.0)
    uncounted, totals = [], []
    sorts = marks.read_sorts(rows)
    if not sheet.has("species"):
        sorts = [s._replace(species=species_name(rows.site.place.species)) for s in sorts]
    catches: dict[int, TrapCatch] = {}
    for row, ((night, checked, species, origin), count, clip, length) in enumerate(
        zip(
            sorts,
            sheet.values_or_none("count", COUNT),
            sheet.values_or_none("clip", TEXT),
            sheet.values_or_none("length", AMOUNT),
            strict=True,
        )
    ):
        if _TOTAL.fullmatch(species):
            totals.append(row)
            continue
        if count is None and sheet.has("count") and not length:
            uncounted.append(row)
            continue
        if not species and count != 0 and sheet.has("species"):
            raise sheet.error("a species is needed, unless the count is 0", row, "species")
        sort = {
            "count": 1 if count is None else count,
            "species": species,
            "origin": origin,
            "clip": (clip or "").casefold(),
            "length_mm": round(length * mm_per_unit, 1) if length else None,
            "checked": marks.clock_label(checked),
        }
        repeat = rows.repeat(night, *sort.values())
        catches[row] = rows.add(row, TrapCatch, **rows.night(night), **sort, repeat=repeat)
    uncounted = _read_marks(rows, sorts, set(totals), catches, uncounted)
    wanted, caught = (
        rows.site.place.species,
        {r.species for r in rows.records if isinstance(r, TrapCatch)},
    )
    if wanted and any(caught) and wanted.casefold() not in caught:
        rows.warnings.append(
            f"none of these fish is a {wanted!r}, as the site file spells it, so they lower its "
            f"share; they are {', '.join(sorted(caught)[:8])}"
        )
    rows.left_out(totals, "as totals of other rows")
    rows.left_out(uncounted, "with neither a count nor a length")
    if sheet.has("clip") and not sheet.has("origin"):
        rows.warnings.append(
            "without an origin column these fish give no wild share: a clip is not taken as proof, "
            "since not every hatchery fish is clipped"
        )


def _read_marks(
    rows: Rows,
    sorts: list[marks.Sort],
    totals: set[int],
    catches: dict[int, TrapCatch],
    uncounted: list[int],
) -> list[int]:
    """Adds the hours and marks beside the catches. Returns the rows that are still of no use."""
    sheet, before = rows.sheet, len(rows.records)
    # Words such as "yes" or "ad" tell of the row's own fish, and are no numbers released.
    worded = [name for name in ("marked", "recaptured", "hours") if marks.is_words(sheet, name)]
    if "recaptured" in worded:
        for row, again in enumerate(sheet.values_or_none("recaptured", FLAG)):
            if again and (fish := catches.get(row)):
                same = {"species": fish.species, "origin": fish.origin, "checked": fish.checked}
                repeat = rows.repeat("recapture", fish.night, fish.count, *same.values())
                back = {"recaptured": fish.count, "in_catch": True, "repeat": repeat}
                rows.add(row, MarkRecapture, **rows.night(fish.night), **same, **back)
    rows.sheet = replace(sheet, aliases={**sheet.aliases, **dict.fromkeys(worded, "=")})
    kept = [None if row in totals else sort for row, sort in enumerate(sorts)]
    in_catch = bool(find_column([sheet.header("count") or ""], WHOLE_CATCH))
    marks.add_marks(rows, kept, in_catch=in_catch)
    if len(rows.records) > before or (rows.site.place.trap is None and signs_of_a_share(sheet)):
        marks.check_trap_is_known(rows)
    if rows.site.place.trap == "partial":
        late = marks.late_columns(sheet).values()
        rows.warnings += ignored_columns(sheet, ["release", *late])
    marks.add_hours(rows, kept)
    marks.warn_of_stages(rows)
    hours = marks.hours_fished(rows)
    caught = {catch.night for catch in catches.values()}
    if blank := [row for row in uncounted if hours[row] and sorts[row].night not in caught]:
        rows.warnings.append(
            f"nights with hours fished and no count are taken to have caught none: {len(blank):,}, "
            f"the first on line {sheet.lines[blank[0]]}; if the catch was lost, enter 0 hours"
        )
    others = [hours, *(rows.sheet.values_or_none(n, AMOUNT) for n in ("marked", "recaptured"))]
    return [row for row in uncounted if all(column[row] is None for column in others)]


TRAP = SheetKind(
    "trap",
    "Trap catch",
    "A trap's catch gives the week's species and wild shares. If the trap takes every fish, it is"
    " also the night's count; if it takes a share, count the unmarked fish, and give the marks"
    " released and recaptured. Give a count, or a row for each measured fish. Enter 0 for a night"
    " that caught none.",
    (
        marks.NIGHT,
        Column("time|check|check_time", "Check, if several", entry="time", carried=True),
        Column("species|sp|spp|species_code", "Species", True, carried=True),
        marks.ORIGIN,
        Column("clip|fin_clip|mark", "Clip"),
        Column(
            "length|length_mm|length_cm|fork_length|fork_length_mm|fork_length_cm|total_length"
            "|total_length_mm|total_length_cm|fl|fl_mm|tl|tl_mm",
            "Length (mm)",
            entry="number",
        ),
        Column(COUNTS, "Count", entry="number"),
        *marks.BESIDE_A_CATCH,
    ),
    _read,
    telltale=marks.SPECIES,
    form_rows=8,
)
ONE_SPECIES = replace(
    TRAP,
    name="trap-days",
    title="Trap catch of one species",
    about="A partial trap's daily catch of the site's species, with any marks and hours.",
    columns=(marks.NIGHT, marks.ORIGIN, Column(COUNTS, "Count", True), *marks.BESIDE_A_CATCH),
    telltale=f"{marks.MARKED}|{marks.RECAPTURED}",
    form_rows=0,
)
