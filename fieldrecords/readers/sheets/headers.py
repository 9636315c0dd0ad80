"""Matches the columns that a reader wants to a sheet's headers.

A wanted column is given as a spec: its name and then other headers that mean the same, best first,
as in "night|date". The spec "=Fish up" is a header that the user chose, and "=" is no column.
"""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets.cells import keyword
from fieldrecords.readers.sheets.zones import without_zone

DATE_HEADERS = "date|night|night_of|day|date_time|timestamp|count_date|sample_date|survey_date"
_NOT_FISH = re.compile(r"(?:^|_)(?:id|year|cum|cumul\w*|temp\w*|flow|discharge|hours?|doy)(?:_|$)")


class ColumnMissing(InputError):
    """The sheet's `headers` do not show which holds each of the `missing` columns."""

    def __init__(self, message: str, missing: list[str], headers: list[str]) -> None:
        super().__init__(message)
        self.missing, self.headers = missing, headers


@lru_cache(maxsize=4096)
def _bare(header: str) -> str:
    return keyword(header).replace("_", "")


def find_column(headers: Sequence[str], spec: str) -> list[int]:
    """The places of the best alias in `spec`. "Count (fish)" answers to count, failing better."""
    exact = [at for at, header in enumerate(headers) if header and header == spec.removeprefix("=")]
    if exact and spec.startswith("="):
        return exact
    whole = [_bare(header) for header in headers]
    without_unit = [_bare(re.split(r"[(\[]", header)[0]) for header in headers]
    unzoned = [_bare(without_zone(header)) for header in headers]
    for alias in filter(None, map(_bare, spec.split("|"))):
        for names in (whole, without_unit, unzoned):
            if places := [at for at, name in enumerate(names) if name == alias]:
                return places
    return exact


def unclaimed(headers: Sequence[str], spec: str, aliases: Mapping[str, str]) -> Sequence[str]:
    """The headers that `spec` may match: one that the user gave to another column is blanked."""
    if spec.startswith("="):
        return headers
    chosen = (other for other in aliases.values() if other.startswith("="))
    claimed = {at for other in chosen for at in find_column(headers, other)}
    return ["" if at in claimed else header for at, header in enumerate(headers)]


def choose_columns(specs: Mapping[str, str], chosen: Iterable[tuple[str, str]]) -> dict[str, str]:
    """`specs` with the user's choices, which may call a column by any of its aliases."""
    aliases = dict(specs)
    for typed, header in chosen:
        named = [ours for ours in specs if _bare(ours) == _bare(typed)]
        named += [ours for ours, spec in specs.items() if find_column([typed], spec)]
        aliases[named[0] if named else typed] = f"={header}"
    return aliases


def is_date_column(ours: str) -> bool:
    return ours in ("night", "date")


def may_be_counts(header: str) -> bool:
    """Whether a column of numbers is worth offering as each day's fish."""
    return not _NOT_FISH.search(keyword(header))


def split_pairs(flag: str, typed: Iterable[str], example: str) -> tuple[tuple[str, str], ...]:
    """The two sides of each "count=Smolts"."""
    pairs = []
    for text in typed:
        left, equals, right = text.partition("=")
        if not (equals and left.strip()):
            raise InputError(f"{flag} is {text!r}; write it as {example}")
        pairs.append((left.strip(), right.strip()))
    return tuple(pairs)


def flag_with(flag: str, value: str) -> str:
    """A flag as it could be pasted into a terminal, whatever the sheet's text holds."""
    return f"{flag} {shlex.quote(' '.join(value[:80].split()))}"


def column_flag(ours: str, header: str) -> str:
    return flag_with("--column", f"{ours}={header}")
