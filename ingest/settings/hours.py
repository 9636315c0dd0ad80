"""Suggests a site's counting hours from when its camera, or its crew, was watching."""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import datetime, time
from zoneinfo import ZoneInfo

_DAY_MINUTES = 1440
_SHORTEST_REST_MINUTES = 120  # with no longer pause than this, the watch was kept all day
_USUAL_SHARE = 0.9  # of all that was watched, which the hours must take in
_OVERRUN_S = 3  # a file that runs this much over has not filmed another minute


def usual_hours(
    spans: Iterable[tuple[datetime, float]], zone: ZoneInfo
) -> tuple[time, time] | None:
    """`spans` are starts and seconds. The result is to the minute; equal times are a whole day."""
    watched: set[int] = set()  # minutes on the site's clock, since the year 1
    for start, seconds in spans:
        local = start.astimezone(zone)
        first = local.toordinal() * _DAY_MINUTES + local.hour * 60 + local.minute
        minutes = math.ceil((local.second + seconds - _OVERRUN_S) / 60)
        watched.update(range(first, first + max(minutes, 1)))
    if not watched:
        return None
    # By most days, so that a test clip at noon does not stretch the night.
    days = Counter(minute % _DAY_MINUTES for minute in watched)
    most = max(days.values())
    usual = sorted(minute for minute, count in days.items() if 2 * count >= most)
    if sum(days[minute] for minute in usual) < _USUAL_SHARE * len(watched):
        usual = sorted(days)  # scattered clips, as from a camera that waits for movement
    following = [*usual[1:], usual[0] + _DAY_MINUTES]
    last, first = max(zip(usual, following, strict=True), key=lambda pair: pair[1] - pair[0])
    if first - last <= _SHORTEST_REST_MINUTES:
        return time(0), time(0)
    return _clock(first), _clock(last + 1)


def _clock(minute: int) -> time:
    return time(*divmod(minute % _DAY_MINUTES, 60))
