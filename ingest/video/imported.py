"""Video that `smoltwatch import` counted, which the pages can offer to count again."""

import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from fieldrecords.records.base import from_us
from fieldrecords.site import Site
from ingest.footage.originals import originals_of
from ingest.store import Store
from ingest.store.calendar import around_season
from ingest.video.batches import batches, video_folder

_MOST_FOLDERS = 5  # more are a card's folders by date, and are offered as the one that holds them


@dataclass(frozen=True)
class ImportedFolder:
    camera: str
    folder: Path
    starts: dict[str, datetime]  # by file


def imported_folders(store: Store, site: Site) -> list[ImportedFolder]:
    """Of this season, and in no batch. Recordings from a unit's data folder are left out."""
    taken = [video_folder(store, b).resolve() for b in batches(store) if b.site == site.name]
    opens, closes = around_season(site)
    found = []
    for camera in site.cameras:
        folders: dict[Path, dict[str, datetime]] = {}
        for reel in originals_of(store, site.name, camera):
            if opens <= (start := from_us(reel.start_ms * 1000)) < closes:
                folders.setdefault(Path(reel.path).parent, {})[reel.path] = start
        folders = {
            folder: starts
            for folder, starts in folders.items()
            if folder.is_dir() and not any(map(folder.is_relative_to, taken))
            if not any((above / "outbox.sqlite").exists() for above in folder.parents)
        }
        if len(folders) > _MOST_FOLDERS:
            with suppress(ValueError):  # on different drives
                every = {file: start for some in folders.values() for file, start in some.items()}
                folders = {Path(os.path.commonpath(list(folders))): every}
        found += [ImportedFolder(camera, folder, starts) for folder, starts in folders.items()]
    return found
