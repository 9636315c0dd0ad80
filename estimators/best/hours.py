"""Whole nights from the hours that were watched, with the error of doing so.

Fish in an hour are taken to be the night's size times the hour's place in a pattern that all the
nights share. The two are fitted in turn, so every watched minute shapes the pattern, and not only
the nights that are complete.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.best.readings import SCHOOL_FISH
from estimators.gaps.run_process import Floats
from estimators.nights.partial_nights import LEAST_OF_HOUR, Hour

# Newcomb and Coon (1997) saw 80% of smolts pass in the first five hours of eight. A rate that
# falls by this many e-folds through the night does the same, and is assumed until counts differ.
SMOLT_DECLINE = 1.65
# How far, on a log scale, an hour that was never watched may be from that: fourfold either way.
UNWATCHED_HOUR_SD = 0.7
BETWEEN_WATCHED = 0.3  # of that doubt is left where earlier and later hours were watched
PATTERN_PRIOR_FISH = 1.0  # keeps an hour that has had no fish yet from a rate of zero
HOUR_TO_HOUR_VARIANCE = 0.25  # of one busy night's hour about the pattern, relative to its size
# How much a night's fish shift between its halves, as a share of its count squared, until the
# season shows it: a half holds 50 ± 11% of them. It and `SCHOOL_FISH` count for three nights.
SHIFT, PRIOR_NIGHTS = 0.05, 3
_ROUNDS = 20


@dataclass(frozen=True)
class WholeNight:
    """The fields are those of a `Reading`."""

    count: float
    watched: float
    se: float
    pattern_se: float
    guessed: float


def whole_nights(nights: Sequence[Sequence[Hour]], *, smolts: bool) -> list[WholeNight | None]:
    """One for each night of each camera; None where nothing was watched.

    `smolts` says that the fish run by night, most of them early in it.
    """
    if not nights:
        return []
    length, watched, fish, lateness = _by_clock(nights)
    pattern = _fit(watched, np.abs(fish), np.exp(-SMOLT_DECLINE * lateness * smolts))
    whole, part = pattern * length, pattern * watched
    share = np.minimum(_ratio(part.sum(axis=1), whole.sum(axis=1)), 1)
    count = _ratio(fish.sum(axis=1), share)
    size = np.abs(count) + 0.5

    never = watched.sum(axis=0) < LEAST_OF_HOUR
    known = whole[:, ~never].sum(axis=1)
    between = (lateness > lateness[~never].min(initial=1)) & (
        lateness < lateness[~never].max(initial=0)
    )
    unknown = never * np.where(between, BETWEEN_WATCHED, 1)
    guessed = count * _ratio((whole - part) @ unknown, whole.sum(axis=1))
    by_time = _ratio(known, part[:, ~never].sum(axis=1)) - 1
    by_hours = _ratio(known, (whole * (watched >= LEAST_OF_HOUR * length))[:, ~never].sum(axis=1))
    school, shift = _scatter(part, np.abs(fish), np.argsort(lateness))
    variance = by_time.clip(0) * school * size + (by_hours - 1).clip(0) * shift * size**2

    # An hour's rate moves a count only in so far as that hour was watched less than the others.
    sway = (_shares(whole) - _shares(part)).clip(0) * ~never
    errors = sway * _doubt(part, np.abs(fish))
    # Neighbouring hours err partly together: halfway between adding their errors and their squares.
    pattern_se = np.abs(count) * np.sqrt((errors.sum(axis=1) ** 2 + (errors**2).sum(axis=1)) / 2)
    rows = np.column_stack([count, share, np.sqrt(variance), pattern_se, guessed]).round(9)
    return [WholeNight(*row) if row[1] > 1e-6 else None for row in rows.tolist()]


def _by_clock(nights: Sequence[Sequence[Hour]]) -> tuple[Floats, Floats, Floats, Floats]:
    """Nights × clock hours of length, time watched and fish; and how late each hour is, 0 to 1."""
    cells = [
        (at, h.hour, h.length_s, h.watched_s, h.fish) for at, n in enumerate(nights) for h in n
    ]
    at, clock, *columns = np.array(cells, float).reshape(-1, 5).T
    length, watched, fish = tables = np.zeros((3, len(nights), 24))
    for table, column, unit in zip(tables, columns, (3600, 3600, 1), strict=True):
        np.add.at(table, (at.astype(int), clock.astype(int)), column / unit)
    longest = max(nights, key=len)
    lateness = np.ones(24)
    lateness[[hour.hour for hour in longest]] = (np.arange(len(longest)) + 0.5) / len(longest)
    return length, watched, fish, lateness


def _fit(watched: Floats, fish: Floats, prior: Floats) -> Floats:
    pattern = prior
    for _ in range(_ROUNDS):
        sizes = _ratio(fish.sum(axis=1), watched @ pattern)
        expected = sizes @ watched * prior
        pattern = prior * (fish.sum(axis=0) + PATTERN_PRIOR_FISH) / (expected + PATTERN_PRIOR_FISH)
    return pattern


def _doubt(part: Floats, fish: Floats) -> Floats:
    """The standard error of each hour's rate, on a log scale."""
    expected = _shares(part) * fish.sum(axis=1, keepdims=True)
    # A night of which only one hour was watched says nothing of how that hour compares.
    information = (1 - _shares(part)) * expected / (SCHOOL_FISH + HOUR_TO_HOUR_VARIANCE * expected)
    return np.asarray((UNWATCHED_HOUR_SD**-2 + information.sum(axis=0)) ** -0.5)


def _scatter(part: Floats, fish: Floats, in_order: np.ndarray) -> tuple[float, float]:
    """The size of a school, from alternate hours, and the shift between a night's halves."""
    expected, fish = _shares(part)[:, in_order], fish[:, in_order]
    total = fish.sum(axis=1)

    def excess(side: np.ndarray) -> tuple[Floats, Floats]:
        share = (expected * side).sum(axis=1)
        even = (total > 0) & (np.abs(share - 0.5) < 0.4)
        off = (fish * side).sum(axis=1) - share * total
        return off[even] ** 2 / (share * (1 - share))[even], total[even]

    squares, counts = excess(np.arange(24) % 2 == 0)
    prior_fish = PRIOR_NIGHTS * (counts.mean() if len(counts) else 1)
    school = max(1.0, (squares.sum() + SCHOOL_FISH * prior_fish) / (counts.sum() + prior_fish))
    squares, counts = excess(expected.cumsum(axis=1) - expected / 2 < 0.5)
    weights = (SHIFT * counts / (school + SHIFT * counts)) ** 2
    shifts = (squares - school * counts) / counts**2
    shift = (weights @ shifts + PRIOR_NIGHTS * SHIFT) / (weights.sum() + PRIOR_NIGHTS)
    return float(school), max(0.0, float(shift))


def _shares(table: Floats) -> Floats:
    return _ratio(table, table.sum(axis=1, keepdims=True))


def _ratio(above: Floats, below: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.inf))
