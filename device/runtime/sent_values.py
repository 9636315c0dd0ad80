"""The site file's values that the office has changed: which are in force, and which on trial.

Each camera's values are taken or refused together, and so are those of the whole unit. A camera's
are kept only once it has worked with them. The later edit wins: a value that is changed in the
unit's own site file takes the place of the one that the office sent before.
"""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import msgspec

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.site.sendable import camera_of, digest_of, sendable_values, with_values
from fieldrecords.unit_settings import SentValue
from fieldrecords.whole_file import write_whole

log = logging.getLogger(__name__)

VALUES_FILE = "office-values.json"
_CUT_SHORT = "the unit stopped while it was trying them"

Sent = Mapping[str, SentValue]
# Asked of a camera by name: True if it works, why if it fails, and None until that is known.
Verdict = Callable[[str], bool | str | None]


class _Taken(msgspec.Struct):
    sent: SentValue
    own: Any  # what the unit's site file said at the time
    in_force: bool = True


class _Refusal(msgspec.Struct):
    of: str  # the digest of what was refused, which is not tried again
    cause: str


class _Kept(msgspec.Struct):
    v: int = 1
    taken: dict[str, _Taken] = {}
    refused: dict[str, _Refusal] = {}  # by camera, or "" for the whole unit


class SentValues:
    def __init__(self, site: Site, unit: str, data: Path) -> None:
        self._own_site, self._unit, self._path = site, unit, data / VALUES_FILE
        self._own = sendable_values(site, unit)
        self._trials: dict[str, Sent] = {}
        self._kept, self._saved = _Kept(), msgspec.json.encode(_Kept())
        self.site = site  # with the values that are in use
        try:
            saved = self._path.read_bytes()
            self._kept, self._saved = msgspec.json.decode(saved, type=_Kept), saved
            for key, taken in self._kept.taken.items():
                taken.in_force &= key in self._own and self._own[key] == taken.own
            self.site = self._site_with()
        except FileNotFoundError:
            pass
        except (OSError, ValueError) as error:
            log.warning("cannot use %s, so the site file's values stand: %s", self._path, error)
            self._kept = _Kept()

    @property
    def in_force(self) -> dict[str, Any]:
        return {key: each.sent.value for key, each in self._kept.taken.items() if each.in_force}

    @property
    def trying(self) -> list[str]:
        """The cameras that are on trial."""
        return list(self._trials)

    @property
    def refusals(self) -> list[str]:
        return [
            f"camera {camera}: {refusal.cause}" if camera else refusal.cause
            for camera, refusal in self._kept.refused.items()
            if camera not in self._trials
        ]

    def judge(self, verdict: Verdict) -> None:
        """Ends each trial that has a verdict. Its camera must have been started with `site`."""
        for camera in list(self._trials):
            if (found := verdict(camera)) is None:
                continue
            news = self._trials.pop(camera)
            if isinstance(found, str):
                self._refuse(camera, self._kept.refused[camera].of, found)
                self.site = self._site_with()
            else:
                self._take(camera, news)

    def offer(self, sent: Sent) -> None:
        """What is new in it is refused, taken, or put on trial. Call `save` before using `site`."""
        cameras = dict.fromkeys(map(camera_of, sent))
        for gone in self._kept.refused.keys() - cameras.keys() - self._trials.keys():
            del self._kept.refused[gone]
        for camera in [each for each in cameras if each not in self._trials]:
            taken, refusal = self._kept.taken, self._kept.refused.get(camera)
            news = {
                key: value
                for key, value in sent.items()
                if camera_of(key) == camera and (key not in taken or taken[key].sent != value)
            }
            if news and not (refusal and refusal.of == digest_of(news)):
                self._try(camera, news)

    def save(self) -> None:
        if (kept := msgspec.json.encode(self._kept)) != self._saved:
            write_whole(self._path, kept)
            self._saved = kept

    def _try(self, camera: str, news: Sent) -> None:
        try:
            site = self._site_with(news)
        except InputError as error:
            self._refuse(camera, digest_of(news), str(error))
            return
        differs = sendable_values(site, self._unit) != sendable_values(self.site, self._unit)
        self.site = site
        if camera and differs:
            # Noted as refused beforehand, so that values which bring the unit down are not kept.
            self._kept.refused[camera] = _Refusal(digest_of(news), _CUT_SHORT)
            self._trials[camera] = news
        else:
            self._take(camera, news)

    def _take(self, camera: str, news: Sent) -> None:
        log.info("took settings from the office: %s", ", ".join(news))
        self._kept.refused.pop(camera, None)
        self._kept.taken |= {key: _Taken(sent, self._own[key]) for key, sent in news.items()}

    def _refuse(self, camera: str, digest: str, cause: str) -> None:
        log.warning("refused the office's settings, and keeps the last good ones: %s", cause)
        self._kept.refused[camera] = _Refusal(digest, cause)

    def _site_with(self, *more: Sent) -> Site:
        values = self.in_force
        for news in (*self._trials.values(), *more):
            values |= {key: sent.value for key, sent in news.items()}
        return with_values(self._own_site, self._unit, values)
