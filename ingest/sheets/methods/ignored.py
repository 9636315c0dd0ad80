"""Warns of columns that nothing reads, though their names say that they bear on the estimate."""

import re
from collections.abc import Iterable

from fieldrecords.readers.sheets import Sheet, is_placeholder, keyword
from fieldrecords.readers.sheets.cells import as_text

# Counts of marked, caught, dead or removed fish, and what says how strata or sets were run.
_MATTERS = re.compile(
    r"recap|(?<!re)mark(?!er)|releas|tagged|catch|caught|mortalit|morts|dead|residual|removed"
    r"|efficien|effort|hours|(?:^|_)(?:pass|pool|jump|late|lag|r\d+$)"
)


def ignored_columns(sheet: Sheet, also_read: Iterable[str | None] = ()) -> list[str]:
    """A warning, or none. `also_read` are headers that were read without being asked for."""
    names = [*sheet.aliases, *also_read, *(header for header, _ in sheet.options.where)]
    read = {sheet.place(name) for name in names if name}
    ignored = [
        header
        for at, header in enumerate(sheet.headers)
        if at not in read and _MATTERS.search(keyword(header))
        if not all(is_placeholder(cells[at]) for cells in sheet.rows)
    ]
    if not ignored:
        return []
    return [
        f"these columns look as if they matter, but this method does not read them: "
        f"{', '.join(ignored[:8])}. It reads {', '.join(sheet.aliases)}"
    ]


def signs_of_a_share(sheet: Sheet) -> list[str]:
    """The headers of recaptures or efficiencies, which only a partial trap has numbers for."""
    return [
        header
        for at, header in enumerate(sheet.headers)
        if re.search("recap|efficien", keyword(header))
        if any(as_text(cells[at])[:1].isdigit() for cells in sheet.rows)
    ]
