"""The best estimate's sources of error: their draws, their parts of its width, and remedies."""

from dataclasses import dataclass

import numpy as np

from estimators.best.combining import Nights
from estimators.best.hours import UNWATCHED_HOUR_SD
from estimators.gaps.run_process import Floats

SMALLEST_SOURCE = 0.005  # of the width; a smaller one is not listed
_SOURCES = {
    "nights": ("Nights not counted", "Enter any counts by eye or trap that there are for them."),
    "ends": (
        "The season's uncounted start or end",
        "Count from the season's first night to its last, or set its dates to those counted.",
    ),
    "cameras": (
        "A camera out while others worked",
        "Keep every camera counting, and give the dates of service of any that was swapped.",
    ),
    "parts": ("Parts of nights not watched", "Watch more of each night, above all the busy ones."),
    "hours": ("Hours never watched", "Watch a few busy nights from start to end."),
    "machine": ("The machine's counting error", "Audit more minutes of the video."),
    "sill": ("The share of fish that cross the sill", "Count sill and river together again."),
}
_UNCHECKED = ("The unchecked machine (assumed)", "Run an audit, to measure the machine's error.")
_GAUGE = "Enter the river's discharge, and any counts by eye or trap that there are for them."


@dataclass(frozen=True)
class Source:
    """One cause of the interval's width. The `share`s add up to 1; `remedy` would narrow it."""

    key: str
    name: str
    share: float
    remedy: str


@dataclass(frozen=True)
class Errors:
    """`draws` × nights of the run, and each source's draws of its error in the season's total."""

    draws: Floats
    by_source: dict[str, Floats]


def draw_errors(nights: Nights, sill_share: float, sill_share_se: float, seed: int) -> Errors:
    """Errors that all the counted nights share are passed on to the nights filled from them."""
    count = len(nights.gaps)
    rng = np.random.default_rng([seed, 2])
    # Each is every quantile of the normal once, so that one error's limits do not depend on luck.
    pattern, hours, machine, sill = (rng.permutation(_even_normals(count))[:, None] for _ in "1234")
    fish, lit = nights.fish, ~nights.dark
    size = np.abs(fish[lit]).sum() or 1.0
    carried = np.abs(fish) * nights.dark / size

    def passed_on(errors: Floats) -> Floats:
        return np.asarray(errors + errors.sum(axis=1, keepdims=True) * carried)

    unseen = np.maximum(np.abs(fish) * (1 - nights.watched), nights.se)
    own = _lopsided(unseen, nights.se, rng.standard_normal(nights.gaps.shape), keep_mean=True)
    at_ends = np.logical_and.accumulate(~lit) | np.logical_and.accumulate(~lit[::-1])[::-1]
    added = {
        "nights": nights.gaps * ~at_ends,
        "ends": nights.gaps * at_ends,
        "cameras": passed_on(nights.dead),
        "parts": own + passed_on(_lopsided(unseen, nights.pattern_se, pattern)),
        "hours": passed_on(nights.guessed * np.expm1(UNWATCHED_HOUR_SD * hours)),
    }
    counts = fish + sum(added.values())

    # One more fish, shared among its nights: a machine that saw none has not proved a zero.
    machine_se = (
        nights.machine_se + nights.by_video / (nights.by_video.sum() or 1) * nights.unchecked / 2
    )
    machine_cv = np.where(lit, machine_se / np.maximum(np.abs(fish), 1), machine_se.sum() / size)
    by_machine = np.expm1(np.minimum(machine_cv, 1) * machine)
    on_sill = np.where(lit, ~nights.trapped, np.abs(fish[lit & ~nights.trapped]).sum() / size)
    share = np.minimum(sill_share * np.exp(sill_share_se / sill_share * sill), 1)
    by_sill = (sill_share / share - 1) * on_sill
    empty = (np.abs(fish) < 1) * lit * machine_se * np.maximum(machine, 0)
    alone = added | {"machine": fish * by_machine + empty, "sill": fish * by_sill}
    draws = counts * (1 + by_machine) * (1 + by_sill) + empty
    return Errors(draws, {key: errors.sum(axis=1) for key, errors in alone.items()})


def _even_normals(count: int) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri((np.arange(count) + 0.5) / count))


def _lopsided(size: Floats, se: Floats, normals: Floats, *, keep_mean: bool = False) -> Floats:
    """Log-normal errors of a number of unseen fish, which can be far more but not far fewer."""
    spread = np.sqrt(np.log1p((se / np.where(size > 0, size, np.inf)) ** 2))
    return np.asarray(size * np.expm1(spread * normals - keep_mean * spread**2 / 2))


def sources_of_width(nights: Nights, errors: Errors) -> tuple[Source, ...]:
    """Independent errors add as squares, so a source's share is that of its own width squared."""
    squares = {
        key: float(np.ptp(np.quantile(draws, [0.025, 0.975]))) ** 2
        for key, draws in errors.by_source.items()
    }
    least = max(SMALLEST_SOURCE * sum(squares.values()), 1e-9)
    kept = {key: square for key, square in squares.items() if square >= least}
    words = _SOURCES | ({"machine": _UNCHECKED} if nights.unchecked else {})
    words |= {} if nights.gauged else {"nights": (_SOURCES["nights"][0], _GAUGE)}
    return tuple(
        Source(key, words[key][0], kept[key] / sum(kept.values()), words[key][1])
        for key in sorted(kept, key=kept.__getitem__, reverse=True)
    )


def leaves_out(nights: Nights, sill_share_taken_as_exact: bool) -> str:
    """A sentence that names the errors that could not be measured."""
    on_sill = ~nights.dark & ~nights.trapped
    left = ["fish that passed outside the season's dates and hours"]
    if nights.by_video.any():
        left.append("fish that neither machine nor person can see in the video")
    if (on_sill & (nights.by_video < 1)).any():
        left.append("observers' own mistakes")
    if nights.trapped.any():
        left.append("fish that slipped past the trap")
    if sill_share_taken_as_exact and on_sill.any():
        left.append("any error in the sill share")
    listed = left[0] if len(left) == 1 else f"{', '.join(left[:-1])}, and {left[-1]}"
    return f"The interval leaves out {listed}."
