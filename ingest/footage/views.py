"""The line at which a moment of video was counted, which is not today's if the camera has moved."""

from datetime import datetime

import msgspec

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.view import View
from ingest.settings import checked
from ingest.settings.history import history
from ingest.store import Store
from ingest.store.watching import Watch

_STATE = "video-view"


class DrawnView(msgspec.Struct, frozen=True):
    view: View
    size: tuple[int, int] | None  # of the picture on which it was drawn, if that is known
    version: int = 1


def note_view(store: Store, site: str, camera: str, settings_name: str, drawn: DrawnView) -> None:
    """For the counts at the office whose names begin with `settings_name`."""
    store.put_state(f"{_STATE}/{camera}", site, settings_name, drawn)


def view_at(store: Store, site: Site, label: str, start: datetime, end: datetime) -> DrawnView:
    """Of the longest watched stretch between these times."""
    if noted := store.states(f"{_STATE}/{label}", site.name, DrawnView):
        watch = Watch(store, site.name, label, start, end)
        watched, blind = watch.sight()
        pairs = watched.pairs() or [pair for each in blind.values() for pair in each.pairs()]
        longest = max(pairs, key=lambda pair: pair[1] - pair[0], default=None)
        counting = (longest and watch.count_at(sum(longest) // 2)) or ""
        for settings_name, drawn in noted.items():
            if counting.startswith(settings_name):
                return drawn
    camera = site.cameras[label]
    if camera.driver != "files":  # it was counted as it was filmed, with the settings of that day
        camera = _settings_at(store, site, start).cameras.get(label, camera)
    return DrawnView(camera.view, camera.size)


def _settings_at(store: Store, site: Site, moment: datetime) -> Site:
    since = [c.earlier for c in history(store, site) if c.time > moment and c.earlier is not None]
    try:
        return checked(since[-1], site.path) if since else site
    except InputError:  # today's checks may be stricter
        return site
