"""From every reading of a night to that night's fish in the whole river."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from estimators.best.paired import UNCHECKED_CV, Pair, paired_ratio
from estimators.best.places import Place, by_place
from estimators.best.readings import Reading
from estimators.best.stations import Sill, count_sill
from estimators.catches import whole_catches
from estimators.errors import EstimateError
from estimators.gaps.run_process import Floats, Noise
from estimators.gaps.tails import draw_gap
from estimators.gaps.weather import NO_GAUGE, read_weather

# A glimpse of a night says less of it than the nights on either side do, unless every night is
# sampled as thinly. It still sets the least that the night had.
GLIMPSE = 0.2
# A machine that watched all night is weighted like a person who watched nine tenths of it.
MACHINE_HANDICAP = 0.1
# A season has no total while over a third of its nights are over a week from any count, or while
# fewer than five nights are counted and they are under half of it.
FAR_NIGHTS, MOST_FAR, FEWEST_COUNTED = 7, 1 / 3, 5
# People and machine more than twofold apart on a night or two may mean a slip on the sheet, or one
# bad night. That corrects no other night, but the machine is doubted more, up to this CV.
FAR_APART, FEWEST_FAR_APART, MOST_DOUBT = 2.0, 3, 0.5


@dataclass(frozen=True)
class Nights:
    """Arrays by night, in fish of the whole river. `dead` and `gaps` are draws × nights of error.

    `least` is what the night cannot have been below, and `by_video` the video's weight in it.
    """

    dates: list[date]
    fish: Floats
    seen: Floats
    least: Floats
    watched: Floats
    trapped: NDArray[np.bool]
    dark: NDArray[np.bool]
    by_video: Floats
    se: Floats
    pattern_se: Floats
    guessed: Floats
    machine_se: Floats
    unchecked: bool
    gauged: bool
    dead: Floats
    gaps: Floats


def combine(
    readings: Sequence[Reading],
    dates: list[date],
    sill_share: float,
    discharge: Mapping[date, float],
    temperature: Mapping[date, float],
    noise: Noise,
    warnings: list[str],
) -> Nights:
    catches = whole_catches(readings, warnings)
    usable = _without_glimpses([r for r in readings if r.method != "trap"])
    by_eye = by_place([r for r in usable if r.method == "visual"], warnings)
    cameras = by_place([r for r in usable if r.method == "video"], warnings)
    counted = {r.night for r in usable if r.count is not None} | catches.keys()
    sampled = [night in counted for night in dates]
    about_weather: list[str] = []
    weather = read_weather(dates, sampled, discharge, temperature, about_weather)
    eye = count_sill(by_eye, dates[0], weather, noise)
    cameras, unchecked = _checked(cameras, eye, dates[0], warnings)
    video = count_sill(cameras, dates[0], weather, noise)

    catch = np.array([catches.get(night, np.nan) for night in dates])
    trapped = ~np.isnan(catch)
    dark = np.isnan(eye.fish) & np.isnan(video.fish) & ~trapped
    _check_enough(dates, dark, cameras, warnings)
    by_video = _weight_of_video(video, eye)
    on_sill = ~dark & ~trapped

    def mixed(of_video: Floats, of_eye: Floats) -> Floats:
        mean = by_video * np.nan_to_num(of_video) + (1 - by_video) * np.nan_to_num(of_eye)
        return np.asarray(mean * on_sill / sill_share)

    fish = np.where(trapped, catch, mixed(video.fish, eye.fish))
    sample = np.zeros(len(dates))
    for r in readings:
        sample[(r.night - dates[0]).days] += r.fish_seen * (r.method == "trap")
    seen = np.where(np.abs(video.seen) > np.abs(eye.seen), video.seen, eye.seen)
    seen = np.where(trapped | (sample > np.abs(seen)), sample, seen)
    gaps = np.zeros_like(noise.normals)
    if dark.any():
        gap = draw_gap(np.where(dark, np.nan, fish), np.flatnonzero(dark), weather, noise)
        gap = gap.at_least(seen[dark])
        fish[dark], gaps[:, dark] = gap.mean, gap.draws - gap.mean
        warnings += about_weather if discharge else [*about_weather, NO_GAUGE]
    # Only people's counts set a floor, since a machine may have invented some of its fish.
    least = np.where(trapped, fish, np.maximum(eye.seen, sample))
    watched = mixed(video.watched, eye.watched) * sill_share + trapped
    return Nights(
        dates=dates,
        fish=fish,
        seen=seen,
        least=least if fish.min() >= 0 else np.full(len(dates), -np.inf),
        watched=watched.round(9),
        trapped=trapped,
        dark=dark,
        by_video=by_video * on_sill,
        se=np.sqrt(mixed(by_video * video.variance, (1 - by_video) * eye.variance) / sill_share),
        pattern_se=mixed(video.pattern_se, eye.pattern_se),
        guessed=mixed(video.guessed, eye.guessed),
        machine_se=mixed(video.machine_se, eye.machine_se * 0),
        unchecked=unchecked and bool((by_video * on_sill).any()),
        gauged=bool(discharge),
        dead=mixed(video.dead, eye.dead),
        gaps=gaps,
    )


def _without_glimpses(readings: Sequence[Reading]) -> list[Reading]:
    most: dict[date, float] = defaultdict(float)
    for r in readings:
        if r.count is not None:
            most[r.night] = max(most[r.night], r.watched)
    enough = min(GLIMPSE, statistics.median(most.values()) / 2) if most else 0
    return [
        r if r.watched >= enough else replace(r, count=None, seen=r.fish_seen) for r in readings
    ]


def _checked(
    cameras: list[Place], eye: Sill, first: date, warnings: list[str]
) -> tuple[list[Place], bool]:
    """The cameras, with any unchecked counts set against people's; and whether some still are."""

    def is_unchecked(reading: Reading) -> bool:
        return reading.count is not None and reading.machine_se is None

    if not any(is_unchecked(r) for own in cameras for r in own.readings):
        return cameras, False
    by_night: dict[int, list[Reading]] = defaultdict(list)
    for r in (r for own in cameras for r in own.readings if is_unchecked(r) or not r.in_service):
        by_night[(r.night - first).days].append(r)
    pairs = [
        Pair(
            float(eye.fish[at]),
            sum(r.count or 0.0 for r in found),
            float(eye.variance[at]) + sum(r.own_se for r in found) ** 2,
        )
        for at, found in sorted(by_night.items())
        if len(found) == len(cameras)
        and any(map(is_unchecked, found))
        and not np.isnan(eye.fish[at])
    ]
    ratio = paired_ratio(pairs)
    check = ratio if ratio and ratio.is_a_check else None
    factor, cv = (check.value, check.cv) if check else (1.0, UNCHECKED_CV)
    if check and check.differs:
        apart, done = abs(math.log(factor)), "its counts are corrected to that"
        found_that = (
            f"on {check.nights} night{'s' * (check.nights > 1)} counted both ways the machine was "
            f"{machine_is(factor)} the count by eye"
        )
        if apart > math.log(FAR_APART) and check.nights < FEWEST_FAR_APART:
            check, factor, cv = None, 1.0, min(math.hypot(UNCHECKED_CV, apart / 2), MOST_DOUBT)
            done = "the range is widened, but no other night is corrected on so little"
        warnings.append(f"{found_that}, and {done}; an audit would show which is right")
    corrected = [
        replace(own, readings=[r.times(factor, cv) if is_unchecked(r) else r for r in own.readings])
        for own in cameras
    ]
    return corrected, check is None


