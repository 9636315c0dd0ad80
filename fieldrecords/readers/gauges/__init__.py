"""River gauges' and temperature loggers' downloads, as each day's mean in m³/s and °C.

There is one file for each source, and the format is told from the content.
"""

from collections.abc import Callable
from datetime import tzinfo

from fieldrecords.errors import InputError
from fieldrecords.readers.gauges.hobo import read_hobo
from fieldrecords.readers.gauges.readings import Download, GaugeDays, daily_means
from fieldrecords.readers.gauges.usgs import read_usgs
from fieldrecords.readers.gauges.wsc import read_wsc
from fieldrecords.readers.sheets import SheetOptions, SheetQuestion

__all__ = ["GaugeDays", "GaugeError", "read_gauge"]

# Each gives None for a file that is not of its format.
_FORMATS: tuple[Callable[[bytes, str, SheetOptions], Download | None], ...] = (
    read_usgs,
    read_wsc,
    read_hobo,
)


class GaugeError(InputError):
    """The file is a gauge's download, and cannot be used as it stands."""


def read_gauge(content: bytes, name: str, zone: tzinfo, options: SheetOptions) -> GaugeDays | None:
    """None if it is no gauge's download. Days run from midnight to midnight in `zone`."""
    try:
        for read in _FORMATS:
            if download := read(content, name, options):
                return daily_means(download, name, zone)
    except SheetQuestion:
        raise
    except InputError as error:
        raise GaugeError(str(error)) from None
    return None
