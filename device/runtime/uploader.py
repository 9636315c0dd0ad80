"""Sends clips on a thread of its own, so that a slow link never holds up the unit."""

import threading

from device.runtime.chores import Chores
from device.uplink.link import Uplink
from device.uplink.upload import Upload


class Uploader:
    def __init__(self, upload: Upload, uplink: Uplink, idle_s: float) -> None:
        self._upload, self._uplink, self._idle_s = upload, uplink, idle_s
        self._thread = threading.Thread(target=self._work, name="upload", daemon=True)
        self._stopping = threading.Event()

    @property
    def started(self) -> bool:
        return self._thread.ident is not None

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def _work(self) -> None:
        chores = Chores()
        while not self._stopping.is_set():
            chores.do("upload", 0, self._send_some)
            self._stopping.wait(self._idle_s)

    def _send_some(self) -> None:
        while not self._stopping.is_set() and self._uplink.connected and self._upload.step():
            pass
