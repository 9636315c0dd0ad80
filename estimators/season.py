"""A season of nightly counts: what goes into an estimate, checked and laid out night by night."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal, TypeAlias

from estimators.catches import Counted, whole_catches
from estimators.errors import EstimateError

Method: TypeAlias = Literal["video", "visual", "trap"]

WEEK_NIGHTS = 7
PAPER_NIGHT_HOURS = 8.0  # 21:00 to 05:00
# Half a year with no row is the time between two seasons, or a mistyped year.
LONGEST_SILENCE_NIGHTS = 180
LONGEST_SEASON_NIGHTS = 20_000
MOST_CAMERA_NIGHTS = 1_000_000
SMALLEST_SILL_SHARE = 0.001
LARGEST_COUNT = 1e15  # Past this a float no longer holds every whole number.


@dataclass(frozen=True)
class NightCount:
    """One camera's, observer's or trap's fish on the night that began on the evening of `night`.

    `count` is None for a night that was not sampled, and negative where more fish went back than
    came. Where it was expanded from part of the night, `seen` is the fish that were really
    counted. `reviewer_cv` replaces its camera's K.
    """

    night: date
    count: float | None
    camera: str | None = None
    method: Method = "video"
    seen: float | None = None
    reviewer_cv: float | None = None


@dataclass(frozen=True)
class Season:
    """Lists with an item for each night. None is unsampled.

    `cameras` hold counts divided by the sill share, and None on trap nights, when the catch
    replaces them. A single unnamed station is the camera "".
    """

    nights: list[date]
    cameras: dict[str, list[float | None]]
    trap: list[float | None]
    seen: list[float]
    sill_share: float
    reviewer_cvs: dict[str, list[float]]
    warnings: list[str]

    @property
    def weeks(self) -> list[range]:
        """Blocks of seven nights from the first, as indices. The last may be short."""
        starts = range(0, len(self.nights), WEEK_NIGHTS)
        return [range(start, min(start + WEEK_NIGHTS, len(self.nights))) for start in starts]

    def sampled(self, at: int) -> bool:
        """Whether a night was counted in full: by the trap, or by every camera."""
        return self.trap[at] is not None or all(c[at] is not None for c in self.cameras.values())


def check_night_hours(night_hours: float) -> None:
    if not 0.5 <= night_hours <= 24:
        raise EstimateError(f"a night of {night_hours:g} hours is not from half an hour to 24")


def night_from_samples(
    counts: Sequence[float], minutes: Sequence[float], night_hours: float = PAPER_NIGHT_HOURS
) -> float:
    """A night's fish from timed counts: ΣC / Σminutes × the night's minutes.

    For 20 minutes in each of 8 hours this is the mean × 24 of Newcomb and Coon (1997).
    """
    check_night_hours(night_hours)
    if not counts:
        raise EstimateError("a night needs at least one timed count")
    watched = 0.0
    for row, (count, length) in enumerate(zip(counts, minutes, strict=True)):
        _check_count(count, row)
        if not length > 0:
            raise EstimateError(f"a count of {length:g} minutes has no length", row=row)
        if (watched := watched + length) > night_hours * 60 + 1e-6:
            raise EstimateError(
                f"{watched:g} minutes counted in a night of {night_hours:g} hours", row=row
            )
    return math.fsum(counts) * (night_hours * 60 / watched)


def arrange_season(
    counts: Sequence[NightCount],
    *,
    first: date | None = None,
    last: date | None = None,
    sill_share: float = 1.0,
    reviewer_cv: float | Mapping[str, float] = 0.0,
    method: Literal["video", "visual"] | None = None,
) -> Season:
    """Checks the counts and lays them out from `first` to `last`, by default their own range.

    Video and visual counts of the same night are rival measures of the same fish, so only one
    `method` is used: by default the one with more nights. If they never overlap, and come from
    the same stations, they make one series.
    """
    if not SMALLEST_SILL_SHARE <= sill_share <= 1:
        raise EstimateError(f"the sill share is {sill_share:g}; it must be from 0.001 to 1")
    _check_rows(counts)
    nights = season_nights(counts, first, last)
    rows = {row: c for row, c in enumerate(counts) if nights[0] <= c.night <= nights[-1]}
    warnings = []
    if outside := sum(c.count is not None for row, c in enumerate(counts) if row not in rows):
        warnings.append(f"counts outside {nights[0]} to {nights[-1]} are left out: {outside}")
    warnings += _negative_warning([c for c in rows.values() if c.count is not None])
    watching = _one_method({r: c for r, c in rows.items() if c.method != "trap"}, method, warnings)
    names = sorted({c.camera for c in watching.values() if c.camera}) or [""]
    if len(names) * len(nights) > MOST_CAMERA_NIGHTS:
        raise EstimateError(f"{len(names):,} cameras over {len(nights):,} nights are too many")

    trap: list[float | None] = [None] * len(nights)
    seen: list[list[float]] = [[] for _ in nights]
    for c in rows.values():
        if c.method == "trap" and c.count is not None:
            trap[(c.night - nights[0]).days] = c.count
            seen[(c.night - nights[0]).days].append(_seen(c))
    whole = whole_catches(rows.values(), [])
    if small := [
        n for n, fish in zip(nights, trap, strict=True) if fish is not None and n not in whole
    ]:
        warnings.append(
            f"a catch far below the fish seen replaces its night's count: {len(small)}, the first "
            f"on {small[0]}; if it was only a sample for species, leave it out of the counts"
        )
    cameras: dict[str, list[float | None]] = {name: [None] * len(nights) for name in names}
    cvs = {
        name: [cv] * len(nights) for name, cv in _reviewer_cvs(reviewer_cv, names, warnings).items()
    }
    for row, c in watching.items():
        at = (c.night - nights[0]).days
        if c.count is not None and not c.camera and len(names) > 1:
            raise EstimateError(f"this count names none of the cameras {names}", row=row)
        if trap[at] is not None:
            continue
        seen[at].append(_seen(c))
        if c.count is not None:
            series = cameras[c.camera or names[0]]
            if series[at] is not None:
                raise _listed_twice(c, row)
            series[at] = c.count / sill_share
            if c.reviewer_cv is not None:
                cvs[c.camera or names[0]][at] = c.reviewer_cv
    return Season(nights, cameras, trap, list(map(math.fsum, seen)), sill_share, cvs, warnings)


def _negative_warning(counts: Sequence[NightCount]) -> list[str]:
    """A minus sign may be a slip of the hand, so it never passes without a word."""
    if not (nights := sorted({c.night for c in counts if (c.count or 0) < 0})):
        return []
    return [
        "negative counts are kept, as more fish going back than coming: "
        f"{len(nights)} night{'s' * (len(nights) > 1)}, the first on {nights[0]}"
    ]


def _seen(count: NightCount) -> float:
    return (count.count or 0.0) if count.seen is None else count.seen


def _check_count(count: float | None, row: int) -> None:
    if count is not None and not abs(count) <= LARGEST_COUNT:
        raise EstimateError(f"the count {count:g} is not a number of fish", row=row)


def _listed_twice(count: NightCount, row: int) -> EstimateError:
    source = f" for camera {count.camera!r}" if count.camera else ""
    source = " for the trap" if count.method == "trap" else source
    return EstimateError(f"the night of {count.night} is listed twice{source}", row=row)


def _check_rows(counts: Sequence[NightCount]) -> None:
    listed = set()
    for row, c in enumerate(counts):
        _check_count(c.count, row)
        _check_count(c.seen, row)
        if c.method not in ("video", "visual", "trap"):
            raise EstimateError(f"the method {c.method!r} is not video, visual or trap", row=row)
        if c.method == "trap" and c.count is None:
            continue
        if c.method == "trap" and (c.count or 0) < 0:
            raise EstimateError(f"the catch {c.count:g} is negative", row=row)
        key = (c.night, c.method, None if c.method == "trap" else c.camera or None)
        if key in listed:
            raise _listed_twice(c, row)
        listed.add(key)


def season_nights(counts: Sequence[Counted], first: date | None, last: date | None) -> list[date]:
    """Every night from `first` to `last`, which by default are the counts' own."""
    rows = {
        c.night: row
        for row, c in enumerate(counts)
        if (first or c.night) <= c.night <= (last or c.night)
    }
    if first and last and last < first:
        raise EstimateError(f"the season's last night, {last}, is before its first, {first}")
    if not any(c.count is not None and c.night in rows for c in counts):
        raise EstimateError("no night of the season has a count")
    listed = sorted(rows)
    if not (first and last):
        for at, (before, after) in enumerate(pairwise(listed), start=1):
            if (after - before).days > LONGEST_SILENCE_NIGHTS:
                raise EstimateError(
                    f"no night is listed between {before} and {after}: correct the date, or "
                    "estimate each season apart (--by)",
                    row=rows[before if at < len(listed) / 2 else after],
                )
    first, last = first or listed[0], last or listed[-1]
    if (last - first).days >= LONGEST_SEASON_NIGHTS:
        raise EstimateError(f"{first} to {last} is over {LONGEST_SEASON_NIGHTS:,} nights")
    return [first + timedelta(days) for days in range((last - first).days + 1)]


