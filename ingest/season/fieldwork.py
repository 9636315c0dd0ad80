"""What the crew's sheets say of a season's nights: trap catches, visual counts, unusable nights."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby, pairwise
from statistics import fmean

from estimators.nights.partial_nights import Hour
from estimators.nights.species import TrapCatch as Catch
from estimators.season import NightCount, night_from_samples
from fieldrecords.records.fieldwork import NightTotal, TrapCatch, UnusableNight, VisualCount
from fieldrecords.site import Site
from ingest.review.tallies import hour_edges
from ingest.store import Store
from ingest.store.calendar import around_season

KINDS = (TrapCatch, VisualCount, NightTotal, UnusableNight)


@dataclass(frozen=True)
class Fieldwork:
    catches: list[Catch]  # a trap night's bare total is a catch with no species
    visual: list[NightCount]
    visual_hours: dict[date, list[Hour]]  # of the nights whose count is from timed samples
    unusable: dict[tuple[date, str | None], str]  # (night, camera or None for all): the reason
    warnings: list[str]

    @property
    def caught(self) -> dict[date, float]:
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
        if first <= catch.night <= last  # water too turbid to see through does not stop a trap
    ]
    spoilt: set[date | None] = set()
    samples: dict[date, list[VisualCount]] = defaultdict(list)
    for _, _, sample in store.read(site.name, VisualCount, *around):
        if (night := window.night_of(sample.time)) and usable(night):
            samples[night].append(sample)
        spoilt.add(night)
    sill = {sample.section.casefold() for found in samples.values() for sample in found} - {""}
    by_eye = {night: _from_samples(site, night, found, sill) for night, found in samples.items()}
    visual = {night: count for night, count in by_eye.items() if count}
    warnings = []
    if partial := sorted(by_eye.keys() - visual.keys()):
        warnings.append(
            f"visual counts that lack one of the sections {', '.join(sorted(sill))} are not used: "
            f"{len(partial)} nights, the first on {partial[0]}"
        )
    totals: dict[date, list[NightTotal]] = defaultdict(list)
    for _, _, total in store.read(site.name, NightTotal, *around):
        if usable(total.night):
            totals[total.night].append(total)
        spoilt.add(total.night)
    if dropped := sorted(n for n in spoilt if n and (n, None) in unusable and site.cameras):
        warnings.append(
            f"counts by eye are not used on nights marked unusable: {len(dropped)}, the first on "
            f"{dropped[0]}; to keep them, mark only the camera"
        )
    hours = {night: _hours(site, night, samples[night]) for night in visual if night not in totals}
    visual |= {night: _from_totals(night, found) for night, found in totals.items()}
    return Fieldwork(catches, list(visual.values()), hours, unusable, warnings)


def _from_totals(night: date, totals: list[NightTotal]) -> NightCount:
    seen = [total.seen for total in totals if total.seen is not None]
    count = fmean(total.count for total in totals)
    return NightCount(night, count, method="visual", seen=fmean(seen) if seen else None)


def _from_samples(
    site: Site, night: date, samples: list[VisualCount], sill: set[str]
) -> NightCount | None:
    """Each section of the sill is expanded over the night, and then they are added.

    Counts that name no section are of the whole sill. None if a section was not counted.
    """
    sections = _sections(samples)
    if "" not in sections and sections.keys() != sill:
        return None
    start, end = site.place.window.bounds(night)
    night_minutes = (end - start).total_seconds() / 60
    whole = seen = 0.0
    for found in sections.values():
        counts, minutes = [count for _, count, _ in found], [length for _, _, length in found]
        # Samples that overlap, or run past the night's end, still give its rate.
        scale = min(1.0, night_minutes / sum(minutes))
        counts, minutes = [c * scale for c in counts], [m * scale for m in minutes]
        whole += night_from_samples(counts, minutes, night_minutes / 60)
        seen += sum(counts)
    return NightCount(night, round(whole, 9), method="visual", seen=round(seen, 9))


def _sections(samples: list[VisualCount]) -> dict[str, list[tuple[datetime, float, float]]]:
    """Each section's starts, fish and minutes. Counts that start together are averaged."""
    whole_sill = [sample for sample in samples if not sample.section]
    sections = defaultdict(list)
    ordered = sorted(whole_sill or samples, key=_section_and_start)
    for (section, start), found in groupby(ordered, _section_and_start):
        same = list(found)
        means = fmean(sample.count for sample in same), fmean(sample.minutes for sample in same)
        sections[section].append((start, *means))
    return sections


def _section_and_start(sample: VisualCount) -> tuple[str, datetime]:
    return sample.section.casefold(), sample.time


def _hours(site: Site, night: date, samples: list[VisualCount]) -> list[Hour]:
    """A sample goes to the hour in which it began.

    An observer who moves between sections sees each in other hours. So a section stands for the
    whole sill by their number, and for that much less of the time.
    """
    sections, hours = list(_sections(samples).values()), []
    minutes = [sum(length for _, _, length in found) for found in sections]
    for opens, closes in pairwise(hour_edges(site, night)):
        fish = watched_s = 0.0
        for found, own_minutes in zip(sections, minutes, strict=True):
            # Sections that were watched for longer must not outweigh the others.
            weight = min(minutes) / own_minutes
            for start, count, length in found:
                if opens <= start < closes:
                    fish += count * weight
                    watched_s += 60 * length * weight / len(sections)
        length_s = (closes - opens).total_seconds()
        kept = min(1.0, length_s / watched_s) if watched_s else 0.0
        clock = opens.astimezone(site.place.zone).hour
        hours.append(Hour(clock, length_s, watched_s * kept, fish * kept))
    return hours
