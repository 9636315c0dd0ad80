"""Puts each recapture with its release, and finds the releases that speak for a sort of fish."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from fieldrecords.records.trapping import MarkRecapture, MarkRelease

# A release's night, species and origin, whether it is used, and its name.
_Key = tuple[date, str, str | None, bool, str]
# Marks may still be coming back this many nights after their release.
OVERLAP_NIGHTS = 7


@dataclass(frozen=True)
class Release:
    """`recaptures` are by nights since the release, and empty if none has been reported."""

    night: date
    species: str
    origin: str | None
    marked: int
    used: bool
    recaptures: dict[int, int]


def same_species(one: str, other: str) -> bool:
    """ "chinook" is "chinook salmon". No name at all goes with any."""
    words, others = set(one.casefold().split()), set(other.casefold().split())
    return words <= others or others <= words


def match_recaptures(
    releases: Sequence[MarkRelease], recaptures: Sequence[MarkRecapture]
) -> tuple[list[Release], list[str]]:
    """The releases in time order, with those of one night and sort as one; and warnings."""
    marked: Counter[_Key] = Counter()
    for r in sorted(releases, key=lambda release: release.night):
        marked[r.night, r.species, r.origin, r.used, r.release] += r.marked
    back: dict[_Key, Counter[int]] = {key: Counter() for key in marked}
    strays = []
    for fish in recaptures:
        fitting = [
            (origin == fish.origin, key)
            for key in marked
            for night, species, origin, _, name in [key]
            if same_species(species, fish.species)
            if (name == fish.release if fish.release else night <= fish.night)
            if fish.release or None in (origin, fish.origin) or origin == fish.origin
        ]
        if fitting:
            _, key = max(fitting, key=lambda fit: (fit[1][0] <= fish.night, fit[1][0], fit[0]))
            back[key][max(0, (fish.night - key[0]).days)] += fish.recaptured
        elif fish.recaptured:
            strays.append(fish)
    _join_overlapping(marked, back)
    warnings = []
    if strays:
        warnings.append(
            f"{sum(fish.recaptured for fish in strays):,} recaptures, the first on "
            f"{min(fish.night for fish in strays)}, match no release and are not used"
        )
    found = [Release(*key[:3], fish, key[3], dict(back[key])) for key, fish in marked.items()]
    return found, warnings


def _join_overlapping(marked: Counter[_Key], back: dict[_Key, Counter[int]]) -> None:
    """An unnamed release with more recaptures than marks was given some of the one before's."""
    for key in sorted(marked, key=lambda key: key[0], reverse=True):
        earlier = [k for k in marked if k[1:] == key[1:] and k[0] < key[0] and not key[4]]
        if back[key].total() > marked[key] and earlier:
            before = max(earlier, key=lambda key: key[0])
            if (late := (key[0] - before[0]).days) <= OVERLAP_NIGHTS:
                marked[before] += marked.pop(key)
                back[before].update({late + n: fish for n, fish in back.pop(key).items()})


def releases_for(releases: Sequence[Release], species: str, origin: str | None) -> list[Release]:
    """Those of its own origin, if any had a recapture; or else all of its species."""
    of_species = [r for r in releases if r.used and same_species(r.species, species)]
    own = [release for release in of_species if release.origin in (origin, None)]
    return own if origin and any(any(r.recaptures.values()) for r in own) else of_species
