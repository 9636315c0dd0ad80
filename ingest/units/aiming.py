"""Asks a camera for one full-size picture after another, for as long as a page is showing them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec

from fieldrecords.footage import FullPicture, Look, NoPicture
from fieldrecords.site import Site
from ingest.footage.pieces import keep_picture, picture_path
from ingest.store import Store
from ingest.units.heartbeats import last_heartbeats
from ingest.units.settings import takes_values

_WANTED, _ANSWERED = "aiming", "aiming-answer"
_FILE = "full-picture.jpg"
_WANTED_FOR = timedelta(seconds=12)  # after a page last asked
_APART_S = 2.0  # from one picture's coming to asking for the next
_ASK_AGAIN_S = 20.0  # with no answer, or none that has a picture


@dataclass(frozen=True)
class Answered:
    """What a camera last said."""

    picture: FullPicture | None = None
    received: datetime | None = None  # of the picture
    over_budget: bool = False


def want_pictures(store: Store, site: str, camera: str) -> None:
    """Of "unit/name", for the next few seconds."""
    now, until = datetime.now(UTC), store.state(_WANTED, site, camera, datetime)
    if until is None or abs(until - now - _WANTED_FOR) > _WANTED_FOR / 2:
        store.put_state(_WANTED, site, camera, now + _WANTED_FOR)


def last_answer(store: Store, site: str, camera: str) -> Answered:
    return store.state(_ANSWERED, site, camera, Answered) or Answered()


def note_drawn(store: Store, site: str, camera: str) -> None:
    """The camera's view has just been drawn on its last picture, and so is for that size."""
    last = last_answer(store, site, camera)
    if last.picture:
        picture = msgspec.structs.replace(last.picture, drawn=last.picture.size)
        store.put_state(_ANSWERED, site, camera, replace(last, picture=picture))


def full_picture_path(store: Store, site: str, camera: str) -> Path:
    unit, _, name = camera.partition("/")
    return picture_path(store, site, unit, name, _FILE)


class PictureAsker:
    """Asks again only once a picture has come, so that a slow link is never flooded."""

    def __init__(self, store: Store, tell: Callable[[str, str, Look], bool]) -> None:
        self._store, self._tell = store, tell
        self._due_s: dict[tuple[str, str], float] = {}

    def ask_due(self, site: Site) -> None:
        for camera, until in self._store.states(_WANTED, site.name, datetime).items():
            unit, _, name = camera.partition("/")
            if not timedelta(0) < until - datetime.now(UTC) <= _WANTED_FOR:
                self._store.put_state(_WANTED, site.name, camera, None)
            elif time.monotonic() >= self._due_s.get((site.name, camera), 0):
                heard = last_heartbeats(self._store, site.name).get(unit)
                if takes_values(heard) and self._tell(site.name, unit, Look(name)):
                    self._due_s[site.name, camera] = time.monotonic() + _ASK_AGAIN_S

    def hear(self, site: str, unit: str, message: FullPicture | NoPicture, jpeg: bytes) -> None:
        """Raises ValueError for what is no picture."""
        camera = f"{unit}/{message.camera}"
        if isinstance(message, FullPicture):
            keep_picture(self._store, site, unit, message.camera, jpeg, _FILE)
            answer = Answered(message, datetime.now(UTC))
            self._due_s[site, camera] = time.monotonic() + _APART_S
        else:
            answer = replace(last_answer(self._store, site, camera), over_budget=True)
        self._store.put_state(_ANSWERED, site, camera, answer)
