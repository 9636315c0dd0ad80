"""Keeps the settings that the office has sent, and puts each camera's model where it finds it."""

import logging
from contextlib import suppress
from pathlib import Path

from device.sources.cameras.plan import MODEL_FILE
from device.storage.library import VIDEO_FOLDER
from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.unit_settings import (
    LONGEST_REFUSAL,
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


class SettingsKeeper:
    """What the office sends comes before the site file. What is refused changes nothing."""

    def __init__(self, site: Site, unit: str, data: Path) -> None:
        self._cameras, self._data = site.unit(unit).cameras, data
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

    def apply(self) -> None:
        """Call it before the cameras start, and then often. It works only when there is news."""
        payload = self._heard or b""
        if payload == self._applied:
            return
        if payload and payload != self._stored:
            write_whole(self._data / SETTINGS_FILE, payload)
            self._stored = payload
        settings = unpack_settings(payload) if payload else UnitSettings()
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
        revision = revision_of(payload) if settings.cameras else ""
        self.held, self._applied = SettingsHeld(VERSION, revision, models, refused), payload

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
