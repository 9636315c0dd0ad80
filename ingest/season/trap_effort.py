"""How much of each night a partial trap fished, and which nights each of its catches is from."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import pairwise

from fieldrecords.nights import DAY, NightWindow
from fieldrecords.records.fieldwork import TrapCatch
from fieldrecords.records.trapping import TrapHours, TrapVisit

Check = tuple[str, date, str]  # a trap, a night, and the time at which it was emptied

# A set this near the usual length is a whole night: it differs only by the hour of the check.
WHOLE_SET = 0.8
# A longer time between two visits is a missing part of the table, not one set.
LONGEST_SET_NIGHTS = 7


@dataclass
class Effort:
    """One trap's. A night that `fished` lacks was not fished."""

    fished: dict[date, float] = field(default_factory=dict)
    # By a catch's night and time of check: each night's share of it, where it was several nights'.
    spread: dict[tuple[date, str], dict[date, float]] = field(default_factory=dict)

    def nights_of(self, night: date, checked: str) -> dict[date, float]:
        return self.spread.get((night, checked)) or self.spread.get((night, "")) or {night: 1.0}


def efforts_by_trap(
    window: NightWindow,
    catches: Sequence[TrapCatch],
    hours: Sequence[TrapHours],
    visits: Sequence[TrapVisit],
) -> dict[str, Effort]:
    """From a trap's visits if it has any; or else from the hours, and the nights with a catch."""
    caught: dict[str, set[date]] = defaultdict(set)
    for catch in catches:
        caught[catch.source].add(catch.night)
    efforts = {}
    for trap, nights in caught.items():
        own = [visit for visit in visits if visit.source == trap or len(caught) == 1]
        one_trap = len({visit.source for visit in own}) == 1
        efforts[trap] = _by_visits(window, own, nights) if one_trap else _by_hours(hours, nights)
    return efforts


def share_fished(efforts: dict[str, Effort], unmarked: Counter[Check]) -> dict[date, float]:
    """Of the whole site. Each trap counts by its part of the catch on nights when all fished."""
    whole = [{n for n, share in e.fished.items() if share >= WHOLE_SET} for e in efforts.values()]
    together = set.intersection(*whole) if whole else set()
    if not together:  # one trap that was moved or renamed
        weights = dict.fromkeys(efforts, 1.0)
    else:
        caught = Counter(dict.fromkeys(efforts, 1))
        for (trap, night, _), fish in unmarked.items():
            caught[trap] += fish * (night in together)
        weights = {trap: fish / caught.total() for trap, fish in caught.items()}
    fished: dict[date, float] = defaultdict(float)
    for trap, effort in efforts.items():
        for night, share in effort.fished.items():
            fished[night] += weights[trap] * share
    return {night: min(1.0, round(share, 9)) for night, share in fished.items()}


def _by_hours(hours: Sequence[TrapHours], caught: set[date]) -> Effort:
    effort = Effort(dict.fromkeys(caught, 1.0))
    totals: dict[date, float] = defaultdict(float)
    for check in hours:
        totals[check.night] += check.hours
    # The trials with marks measure the trap as it is usually fished, so that is a whole night.
    lengths = sorted(min(total, 24) for total in totals.values() if total)
    usual = lengths[3 * len(lengths) // 4] if lengths else 24
    for night, total in sorted(totals.items()):
        if not min(caught) <= night <= max(caught):
            continue  # Its catch is not in yet, which is not a catch of none.
        nights = [night - back * DAY for back in range(max(1, round(total / 24)))]
        share = total / len(nights) / usual
        effort.fished |= dict.fromkeys(nights, 1.0 if share >= WHOLE_SET else share)
        if len(nights) > 1:
            effort.spread[night, ""] = dict.fromkeys(nights, 1 / len(nights))
    return effort


def _by_visits(window: NightWindow, visits: Sequence[TrapVisit], caught: set[date]) -> Effort:
    effort = Effort()
    fished: dict[date, float] = defaultdict(float)
    stopped: set[date] = set()
    for before, visit in pairwise(sorted(visits, key=lambda visit: visit.time)):
        if not before.left_fishing or visit.time - before.time > LONGEST_SET_NIGHTS * DAY:
            continue
        if not (shares := _overlaps(window, before.time, visit.time)):
            continue
        awaits_catch = visit.had_fish and not min(caught) <= max(shares) <= max(caught)
        if not visit.fished or awaits_catch:
            stopped |= shares.keys()
            continue
        for night, share in shares.items():
            fished[night] += share
        checked = f"{visit.time.astimezone(window.zone):%H:%M}"
        whole = sum(shares.values())
        effort.spread[max(shares), checked] = {n: share / whole for n, share in shares.items()}
    effort.fished = {night: share for night, share in fished.items() if night not in stopped}
    return effort


def _overlaps(window: NightWindow, start: datetime, end: datetime) -> dict[date, float]:
    """The share of each night that lies between two moments."""
    shares, night = {}, window.current_or_next(start)
    while (bounds := window.bounds(night))[0] < end:
        if (inside := min(end, bounds[1]) - max(start, bounds[0])).total_seconds() > 0:
            shares[night] = inside / (bounds[1] - bounds[0])
        night += DAY
    return shares
