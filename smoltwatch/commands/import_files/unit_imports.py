"""Brings a unit's data folder to the office by hand, with the records that it would send."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from device.card import is_data_folder, open_card
from fieldrecords.errors import InputError
from fieldrecords.records.base import Record
from fieldrecords.site import Site
from ingest.footage.clips import keep_clip
from ingest.footage.originals import note_originals
from ingest.store import Store

__all__ = ["UnitWork", "is_data_folder", "read_data_folder"]


@dataclass(frozen=True)
class UnitWork:
    """Store `records` as `unit`'s, and then call `keep_video`, which says how many clips."""

    unit: str
    records: Iterable[Record]
    keep_video: Callable[[Store], int]
    warnings: list[str]  # complete once the records have been read


@contextmanager
def read_data_folder(site: Site, path: Path) -> Iterator[UnitWork]:
    with open_card(path, [(site.name, unit) for unit in site.units]) as card:
        unit = card.outbox.unit
        if card.outbox.site != site.name:
            raise InputError(f"{path}: its unit is of the site {card.outbox.site}, not {site.name}")
        cameras = site.unit(unit).cameras

        def keep_video(store: Store) -> int:
            for name in cameras:
                reels = [reel for camera, reel in card.segments if camera == name]
                note_originals(store, site.name, f"{unit}/{name}", reels)
            clips = (clip for clip in card.clips if clip.info.camera in cameras)
            return len([keep_clip(store, site.name, unit, clip.info, clip.path) for clip in clips])

        yield UnitWork(unit, card.records(), keep_video, card.warnings)