def _one_method(
    rows: dict[int, NightCount], method: str | None, warnings: list[str]
) -> dict[int, NightCount]:
    video, visual = (
        [c for c in rows.values() if c.method == name and c.count is not None]
        for name in ("video", "visual")
    )
    if method and not (video if method == "video" else visual):
        raise EstimateError(f"no night has a {method} count")
    if not method and video and visual:
        same_stations = len({c.camera for c in video + visual if c.camera}) <= 1 or (
            all(c.camera for c in video + visual)
            and {c.camera for c in visual} <= {c.camera for c in video}
        )
        video_nights, visual_nights = {c.night for c in video}, {c.night for c in visual}
        if same_stations and not video_nights & visual_nights:
            return rows
        method, other = "video", "visual"
        if len(visual_nights) > len(video_nights):
            method, other = other, method
        warnings.append(
            f"video and visual counts see the same fish, so only the {method} counts are used; "
            f"--method {other} gives the other estimate"
        )
    method = method or ("visual" if visual else "video")
    return {row: c for row, c in rows.items() if c.method == method}


def _reviewer_cvs(
    given: float | Mapping[str, float], cameras: Sequence[str], warnings: list[str]
) -> dict[str, float]:
    known = dict(given) if isinstance(given, Mapping) else dict.fromkeys(cameras, given)
    for cv in known.values():
        if not 0 <= cv <= 2:  # Two reviewers cannot differ by more than a CV of √2.
            raise EstimateError(f"the reviewer CV is {cv:g}; give a fraction, such as 0.1 for 10%")
    mean = math.fsum(known.values()) / len(known) if known else 0.0
    if known and (lacking := [name for name in cameras if name and name not in known]):
        warnings.append(f"cameras {lacking} have no reviewer CV and take the others' mean")
    return {name: known.get(name, mean) for name in cameras}
