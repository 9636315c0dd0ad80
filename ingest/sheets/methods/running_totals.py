"""Agencies publish the season's running total beside each day's count, or instead of it.

Added up like daily counts, it would give many times the run.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

from estimators.season import NightCount
from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import NUMBER, Sheet, keyword

_SAYS_SO = re.compile(r"(?:^|_)(?:cum|cumul\w*|running|to_date|ytd)(?:_|$)")
SUSPECT_RISING_DAYS = 10  # a real run seldom rises for so long without one fall
# A column is surely a running total if it rises on this many days, never falls, and levels off:
# its last rise is under this share of its greatest.
SURE_RISING_DAYS, LEVEL_SHARE = 14, 0.25
# A column is another's running total if its rises are the other's counts on this share of rows.
SAME_SHARE, FEWEST_SAME = 0.9, 3
NEW_SEASON_GAP = timedelta(days=60)


def own_counts(sheet: Sheet, warnings: list[str]) -> tuple[list[float | None], bool]:
    """Each row's count, from the daily column if the one chosen is only its running total.

    Also whether the counts are still, by their header, running totals.
    """
    counts, header = sheet.values_or_none("count", NUMBER), sheet.header("count") or ""
    rises = [
        (row, after - before)
        for row, (before, after) in enumerate(pairwise(counts), start=1)
        if before is not None and after is not None and after != before
    ]
    if len(rises) >= FEWEST_SAME and sum(rise > 0 for _, rise in rises) > len(rises) / 2:
        for other in filter(None, sheet.headers):
            with suppress(InputError):  # not a column of numbers
                daily = sheet.values_or_none(f"={other}", NUMBER)
                same = sum(daily[row] == rise for row, rise in rises)
                if same >= SAME_SHARE * len(rises) and len({rise for _, rise in rises}) > 1:
                    warnings.append(f"{header!r} is the running total of {other!r}, which is read")
                    return daily, False
    return counts, bool(_SAYS_SO.search(keyword(header)))


def without_running_totals(
    by_row: dict[int, NightCount], header: str, said_to_be: bool, warnings: list[str]
) -> list[tuple[int, NightCount]]:
    """The nights with their rows. Running totals become each night's rise."""
    seasons = _seasons(by_row)
    rises = [
        [(b.count or 0) - (a.count or 0) for (_, a), (_, b) in pairwise(season)]
        for season in seasons
    ]
    never_falls = all(rise >= 0 for season in rises for rise in season)
    rising = [sum(rise > 0 for rise in season) * never_falls for season in rises]
    levels_off = any(
        days >= SURE_RISING_DAYS and season[-1] < LEVEL_SHARE * max(season)
        for days, season in zip(rising, rises, strict=True)
    )
    if said_to_be or levels_off:
        warnings.append(f"{header!r} is read as a running total, and each day's count is its rise")
        return [night for season in seasons for night in _rises(season)]
    if max(rising, default=0) >= SUSPECT_RISING_DAYS:
        warnings.append(
            f"the column {header!r} never falls, so it may be a running total, which must not be "
            "added up. If so, head it 'cumulative', or choose each day's own count with "
            "--column count=HEADER"
        )
    return sorted(by_row.items())


def _seasons(by_row: dict[int, NightCount]) -> list[list[tuple[int, NightCount]]]:
    """The counted nights of each camera and year's run, in order."""
    seasons: dict[Hashable, list[list[tuple[int, NightCount]]]] = defaultdict(list)
    last: dict[Hashable, date] = {}
    for row, night in sorted(by_row.items(), key=lambda item: item[1].night):
        if night.count is not None:
            whose = night.camera, night.method
            if whose not in last or night.night - last[whose] > NEW_SEASON_GAP:
                seasons[whose].append([])
            seasons[whose][-1].append((row, night))
            last[whose] = night.night
    return [season for found in seasons.values() for season in found]


def _rises(season: Sequence[tuple[int, NightCount]]) -> list[tuple[int, NightCount]]:
    """A rise over several days is shared among them, so that the run is the last total."""
    nights = [season[0]]
    for (_, before), (row, after) in pairwise(season):
        days = (after.night - before.night).days
        if not days:  # listed twice, which the estimator refuses
            nights.append((row, after))
        for back in reversed(range(days)):
            rise = ((after.count or 0) - (before.count or 0)) / days
            night = after.night - timedelta(back)
            nights.append((row, replace(after, night=night, count=rise, seen=None)))
    return nights
