"""The time zone that a column's header names, as `Date/Time (UTC)` and `Time, GMT-07:00` do."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

LARGEST_OFFSET = timedelta(hours=14)
# Hours from UTC, by North American use. AST is left out: it is Alaska's to some, the Atlantic's
# to others.
ABBREVIATIONS = {
    **{"hst": -10, "akst": -9, "akdt": -8, "pst": -8, "pdt": -7, "mst": -7, "mdt": -6},
    **{"cst": -6, "cdt": -5, "est": -5, "edt": -4, "cet": 1, "cest": 2},
}

_OF_TIME = re.compile(r"(?i)date|time|hour|released|detected")
_ZONE = re.compile(
    r"(?i)(?:utc|gmt)(?: ?(?P<sign>[-+−]) ?(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?![a-z])"
    rf"|(?<![a-z])(?:(?P<short>{'|'.join(ABBREVIATIONS)})|(?P<local>local))(?![a-z])"
    r"|(?P<place>(?:America|Europe|Asia|Pacific|Atlantic|Australia|US|Canada)/[a-z_/]+)"
)


@lru_cache(maxsize=256)
def zone_in(header: str) -> tzinfo | None:
    found = _OF_TIME.search(header) and _ZONE.search(header)
    if not found or found["local"]:
        return None
    if found["short"]:
        return timezone(timedelta(hours=ABBREVIATIONS[found["short"].lower()]))
    if found["place"]:
        try:
            return ZoneInfo(found["place"])
        except (ZoneInfoNotFoundError, ValueError, OSError):
            return None
    offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
    if offset > LARGEST_OFFSET:
        return None
    return timezone(offset if found["sign"] == "+" else -offset) if offset else UTC


def without_zone(header: str) -> str:
    return _ZONE.sub("", header) if _OF_TIME.search(header) else header
