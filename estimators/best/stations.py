"""One method's count of the whole sill on each night, from cameras that may be dead or absent."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from estimators.best.readings import Reading
from estimators.errors import EstimateError
from estimators.gaps.cameras import companion_of, shares_of
from estimators.gaps.run_process import Floats, Noise
from estimators.gaps.tails import draw_gap
from estimators.gaps.weather import Weather

MOST_CAMERAS = 40  # each one that has gaps costs a fit


@dataclass(frozen=True)
class Sill:
    """Arrays by night. `fish` is NaN where no camera has a count, and the rest are then 0.

    `dead` is draws × nights of how far the dead cameras' fish are from their part of `fish`.
    """

    fish: Floats
    seen: Floats
    watched: Floats
    variance: Floats
    pattern_se: Floats
    guessed: Floats
    machine_se: Floats
    filled: Floats  # the dead cameras' part of `fish`
    dead: Floats


def by_place(readings: Sequence[Reading], warnings: list[str]) -> list[list[Reading]]:
    """Each camera's readings, joined to those of the camera whose place it took.

    Cameras that never count on the same night cannot be told from one that was swapped or given a
    new name. To fill each over the other's nights would count the run twice.
    """
    cameras: dict[str, list[Reading]] = defaultdict(list)
    for reading in readings:
        cameras[reading.camera or ""].append(reading)
    if len(cameras) > MOST_CAMERAS:
        raise EstimateError(f"{len(cameras):,} cameras are too many; the limit is {MOST_CAMERAS}")
    counted = {n: [r.night for r in own if r.count is not None] for n, own in cameras.items()}
    if not any(counted.values()):
        return [list(readings)] if readings else []
    places: list[list[Reading]] = []
    ends: list[tuple[date, str]] = []
    for name in sorted(filter(counted.get, cameras), key=lambda name: min(counted[name])):
        start, end = min(counted[name]), (max(counted[name]), name)
        dated = not all(r.in_service for r in cameras[name])
        if dated or not (free := [at for at, (last, _) in enumerate(ends) if last < start]):
            places.append(cameras[name])
            ends.append(end)
            continue
        at = max(free, key=ends.__getitem__)
        warnings.append(
            f"camera {name} began on {start}, after {ends[at][1]} had stopped, and is taken to "
            "watch the same stretch of sill"
        )
        places[at] = [r for r in places[at] if r.night < start]
        places[at] += [r for r in cameras[name] if r.night >= start]
        ends[at] = end
    return places + [own for name, own in cameras.items() if name and not counted[name]]


def count_sill(
    places: Sequence[Sequence[Reading]], first: date, weather: Weather, noise: Noise
) -> Sill:
    """A dead camera is drawn from its own nights and from the cameras that worked."""
    nights = noise.normals.shape[1]
    counts = np.full((len(places), nights), np.nan)
    missed = np.ones_like(counts, bool)
    seen, watched, variance, pattern_se, guessed, machine_se = np.zeros((6, *counts.shape))
    for place, readings in enumerate(places):
        for r in readings:
            at = place, (r.night - first).days
            missed[at], seen[at] = r.in_service and r.count is None, r.fish_seen
            if r.count is not None:
                counts[at], watched[at], variance[at] = r.count, r.watched, r.own_se**2
                pattern_se[at], guessed[at] = r.pattern_se, r.guessed
                machine_se[at] = r.machine_se or 0.0
    working = ~np.isnan(counts)
    # Nothing says how many fish pass a camera that has never counted.
    known = working.any(axis=0) & ~missed[~working.any(axis=1)].any(axis=0)
    shares = shares_of(counts)
    filled, dead = np.zeros(nights), np.zeros_like(noise.normals)
    for place, own in enumerate(counts):
        if len(wanted := np.flatnonzero(known & missed[place])):
            others = companion_of(np.delete(counts, place, 0), np.delete(shares, place))
            overlap = (~np.isnan(own + others)).any()
            gap = draw_gap(own, wanted, weather, noise, others if overlap else None)
            gap = gap.at_least(seen[place, wanted])
            filled[wanted] += gap.mean
            dead[:, wanted] += gap.draws - gap.mean
    counted = np.nansum(counts, axis=0)
    # A dead camera's fish follow the others' counts, and so share their errors.
    sizes = np.nansum(np.abs(counts), axis=0)
    spread = known * (1 + np.abs(filled) / np.where(sizes > 0, sizes, np.inf))
    expected = shares @ (working | missed)
    return Sill(
        fish=np.where(known, counted + filled, np.nan),
        seen=seen.sum(axis=0),
        watched=known * (shares @ watched) / np.where(expected > 0, expected, 1),
        # Cameras that lose the same hours miss the same schools, so their errors add up.
        variance=(np.sqrt(variance).sum(axis=0) * spread) ** 2,
        pattern_se=pattern_se.sum(axis=0) * spread,
        guessed=guessed.sum(axis=0) * spread,
        machine_se=machine_se.sum(axis=0) * spread,
        filled=filled,
        dead=dead,
    )