def machine_is(people_to_machine: float) -> str:
    """Such as "29% below"."""
    off = 1 / people_to_machine - 1
    return f"{abs(off):.0%} {'above' if off > 0 else 'below'}"


def _weight_of_video(video: Sill, eye: Sill) -> Floats:
    """By the time that each watched. Weights from the counts themselves would favour low ones."""
    video_doubt, eye_doubt = (1 / np.maximum(s.watched, 1e-9) - 1 for s in (video, eye))
    both = eye_doubt / (eye_doubt + video_doubt + MACHINE_HANDICAP)
    weight = np.where(np.isnan(video.fish), 0.0, np.where(np.isnan(eye.fish), 1.0, both))
    return np.asarray(weight.round(6))


def _check_enough(
    dates: list[date], dark: NDArray[np.bool], cameras: Sequence[Place], warnings: list[str]
) -> None:
    silent = [
        own.camera for own in cameras if len(cameras) > 1 and own.in_service and not own.counts
    ]
    no_share = (
        f"camera {', '.join(silent)} has no counted night, so nothing says how many fish pass it; "
        "take it out of the settings, or give its dates of service"
    )
    counted = np.flatnonzero(~dark)
    far = dark.copy()
    for at in counted:
        far[max(0, at - FAR_NIGHTS) : at + FAR_NIGHTS + 1] = False
    too_few = len(counted) < min(FEWEST_COUNTED, max(2, len(dark) / 2))
    if dark.any() and (too_few or far.mean() > MOST_FAR):
        are = "is" if len(counted) == 1 else "are"
        few = f"only {len(counted)} of {len(dark)} nights {are} counted"
        why = (
            "too few to say"
            if too_few
            else f"and {far.sum()} are over a week from any, too far to say"
        )
        way_on = ""
        if len(counted) >= FEWEST_COUNTED and not far[counted[0] : counted[-1]].any():
            way_on = (
                f"; for a total from {dates[counted[0]]} to {dates[counted[-1]]}, make those the "
                "season's dates"
            )
        raise EstimateError(
            no_share if silent else f"{few}, {why} what passed on the others{way_on}"
        )
    warnings += [no_share] * bool(silent)
