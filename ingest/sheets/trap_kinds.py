"""The kinds of sheet that come from a trap, and how their headers tell them apart."""

from collections.abc import Sequence

from fieldrecords.readers.sheets import Sheet, keyword
from fieldrecords.readers.sheets.headers import find_column
from fieldrecords.site import Site
from ingest.sheets import marks
from ingest.sheets.camp import CAMP_KINDS
from ingest.sheets.count_columns import TRAP_METHODS
from ingest.sheets.counts import VISUAL
from ingest.sheets.kind import SheetKind
from ingest.sheets.trap import COUNTS, ONE_SPECIES, TRAP, WHOLE_CATCH

PARTIAL_TRAP_KINDS = (ONE_SPECIES, marks.MARKS, marks.TRAP_HOURS, *CAMP_KINDS)


def is_by_trap(sheet: Sheet) -> bool:
    """Whether the sheet has a column of methods that names none but traps."""
    places = find_column(sheet.headers, "method")
    methods = {keyword(cells[at]) for at in places for cells in sheet.rows} - {""}
    return bool(methods) and methods <= set(TRAP_METHODS.split("|"))


def partial_trap_kind(site: Site, sheet: Sheet, chosen: Sequence[str]) -> SheetKind | None:
    """None for a plain trap catch, and for sheets that are not a trap's.

    `chosen` are the columns whose headers the user has named.
    """
    headers = [*sheet.headers, *chosen]

    def has(spec: str) -> bool:
        return bool(find_column(headers, spec))

    for kind in CAMP_KINDS:
        if has(kind.telltale) and all(has(c.spec) for c in kind.columns if c.required):
            return kind
    if (
        not has(marks.NIGHT.spec)
        or has("direction|camera")
        or (has("method") and not is_by_trap(sheet))
    ):
        return None
    has_marks, has_lengths = (
        has(marks.MARKS.telltale),
        any(has(column.spec) for column in TRAP.columns if column.name == "length"),
    )
    if not (has(COUNTS) or has_lengths):
        if has_marks:
            return marks.MARKS
        return marks.TRAP_HOURS if has(marks.HOURS) and site.place.trap == "partial" else None
    # Taken for the whole river's, a partial trap's catch would be given as the run.
    by_eye = has(f"{VISUAL.telltale}|observer") and not has(f"{WHOLE_CATCH}|unmarked|{marks.HOURS}")
    is_catch = site.place.trap == "partial" and not by_eye
    return ONE_SPECIES if (has_marks or is_catch) and not has(marks.SPECIES) else None
