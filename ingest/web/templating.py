"""The templates, and how they write numbers and times. The report uses them too."""

from datetime import UTC, date, datetime

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

NOTHING = "–"


def number(value: float | None, decimals: int = 0) -> str:
    return NOTHING if value is None else f"{value:z,.{decimals}f}"


def percent(share: float | None, decimals: int = 0) -> str:
    return NOTHING if share is None else f"{share:.{decimals}%}"


def day(value: date | None, year: bool = False) -> str:
    if value is None:
        return NOTHING
    return f"{value.day} {value:%b} {value.year}" if year else f"{value.day} {value:%b}"


@pass_context
def clock(context: Context, moment: datetime | None, pattern: str = "%Y-%m-%d %H:%M") -> str:
    """In the site's zone."""
    site = context.get("site")
    zone = site.place.zone if site else UTC
    return NOTHING if moment is None else moment.astimezone(zone).strftime(pattern)


@pass_context
def camera(context: Context, label: str) -> str:
    """Its title, if it has been given one."""
    site = context.get("site")
    return str(site.camera_title(label)) if site else label


def ago(moment: datetime | None) -> str:
    if moment is None:
        return "never"
    seconds = (datetime.now(UTC) - moment).total_seconds()
    for unit, length_s, from_s in (("days", 86400, 172_800), ("h", 3600, 5400), ("min", 60, 60)):
        if seconds >= from_s:
            return f"{seconds / length_s:.0f} {unit} ago"
    return "just now"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def sentence(text: str) -> str:
    """Messages are written to follow "warning:"; on a page they stand alone."""
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?", "!")) else ".")


TEMPLATES = Environment(
    loader=PackageLoader("ingest.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters["zip"] = zip
TEMPLATES.filters |= {
    function.__name__: function
    for function in (number, percent, day, clock, camera, ago, duration, sentence)
}
