"""What the crew's sheets say of a season's nights: trap catches, visual counts, unusable nights."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import attrgetter
from statistics import fmean

from estimators.nights.shares import TrapCatch as Catch
from estimators.season import NightCount, night_from_samples
from fieldrecords.records.fieldwork import NightTotal, TrapCatch, UnusableNight, VisualCount
from fieldrecords.site import Site
from ingest.store import Store
from ingest.store.calendar import around_season

_start = attrgetter("time")
KINDS = (TrapCatch, VisualCount, NightTotal, UnusableNight)


@dataclass(frozen=True)
class Fieldwork:
    catches: list[Catch]  # a trap night's bare total is a catch with no species
    visual: list[NightCount]
    unusable: dict[tuple[date, str | None], str]  # (night, camera or None for all): the reason
    warnings: list[str]

    @property
    def trap_nights(self) -> dict[date, float]:
        totals: dict[date, float] = defaultdict(float)
        for catch in self.catches:
            totals[catch.night] += catch.count
        return dict(totals)

    @property
    def sorted_catches(self) -> list[Catch]:
        """Those that say something of the species' shares."""
        return [catch for catch in self.catches if catch.species]

    def why_unusable(self, night: date, camera: str | None = None) -> str | None:
        return self.unusable.get((night, None)) or self.unusable.get((night, camera))


def read_fieldwork(store: Store, site: Site) -> Fieldwork:
    window, (first, last) = site.place.window, site.place.season
    around = around_season(site)
    unusable = {
        (mark.night, mark.camera): mark.reason
        for _, _, mark in store.read(site.name, UnusableNight, *around)
    }

    def usable(night: date | None) -> bool:
        return night is not None and first <= night <= last and (night, None) not in unusable

    catches = [
        Catch(catch.night, catch.species, catch.count, catch.origin)
        for _, _, catch in store.read(site.name, TrapCatch, *around)
        if usable(catch.night)
    ]
    samples: dict[date, list[VisualCount]] = defaultdict(list)
    for _, _, sample in store.read(site.name, VisualCount, *around):
        if (night := window.night_of(sample.time)) and usable(night):
            samples[night].append(sample)
    sill = {sample.section.casefold() for found in samples.values() for sample in found} - {""}
    by_eye = {night: _from_samples(site, night, found, sill) for night, found in samples.items()}
    visual = {night: count for night, count in by_eye.items() if count}
    warnings = []
    if partial := sorted(by_eye.keys() - visual.keys()):
        warnings.append(
            f"visual counts that lack one of the sections {', '.join(sorted(sill))} are not used: "
            f"{len(partial)} nights, the first on {partial[0]}"
        )
    totals: dict[date, list[float]] = defaultdict(list)
    for _, _, total in store.read(site.name, NightTotal, *around):
        if usable(total.night):
            totals[total.night].append(total.count)
    visual |= {night: NightCount(night, fmean(n), method="visual") for night, n in totals.items()}
    return Fieldwork(catches, list(visual.values()), unusable, warnings)


def _from_samples(
    site: Site, night: date, samples: list[VisualCount], sill: set[str]
) -> NightCount | None:
    """Each section of the sill is expanded over the night, and then they are added.

    Counts that name no section are of the whole sill. None if a section was not counted.
    """
    sections: dict[str, list[VisualCount]] = defaultdict(list)
    for sample in samples:
        sections[sample.section.casefold()].append(sample)
    if "" not in sections and sections.keys() != sill:
        return None
    start, end = site.place.window.bounds(night)
    night_minutes = (end - start).total_seconds() / 60
    whole = seen = 0.0
    for found in [sections[""]] if "" in sections else sections.values():
        repeats = [list(same) for _, same in groupby(sorted(found, key=_start), _start)]
        counts = [fmean(sample.count for sample in same) for same in repeats]
        minutes = [fmean(sample.minutes for sample in same) for same in repeats]
        # Samples that overlap, or run past the night's end, still give its rate.
        scale = min(1.0, night_minutes / sum(minutes))
        counts, minutes = [c * scale for c in counts], [m * scale for m in minutes]
        whole += night_from_samples(counts, minutes, night_minutes / 60)
        seen += sum(counts)
    return NightCount(night, round(whole, 9), method="visual", seen=round(seen, 9))
