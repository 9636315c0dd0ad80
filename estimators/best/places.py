"""Which cameras watch the same stretch of sill, so that no fish is counted twice."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations

from estimators.best.readings import Reading
from estimators.errors import EstimateError

MOST_CAMERAS = 40  # each one that has gaps costs a fit
# A letter for each night that the old camera counted, the new one, or both. A swap may share its
# night between the two, and the old camera may come back from repair.
_SWAP = re.compile("o+b?n+(b?o+)?")
FEWEST_ALONE = 3  # nights of each camera, before a night that they share is taken for a swap
ONE_NIGHT = 1.2  # two cameras that between them watched more of a night than this saw it twice
# Cameras side by side split the fish at least as unevenly as a tossed coin would. Under a quarter
# of that variance, over a week of nights with this many fish, suggests that they see the same ones.
TOO_ALIKE, ALIKE_NIGHTS, ALIKE_FISH = 0.25, 7, 10


@dataclass(frozen=True)
class Place:
    """A stretch of sill. Its `guessed_swaps` may instead have been cameras on other stretches."""

    readings: list[Reading]
    guessed_swaps: int = 0

    @property
    def counts(self) -> dict[date, float]:
        return {r.night: r.count for r in self.readings if r.count is not None}

    @property
    def in_service(self) -> set[date]:
        return {r.night for r in self.readings if r.in_service}

    @property
    def dated(self) -> bool:
        """Whether dates of service were given."""
        return not all(r.in_service for r in self.readings)

    @property
    def camera(self) -> str:
        """The last one to count there."""
        return max(self.readings, key=lambda r: (r.count is not None, r.night)).camera or ""


def by_place(readings: Sequence[Reading], warnings: list[str]) -> list[Place]:
    """Each camera's readings, joined to those of the camera whose place it took.

    To fill a swapped or renamed camera over its successor's nights would count the run twice.
    """
    by_name: dict[str, list[Reading]] = defaultdict(list)
    for reading in readings:
        by_name[reading.camera or ""].append(reading)
    if len(by_name) > MOST_CAMERAS:
        raise EstimateError(f"{len(by_name):,} cameras are too many; the limit is {MOST_CAMERAS}")
    cameras = [Place(own) for _, own in sorted(by_name.items())]
    if not (counting := [camera for camera in cameras if camera.counts]):
        return [Place(list(readings))] if readings else []
    places: list[Place] = []
    for new in sorted(counting, key=lambda camera: min(camera.counts)):
        if free := [at for at, old in enumerate(places) if _took_over(old, new)]:
            at = max(free, key=lambda at: max(places[at].counts))
            places[at] = _joined(places[at], new, warnings)
        else:
            places.append(new)
    warnings += [
        f"cameras {one.camera} and {other.camera} count nearly the same number every night, and "
        "are added together; if the same fish pass both, keep only one of them"
        for one, other in combinations(places, 2)
        if _too_alike(one.counts, other.counts)
    ][:1]
    return places + [camera for camera in cameras if camera.camera and not camera.counts]


def _took_over(old: Place, new: Place) -> bool:
    if old.dated and new.dated and len(old.in_service & new.in_service) > 1:
        return False
    before, after = old.counts.keys(), new.counts.keys()
    turns = "".join(
        "n" if night not in before else "b" if night in after else "o"
        for night in sorted(before | after)
    )
    alone = min(turns.count("o"), turns.count("n"))
    return bool(_SWAP.fullmatch(turns)) and ("b" not in turns or alone >= FEWEST_ALONE)


def _joined(old: Place, new: Place, warnings: list[str]) -> Place:
    if not (old.dated and new.dated):
        wider = "" if old.dated or new.dated else " The upper limit allows for its being elsewhere."
        warnings.append(
            f"camera {new.camera} began on {min(new.counts)}, as or after {old.camera} stopped, "
            f"and is taken to watch the same stretch of sill.{wider} If it was a swap, give "
            "both cameras their dates of service"
        )
    nights: dict[date, list[Reading]] = defaultdict(list)
    for reading in (*old.readings, *new.readings):
        nights[reading.night].append(reading)
    guessed = old.guessed_swaps + (not old.dated and not new.dated)
    return Place([_one_night(found) for _, found in sorted(nights.items())], guessed)


def _one_night(readings: Sequence[Reading]) -> Reading:
    """The camera that saw most of the night, with the other's part of it if they took turns."""
    counted = [r for r in readings if r.count is not None]
    most = max(counted or readings, key=lambda r: (r.watched, r.in_service))
    watched = sum(r.watched for r in counted)
    if watched > ONE_NIGHT:
        return most
    seen = sum(r.fish_seen for r in readings)
    if len(counted) < 2:
        return replace(most, seen=seen)
    count = sum(r.watched * (r.count or 0.0) for r in counted) / watched
    return replace(most, count=count, seen=seen, watched=min(watched, 1.0), se=None)


def _too_alike(one: dict[date, float], other: dict[date, float]) -> bool:
    pairs = [(one[n], other[n]) for n in one if n in other and one[n] + other[n] >= ALIKE_FISH]
    if len(pairs) < ALIKE_NIGHTS or len(set(pairs)) < len(pairs) / 2:
        return False  # counts that hardly vary cannot be seen to rise and fall together
    return sum((a - b) ** 2 / (a + b) for a, b in pairs) < TOO_ALIKE * len(pairs)
