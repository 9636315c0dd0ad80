"""What goes into the best estimate: every count of every night, each with its own error."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from estimators.errors import EstimateError
from estimators.season import LARGEST_COUNT, Method, NightCount

# Smolts drop in small schools, so a timed count varies three times as much as lone fish would.
SCHOOL_FISH = 3.0
# The variance of a night's bursts as a share of its count squared, from Chignik's counts of 10
# and 60 minutes an hour: `estimators.planning.minutes` has it as 0.07, over eight hours.
BURSTS = 0.009


@dataclass(frozen=True)
class Reading:
    """One camera's, observer's or trap's net fish on a night. A `count` of None is unsampled.

    "video" is a machine's count, and "visual" a count by people. Cameras of one method watch
    different parts of the sill. The other fields matter only for a count that is not exact:

        seen        the fish that were really counted, where `count` was expanded from them
        watched     the share of the night's fish that pass in the time that was watched
        se          the expansion's own standard error; by default, that of timed counts
        pattern_se  its error from the hourly pattern, which all nights share
        guessed     the fish of `count` that are put in hours that were never watched
        machine_se  what is left of a machine's error after a check; None if it is unchecked
        in_service  False where the camera was not meant to be there, and is not missed
    """

    night: date
    count: float | None
    camera: str | None = None
    method: Method = "visual"
    seen: float | None = None
    watched: float = 1.0
    se: float | None = None
    pattern_se: float = 0.0
    guessed: float = 0.0
    machine_se: float | None = None
    in_service: bool = True

    @property
    def fish_seen(self) -> float:
        """`seen`, or the count where that is not given."""
        return (self.count or 0.0) if self.seen is None else self.seen

    @property
    def own_se(self) -> float:
        """`se`, or the error of counting for only the `watched` share of the night."""
        if self.se is not None or self.count is None:
            return self.se or 0.0
        fish = abs(self.count) + 0.5  # an empty sample does not prove an empty night
        return math.sqrt((1 / self.watched - 1) * (SCHOOL_FISH * fish + BURSTS * fish**2))

    def times(self, factor: float, machine_cv: float) -> "Reading":
        """A machine's count, corrected by a factor that is known to this CV."""
        if self.count is None:
            return self
        return replace(
            self,
            count=self.count * factor,
            seen=self.fish_seen,
            se=self.own_se * factor,
            pattern_se=self.pattern_se * factor,
            guessed=self.guessed * factor,
            machine_se=abs(self.count) * factor * machine_cv,
        )


def readings_of(counts: Sequence[NightCount]) -> list[Reading]:
    """A count that was expanded from fewer fish `seen` was watched for that share of its night.

    A timed count of no fish does not show its share, and takes the usual one.
    """

    def share(count: NightCount) -> float | None:
        if count.seen is None or count.count is None or count.method == "trap":
            return 1.0
        return min(1.0, count.seen / count.count) if count.seen * count.count > 0 else None

    timed = [share(count) for count in counts if count.seen and count.count]
    usual = statistics.median([part for part in timed if part] or [1.0])
    return [
        Reading(c.night, c.count, c.camera, c.method, c.seen, share(c) or usual) for c in counts
    ]


def check_readings(readings: Sequence[Reading]) -> None:
    listed = set()
    for row, r in enumerate(readings):
        for name in ("count", "seen", "guessed"):
            if not abs(getattr(r, name) or 0) <= LARGEST_COUNT:
                raise EstimateError(f"{name} is {getattr(r, name):g}, no number of fish", row=row)
        for name in ("se", "pattern_se", "machine_se"):
            if not 0 <= (getattr(r, name) or 0) <= LARGEST_COUNT:
                raise EstimateError(
                    f"{name} is {getattr(r, name):g}; it must be 0 or more", row=row
                )
        if r.count is not None and not 1e-6 <= r.watched <= 1:
            raise EstimateError(f"watched is {r.watched:g}; it must be above 0, up to 1", row=row)
        if r.method not in ("video", "visual", "trap"):
            raise EstimateError(f"the method {r.method!r} is not video, visual or trap", row=row)
        if r.method == "trap" and (r.count or 0) < 0:
            raise EstimateError(f"the catch {r.count:g} is negative", row=row)
        if (key := (r.night, r.method, None if r.method == "trap" else r.camera or None)) in listed:
            raise EstimateError(f"the night of {r.night} is listed twice", row=row)
        listed.add(key)
