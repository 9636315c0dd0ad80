"""The clock time that a recorder wrote into a file's name or metadata."""

import re
from datetime import datetime

_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?:[-_ T.]{0,3}| at )"
    r"(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)(?:[._-]?(\d{6}|\d{3}))?(Z|[+-]\d\d:?\d\d)?(?!\d)"
)
# A camera whose clock was never set writes 1904, 1970 or 2000.
_FIRST_BELIEVABLE_YEAR = 2001


def time_in_name(name: str) -> datetime | None:
    """Reads 20260512_210000, 2026-05-12T21-00-00Z and the like. Naive if it names no zone."""
    for found in _IN_NAME.finditer(name):
        year, month, day, hour, minute, second, fraction, zone = found.groups("")
        # In 210000-0500 the tail is a zone; in 21-00-00-0001 it is a serial number.
        zone = zone if zone == "Z" or zone.endswith(("00", "30", "45")) else ""
        text = f"{year}-{month}-{day}T{hour}:{minute}:{second}.{fraction or 0}{zone}"
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            continue
    return None


def time_in_metadata(metadata: dict[str, str]) -> datetime | None:
    for key, value in metadata.items():
        if key.lower() == "creation_time":
            try:
                created = datetime.fromisoformat(value)
            except ValueError:
                return None
            return created if created.year >= _FIRST_BELIEVABLE_YEAR else None
    return None
