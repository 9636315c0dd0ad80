"""Finds the video that a unit counted from files on this machine, once the unit has exited."""

import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from fieldrecords.footage import Reel
from fieldrecords.records.watch import LONGEST_SPAN, Span
from fieldrecords.site import Site
from ingest.store import Store

if TYPE_CHECKING:
    from counting.video.listing import Header, Video

_LOOK_EVERY_S = 30.0
_SLACK = timedelta(seconds=3)


class SourceFiles:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._headers: dict[tuple[Path, float | None], Header] = {}
        self._found: dict[tuple[str, str], tuple[float, list[Reel]]] = {}

    def reels(self, site: Site, label: str) -> list[Reel]:
        camera = site.cameras.get(label)
        if not (camera and camera.driver == "files" and camera.path.exists()):
            return []
        known = self._found.get((site.text, label))
        if not known or time.monotonic() - known[0] > _LOOK_EVERY_S:
            reels = self._look(site, label)
            known = self._found[site.text, label] = time.monotonic(), reels
        return known[1]

    def _look(self, site: Site, label: str) -> list[Reel]:
        from counting.video.listing import Dating, date_videos, footage_in, read_header
        from counting.video.timeline.ledger import is_unchanged, reel_of

        camera, headers = site.cameras[label], []
        paths = footage_in(camera.path)
        for path in paths:
            if path.resolve().is_relative_to(camera.path.resolve()):
                header = self._headers.get((path, camera.fps))
                if not (header and is_unchanged(header)):
                    header = self._headers[path, camera.fps] = read_header(path, camera.fps)
                headers.append(header)
        # As the unit dates them: `start` overrules a single file, but not those of a folder.
        dating = Dating(site.place.window, site.place.season, camera.date_order, fps=camera.fps)
        if paths == [camera.path]:
            videos = date_videos(headers, replace(dating, start=camera.start))
        else:
            videos = date_videos(headers, replace(dating, otherwise=camera.start))
            videos = self._surely_dated(site, label, videos)
        return [reel_of(video, camera.fps) for video in videos if video.start]

    def _surely_dated(self, site: Site, label: str, videos: "list[Video]") -> "list[Video]":
        """Files timed by those before them would show the wrong moment if one has been deleted."""
        named = [video for video in videos if video.basis in ("name", "metadata")]
        end = max((video.end for video in videos if video.end), default=None)
        if end is None or len(named) == len(videos):
            return named
        spans = self._store.read(
            site.name, Span, end - LONGEST_SPAN, end + LONGEST_SPAN, source=label
        )
        return named if any(span.end > end + _SLACK for _, _, span in spans) else videos
