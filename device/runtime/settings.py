"""Keeps the settings that the office has sent, and puts each camera's model where it finds it."""

import logging
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from device.runtime.sent_values import SentValues, Verdict
from device.sources.cameras.plan import MODEL_FILE
from device.storage.library import VIDEO_FOLDER
from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.site.sendable import digest_of, sendable_values
from fieldrecords.unit_settings import (
    LONGEST_REFUSAL,
    MOST_REFUSALS,
    VERSION,
    CameraSettings,
    SettingsHeld,
    UnitSettings,
    revision_of,
    unpack_settings,
)
from fieldrecords.whole_file import write_whole

log = logging.getLogger(__name__)

SETTINGS_FILE = "office-settings"  # the message, as it came
_ONLY_DRAINS = "it runs with --drain, which keeps the settings that it started with"


class SettingsKeeper:
    """What the office sends comes before the site file. What is refused changes nothing."""

    def __init__(self, site: Site, unit: str, data: Path, *, draining: bool = False) -> None:
        self._unit, self._data, self._draining = unit, data, draining
        self._values = SentValues(site, unit, data)
        self.site = self._values.site  # with the values to use now
        self._cameras = self.site.unit(unit).cameras
        self.held = SettingsHeld(VERSION)
        self._heard: bytes | None = None
        self._applied: bytes | None = None
        with suppress(OSError, ValueError):  # the office sends them again
            self.hear((data / SETTINGS_FILE).read_bytes())
        self._stored: bytes | None = self._heard

    def hear(self, payload: bytes) -> None:
        """May be called on any thread. Raises ValueError for a message that cannot be read."""
        unpack_settings(payload)
        self._heard = payload

    def is_trying(self, camera: str) -> bool:
        return camera in self._values.trying

    def apply(self, verdict: Verdict = lambda _camera: None) -> None:
        """Call it before the cameras start, and then often. It works only when there is news.

        Whenever `site` has changed, start the cameras with it before calling this again.
        """
        payload, values = self._heard or b"", self._values
        if payload == self._applied and not self.held.trying:
            return
        self._applied = None  # until all is stored, which a full card may prevent
        if payload and payload != self._stored:
            write_whole(self._data / SETTINGS_FILE, payload)
            self._stored = payload
        settings = unpack_settings(payload) if payload else UnitSettings()
        if values.site is self.site:
            values.judge(verdict)
        if not self._draining:
            values.offer(settings.values)
        values.save()
        self.site, self._cameras = values.site, values.site.unit(self._unit).cameras
        in_use, refusals = sendable_values(self.site, self._unit), values.refusals
        if self._draining and any(in_use.get(k) != v.value for k, v in settings.values.items()):
            refusals = [_ONLY_DRAINS]
        self.held = replace(
            self._take_models(settings),
            revision="" if settings.is_empty else revision_of(payload),
            in_use=digest_of(in_use),
            trying=bool(values.trying),
            values_refused=tuple(text[:LONGEST_REFUSAL] for text in refusals[:MOST_REFUSALS]),
        )
        self._applied = payload

    def _take_models(self, settings: UnitSettings) -> SettingsHeld:
        """Each is checked against the view in use, which the office may just have changed."""
        refused = dict.fromkeys(settings.cameras, "the unit has no such camera")
        models = {}
        for name in self._cameras:
            refused.pop(name, None)
            try:
                model = self._take_model(name, settings.cameras.get(name, CameraSettings()))
            except InputError as error:
                model = self._model_it_had(name)
                log.warning("%s: %s; counting goes on as it was", name, error)
                refused[name] = str(error)[-LONGEST_REFUSAL:]
            if model:
                models[name] = model
        return SettingsHeld(VERSION, models=models, refused=refused)

    def _kept(self, camera: str) -> Path:
        return self._data / VIDEO_FOLDER / camera / MODEL_FILE

    def _take_model(self, name: str, sent: CameraSettings) -> str | None:
        """Returns the model's name."""
        camera, called = self._cameras[name], "the office's model"
        if sent.model is None and camera.model is None:
            self._kept(name).unlink(missing_ok=True)
            return None
        # Only now, since it brings NumPy into the unit's main process.
        from counting.video.learning.model import load_model, read_model

        if sent.model is not None:
            model = read_model(sent.model.encode(), called)
            model.check_for(camera.view, f"{called} {model.name}")
        else:
            assert camera.model
            model = load_model(camera.model, camera.view)
        if self._model_it_had(name) != model.name:
            model.save(self._kept(name))
        return model.name

    def _model_it_had(self, name: str) -> str | None:
        from counting.video.learning.model import load_model

        try:
            return load_model(self._kept(name), self._cameras[name].view).name
        except InputError:
            return None
