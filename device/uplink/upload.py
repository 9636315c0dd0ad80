"""Sends clips and pictures to the office: a piece at a time, and within the day's budget."""

import hashlib
import logging
import queue
import time
from collections.abc import Callable, Collection
from contextlib import suppress

from device.storage.library import Library, WaitingClip
from device.storage.looks import LookRequest
from fieldrecords.footage import (
    PIECE_BYTES,
    Answer,
    Look,
    NoPicture,
    Picture,
    Piece,
    Receipt,
    Request,
    pack,
)

log = logging.getLogger(__name__)

PICTURE_FILE = "picture.jpg"
PICTURE_EVERY_S = 3600.0
# The wait for a receipt follows the link's speed. A piece takes 40 s at 10 kbit/s.
_RECEIPT_WAIT_S = (5.0, 160.0)
_WAIT_ROUND_TRIPS = 6
_ENVELOPE_BYTES = 600  # MQTT, TLS and TCP round a piece, and its receipt
_INBOX = 1000
_LEFT_BY_AIMING = 0.25  # of the day's budget, for the evening's clips


class Upload:
    def __init__(
        self,
        library: Library,
        cameras: Collection[str],
        send: Callable[[bytes], bool],
        budget_bytes: float,
        today: Callable[[], str],
    ) -> None:
        """`send` waits behind records, and returns False if the message did not go."""
        self.over_budget = False
        self.work_done = 0  # rises with each piece that arrives and each request that is answered
        self._library, self._cameras, self._send = library, cameras, send
        self.budget_bytes, self._today = budget_bytes, today
        self._inbox: queue.Queue[Request | Look | Receipt] = queue.Queue(_INBOX)
        self._place: tuple[str, int] | None = None  # a clip's digest, and what the office has
        self._wait_s = 4 * _RECEIPT_WAIT_S[0]
        self._pictures: dict[str, tuple[float, int]] = {}  # when each was sent, and which
        self._looks: dict[str, LookRequest] = {}  # that each camera has yet to answer

    def hear(self, message: Request | Look | Receipt) -> None:
        """From any thread. What does not fit is dropped, and the office will repeat it."""
        with suppress(queue.Full):
            self._inbox.put_nowait(message)

    def renew_picture(self, camera: str) -> None:
        """Its next small picture goes at once, since the last may show an old sill."""
        with suppress(OSError):
            (self._library.folder(camera) / PICTURE_FILE).unlink()
        self._pictures.pop(camera, None)

    @property
    def has_mail(self) -> bool:
        return self._inbox.unfinished_tasks > 0

    def step(self) -> bool:
        """Sends what is next. False if there was nothing, or it did not arrive."""
        self._read_inbox(0)
        for request in self._library.served_requests():
            if self._send(pack(Answer(request))):
                self._library.forget_request(request)
                self.work_done += 1
        for camera in self._cameras:
            self._send_full_picture(camera)
            self._send_picture(camera)
        clip = next(self._library.clips(limit=1), None)
        return clip is not None and self._send_piece(clip)

    def _send_piece(self, clip: WaitingClip) -> bool:
        known = self._place[1] if self._place and self._place[0] == clip.sha256 else None
        try:
            with clip.path.open("rb") as file:
                digest = clip.sha256 if known else hashlib.file_digest(file, "sha256").hexdigest()
                damaged = digest != clip.sha256
                file.seek(known or 0)
                # The office may have most of a long clip from before, so that is asked first.
                asking = known is None and clip.size > PIECE_BYTES
                content = b"" if asking else file.read(min(PIECE_BYTES, self._room_bytes()))
        except FileNotFoundError:
            damaged = True
        if damaged:  # by the card; the office can ask for the span again
            self._library.drop_clip(clip)
            return True
        self._place = None
        piece = Piece(clip.info, clip.sha256, clip.size, known or 0)
        self.over_budget = not self._room_bytes()
        if self.over_budget or not self._spend(pack(piece, content)):
            return False
        sent_s = time.monotonic()
        receipt = self._read_inbox(self._wait_s, clip.sha256)
        fitting_s = _WAIT_ROUND_TRIPS * (time.monotonic() - sent_s)
        least_s, most_s = _RECEIPT_WAIT_S
        self._wait_s = min(max(fitting_s, self._wait_s / 2, least_s), most_s)
        if receipt is None:
            return False
        self.work_done += 1
        if receipt.refused:
            log.warning("the office refused the clip %s", clip.path.name)
        if receipt.refused or receipt.have >= clip.size:
            self._library.drop_clip(clip)
        else:
            self._place = clip.sha256, receipt.have
        return True

    def _room_bytes(self) -> int:
        """What the next piece may hold."""
        left = self.budget_bytes - self._library.uploaded_bytes(self._today())
        return max(round(left) - 2 * _ENVELOPE_BYTES, 0)

    def _spend(self, message: bytes) -> bool:
        sent = self._send(message)
        if sent:
            self._library.note_upload(self._today(), len(message) + _ENVELOPE_BYTES)
        return sent

    def _read_inbox(self, wait_s: float, sha256: str | None = None) -> Receipt | None:
        until = time.monotonic() + wait_s
        with suppress(queue.Empty):
            while True:
                message = self._inbox.get(timeout=max(until - time.monotonic(), 0))
                try:
                    if isinstance(message, Request):
                        self._take(message)
                    elif isinstance(message, Look):
                        self._ask_camera(message.camera)
                    elif message.sha256 == sha256:
                        return message
                finally:
                    self._inbox.task_done()
        return None

    def _take(self, request: Request) -> None:
        if request.camera in self._cameras:  # otherwise it stays open, for a run that has it
            self._library.take_request(request)

    def _ask_camera(self, camera: str) -> None:
        if camera in self._cameras:
            self._looks[camera] = LookRequest(self._library.folder(camera), "office")
            self._looks[camera].ask()

    def _send_full_picture(self, camera: str) -> None:
        if camera in self._looks and (message := self._looks[camera].collect()):
            del self._looks[camera]
            fits = len(message) <= self._room_bytes() - _LEFT_BY_AIMING * self.budget_bytes
            self._spend(message if fits else pack(NoPicture(camera)))

    def _send_picture(self, camera: str) -> None:
        sent_s, sent_version = self._pictures.get(camera, (-PICTURE_EVERY_S, 0))
        if time.monotonic() - sent_s < PICTURE_EVERY_S:
            return
        path = self._library.folder(camera) / PICTURE_FILE
        with suppress(FileNotFoundError):
            version, jpeg = path.stat().st_mtime_ns, path.read_bytes()
            fits = len(jpeg) <= min(PIECE_BYTES, self._room_bytes())
            if version != sent_version and fits and self._spend(pack(Picture(camera), jpeg)):
                self._pictures[camera] = time.monotonic(), version
