"""The kinds of sheet that come from a trap, and how their headers tell them apart."""

from collections.abc import Sequence

from fieldrecords.readers.sheets.headers import find_column
from fieldrecords.site import Site
from ingest.sheets import marks
from ingest.sheets.camp import CAMP_KINDS
from ingest.sheets.kind import SheetKind
from ingest.sheets.trap import COUNTS, ONE_SPECIES, TRAP, WHOLE_CATCH

PARTIAL_TRAP_KINDS = (ONE_SPECIES, marks.MARKS, marks.TRAP_HOURS, *CAMP_KINDS)


def partial_trap_kind(site: Site, headers: Sequence[str]) -> SheetKind | None:
    """None for a plain trap catch, and for sheets that are not a trap's."""

    def has(spec: str) -> bool:
        return bool(find_column(headers, spec))

    for kind in CAMP_KINDS:
        if has(kind.telltale) and all(has(c.spec) for c in kind.columns if c.required):
            return kind
    if not has(marks.NIGHT.spec) or has("direction|camera|method"):
        return None
    has_marks, has_lengths = (
        has(marks.MARKS.telltale),
        any(has(column.spec) for column in TRAP.columns if column.name == "length"),
    )
    if not (has(COUNTS) or has_lengths):
        if has_marks:
            return marks.MARKS
        return marks.TRAP_HOURS if has(marks.HOURS) and site.place.trap == "partial" else None
    is_catch = site.place.trap == "partial" and has(f"{WHOLE_CATCH}|unmarked|{marks.HOURS}")
    return ONE_SPECIES if (has_marks or is_catch) and not has(marks.SPECIES) else None
