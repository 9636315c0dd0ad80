"""A camera's own process. Its settings come on standard input; it reports on standard output."""

import itertools
import logging
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import partial

import cv2
import msgspec

from device.runtime.memory import give_back_freed_memory
from device.runtime.workers import Failure, WorkerConfig, WorkerReport
from device.sources.cameras.check import check_view_fits_files
from device.sources.cameras.cutter import Cutter
from device.sources.cameras.drivers import open_driver
from device.sources.cameras.files import Files
from device.sources.cameras.live import Live
from device.sources.context import OutboxContext
from device.storage.data_folder import claim_camera
from device.storage.library import Library
from device.system.clock import read_setting, uptime_s
from fieldrecords.records.base import to_us

_NEWS_EVERY_S = 0.5
_NEWS_PER_TRIM = 4
_LAST_WORDS_S = 8.0  # to store what is in hand, once told to stop
# A live camera's newest video is not in its file yet, and another fish may come to share the clip.
_UNWRITTEN_S = 8.0
_CLIPS_AFTER_FAILURE_S = 5.0
_END_OF_TIME_MS = 2**62


class _Reporter(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        # A library that prints must not be taken for news.
        self._pipe = os.fdopen(os.dup(1), "wb", buffering=0)
        os.dup2(2, 1)
        self._writing = threading.Lock()

    def tell(self, report: WorkerReport) -> None:
        with self._writing, suppress(OSError):
            self._pipe.write(msgspec.json.encode(report) + b"\n")

    def emit(self, record: logging.LogRecord) -> None:
        self.tell(WorkerReport(logged=(record.levelno, record.getMessage())))


def serve(config: WorkerConfig, context: OutboxContext) -> None:
    camera, library = config.camera, Library(config.data)
    if camera.driver == "files":
        if config.on_trial:
            check_view_fits_files(camera)
        context.status.proven = True
        Files(camera, library, Cutter(config.data, camera, lambda: _END_OF_TIME_MS)).run(context)
        return
    outbox = config.outbox()

    def recorded_to_ms() -> int:
        setting = read_setting(outbox, config.boot)
        if setting is None or not setting.known:
            return 0
        return to_us(setting.time_at(uptime_s() - _UNWRITTEN_S)) // 1000

    cutter = Cutter(config.data, camera, recorded_to_ms)
    cutter.start()
    try:
        Live(camera, library, open_driver).run(context)
    except Exception:
        # What a broken camera recorded before it broke can still be asked for.
        context.beat()
        cutter.finish(_CLIPS_AFTER_FAILURE_S)
        raise


def _report_until_stopped(context: OutboxContext, reporter: _Reporter) -> None:
    for number in itertools.count():
        if context.stop.wait(_NEWS_EVERY_S):
            break
        reporter.tell(WorkerReport(context.status))
        if number % _NEWS_PER_TRIM == 0:
            give_back_freed_memory()
    time.sleep(_LAST_WORDS_S)
    os._exit(1)


def _stop_when_the_unit_does(context: OutboxContext) -> None:
    while os.read(0, 1):
        pass
    context.stop.set()


def main() -> None:
    for sent_to_the_group in (signal.SIGINT, signal.SIGTERM):  # the unit says when to stop
        signal.signal(sent_to_the_group, signal.SIG_IGN)
    reporter = _Reporter()
    logging.basicConfig(handlers=[reporter])
    logging.getLogger("device").setLevel(logging.INFO)
    cv2.setNumThreads(0)
    try:
        config: WorkerConfig = pickle.load(sys.stdin.buffer)
        context = OutboxContext(
            config.camera.name, config.outbox(), config.boot, draining=config.draining
        )
        threading.Thread(
            target=_report_until_stopped, args=[context, reporter], daemon=True
        ).start()
        threading.Thread(target=_stop_when_the_unit_does, args=[context], daemon=True).start()
        # Never closed: the lock must last as long as the process, however that ends.
        _lock = claim_camera(config.locks, config.camera.name, context.wait)
        context.run(partial(serve, config))
    except Exception as error:
        reporter.tell(WorkerReport(failure=Failure.of(error)))
        os._exit(1)
    os._exit(0)  # a stuck driver's thread, or its exit handler, must not keep the process
