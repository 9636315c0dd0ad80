"""A unit's counter and receivers, each as a source that reads a serial port or a folder."""

from pathlib import Path

from device.sources.log_delivery import Delivery
from device.sources.log_folder import LogFolder
from device.sources.serial_log import SerialLog
from device.sources.source import Source
from fieldrecords.instruments import installed_at
from fieldrecords.site import Site

RAW_FOLDER = "raw"


def instrument_sources(site: Site, unit: str, data: Path) -> list[Source]:
    """Those with neither port nor folder are left out: their files are imported at the office."""
    sources: list[Source] = []
    for instrument in installed_at(site):
        delivery = Delivery(site, instrument)
        if instrument.unit == unit and instrument.settings.port:
            sources.append(SerialLog(instrument, delivery, data / RAW_FOLDER / instrument.name))
        elif instrument.unit == unit and instrument.settings.folder:
            sources.append(LogFolder(instrument, delivery, instrument.settings.folder))
    return sources
