"""One simulated recording, pieces of it, and the fish that an office makes of their records."""

import functools
import tempfile
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import cv2

from counting.video.files.h264 import H264File
from fieldrecords.records.base import to_us
from fieldrecords.records.video import Passage
from ingest.store import Store
from ingest.store.watching import Watch
from tests.device.weir import SCENE, START

FPS = 5
RECORDING = replace(SCENE, duration_s=60, fish=10)
LOCAL_START = START.replace(tzinfo=None) - timedelta(hours=4)


@functools.cache
def _pictures():
    return [frame.image for frame in RECORDING.frames()]


@functools.cache
def _piece(start_s, end_s, scale, crf):
    pictures = _pictures()[round(start_s * FPS) : round(end_s * FPS)]
    size = RECORDING.width * scale, RECORDING.height * scale
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "piece.mp4"
        with closing(H264File(path, size, FPS, crf=crf)) as file:
            for number, picture in enumerate(pictures):
                file.add(number * 1000 / FPS, cv2.resize(picture, size))
        return path.read_bytes()


def write_piece(folder, start_s=0, end_s=60, tail="", *, scale=1, crf=18, name=None):
    """Named as a recorder would name it: for its start, to the second."""
    began = LOCAL_START + timedelta(seconds=start_s)
    path = folder / (name or f"{began:%Y%m%d_%H%M%S}{tail}.mp4")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(_piece(start_s, end_s, scale, crf))
    return path


def fish_in(store):
    """Seconds from the recording's start, of the passages that are in use."""
    watch = Watch(store, "betsie", "weir/A", None, None)
    passages = (row.record for row in store.read("betsie", Passage))
    kept = (p for p in passages if not watch.is_replaced(p.counting, to_us(p.time)))
    return [(passage.time - START).total_seconds() for passage in kept]


def in_use(records):
    """The same, of records in the order in which a unit made them."""
    with tempfile.TemporaryDirectory() as folder, closing(Store(Path(folder))) as store:
        store.add("betsie", "weir", records)
        return fish_in(store)
