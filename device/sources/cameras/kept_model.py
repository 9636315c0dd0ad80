"""The taught model that the unit has put by for a camera, which may change while it counts."""

from pathlib import Path

from counting.video.learning.model import TaughtModel, load_model
from device.sources.cameras.plan import MODEL_FILE, CameraPlan
from fieldrecords.errors import InputError


class KeptModel:
    def __init__(self, camera: CameraPlan, folder: Path) -> None:
        self._camera, self._path = camera, folder / MODEL_FILE
        self._seen: tuple[int, int] | None = None
        self._model: TaughtModel | None = None

    def current(self) -> TaughtModel | None:
        """None if there is none that can be used. The unit's main process reports why."""
        try:
            stat = self._path.stat()
            if self._seen != (stat.st_ino, stat.st_mtime_ns):
                self._seen = stat.st_ino, stat.st_mtime_ns
                self._model = load_model(self._path, self._camera.view)
        except OSError:
            self._seen = self._model = None
        except InputError:
            self._model = None
        return self._model
