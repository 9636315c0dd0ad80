"""A season's nights as the best estimate takes them: every count, corrected as far as is known."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time

from estimators.best.hours import WholeNight, whole_nights
from estimators.best.paired import UNCHECKED_CV, Ratio
from estimators.best.readings import Reading, readings_of
from estimators.nights.partial_nights import at_least_seen
from estimators.nights.species import TrapCatch
from fieldrecords.nights import DAY
from fieldrecords.site import Site
from ingest.review.correction import AuditEffect
from ingest.season.fieldwork import Fieldwork
from ingest.season.nights import CameraNight, SeasonNight

LONGEST_NIGHT_S = 16 * 3600  # a longer watch takes in daylight, and has no smolts' pattern
# How far a machine's error on nights not yet audited may be from that on the audited ones.
CARRIED_CV = 0.08
# Reviewers' names are a sample of the run if they include the site's own species this often, or
# if nearly every fish has one. Otherwise only the odd fish were named.
SAMPLE_OWN_FISH, SAMPLE_OWN_SHARE, NEARLY_ALL = 5, 0.2, 0.8


def season_readings(
    site: Site,
    nights: Sequence[SeasonNight],
    sheets: Fieldwork,
    audit: AuditEffect | None,
    recounts: Ratio | None,
) -> list[Reading]:
    """`recounts` is people's count over the machine's, which serves where there is no audit."""
    ended = [night for night in nights if night.status != "pending"]
    by_camera = [(n, camera) for n in ended for camera in n.cameras if n.trap is None]
    watching = [(n, camera) for n, camera in by_camera if not camera.unusable]
    by_eye = [n.night for n in ended if n.night in sheets.visual_hours]
    start, end = site.place.window.bounds(site.place.season[0])
    wholes = whole_nights(
        [camera.tally.hours for _, camera in watching] + [sheets.visual_hours[n] for n in by_eye],
        smolts=site.place.direction == "down"
        and (end - start).total_seconds() <= LONGEST_NIGHT_S
        and site.place.window.night_of(_midnight_in(site)) is not None,
    )
    video = [_of_camera(n, c, whole) for (n, c), whole in zip(watching, wholes, strict=False)]
    if audit:
        video = _audited(video, [camera for _, camera in watching], audit)
    elif recounts:
        video = [reading.times(recounts.value, recounts.cv) for reading in video]

    listed = {(reading.night, reading.camera) for reading in video}
    video += [
        Reading(n.night, None, name, "video", in_service=name in site.cameras_on(n.night))
        for n in ended
        for name in site.cameras
        if (n.night, name) not in listed
    ]
    timed = dict(zip(by_eye, wholes[len(watching) :], strict=True))
    visual = [
        Reading(eye.night, seen=eye.seen, **vars(whole)) if (whole := timed.get(eye.night)) else eye
        for eye in readings_of(sheets.visual)
        if ended and eye.night <= ended[-1].night
    ]
    caught = [
        Reading(n.night, n.trap, method="trap", seen=n.sample)
        for n in ended
        if n.trap is not None or n.sample is not None
    ]
    return sorted([*video, *visual, *caught], key=lambda r: (r.night, r.method, r.camera or ""))


def _midnight_in(site: Site) -> datetime:
    return datetime.combine(site.place.season[0] + DAY, time(), site.place.zone)


def _of_camera(night: SeasonNight, camera: CameraNight, whole: WholeNight | None) -> Reading:
    name, seen = camera.tally.camera, camera.tally.seen
    if whole is None:
        return Reading(night.night, None, name, "video", seen)
    whole = replace(whole, count=at_least_seen(whole.count, seen))
    return Reading(night.night, camera=name, method="video", seen=seen, **vars(whole))


def _audited(
    readings: list[Reading], cameras: Sequence[CameraNight], audit: AuditEffect
) -> list[Reading]:
    """Audited time takes its own correction, and the rest takes the average one."""
    counts = [reading.count or 0.0 for reading in readings]
    added = []
    for count, camera in zip(counts, cameras, strict=True):
        # The correction was worked out for the paper's expansion of the night, not for this one.
        paper = (camera.count or 0.0) - camera.audit + camera.other_species
        added.append(audit.trust * camera.audit * (count / paper if abs(paper) >= 1 else 1))
    covered = [count * camera.audited for count, camera in zip(counts, cameras, strict=True)]
    machine, people = math.fsum(covered), math.fsum(covered) + math.fsum(added)
    # The extra fish shares the error among nights that have none.
    sizes = [abs(c + a) + 1e-3 * m.audited for c, a, m in zip(covered, added, cameras, strict=True)]
    cv = audit.nights_se / (math.fsum(sizes) or 1)
    carries = min(machine, people) > 0 and cv <= 2 * UNCHECKED_CV
    factor = people / machine if carries else 1.0
    carried_cv = math.hypot(cv, CARRIED_CV) if carries else UNCHECKED_CV
    corrected = []
    for reading, camera, fish, size in zip(readings, cameras, added, sizes, strict=True):
        if reading.count is not None and (camera.audited or carries):
            rest = reading.count * (1 - camera.audited) * factor
            reading = replace(
                reading.times(factor, 0),
                count=reading.count * camera.audited + fish + rest,
                machine_se=size * cv + abs(rest) * carried_cv,
            )
        corrected.append(reading)
    return corrected


def fish_of_known_species(
    site: Site, nights: Sequence[SeasonNight], sheets: Fieldwork
) -> list[TrapCatch]:
    """The trap's catches, and the fish that reviewers named."""
    cameras = [
        (night.night, camera.tally)
        for night in nights
        for camera in night.cameras
        if night.status not in ("pending", "trap") and not camera.unusable
    ]
    named = [
        TrapCatch(night, name, fish)
        for night, tally in cameras
        for name, fish in tally.species.items()
        if fish > 0
    ]
    totals: Counter[str] = Counter()
    for fish in named:
        totals[fish.species] += int(fish.count)
    own = totals[site.place.species.casefold()] if site.place.species else None
    varied = (
        len(totals) > 1
        if own is None
        else own >= min(SAMPLE_OWN_FISH, SAMPLE_OWN_SHARE * totals.total())
    )
    is_sample = varied or totals.total() >= NEARLY_ALL * sum(tally.seen for _, tally in cameras)
    picked = [replace(fish, picked=True) for fish in named]
    return [*sheets.sorted_catches, *(named if is_sample else ()), *picked]
