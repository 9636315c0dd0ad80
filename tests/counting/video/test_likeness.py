"""Telling a copy from other moments of the same river, and from another camera's."""

from contextlib import closing

import cv2
import numpy as np
import pytest

from counting.video.files.h264 import H264File
from counting.video.likeness import Reading, find_copies, show_the_same

SECONDS = 12


def film(path, *, fish=1, bed=0, from_s=0, fps=5, side=96, crf=18):
    """A still bed, a large clock that ticks alike in every file, and a dark spot for a fish."""
    stones = np.random.default_rng(bed).integers(90, 170, (8, 8), np.uint8)
    with closing(H264File(path, (side, side), fps, crf=crf)) as file:
        for number in range(SECONDS * fps):
            t, picture = from_s + number / fps, cv2.resize(stones, (96, 96))
            cv2.putText(picture, f"{int(t):02}" * 5, (0, 10), 0, 0.45, 255, 2)
            if fish:
                cv2.circle(picture, (25 * fish, 20 + round(5 * t)), 4, 20, -1)
            file.add(number * 1000 / fps, cv2.resize(picture, (side, side)))
    return Reading(path, SECONDS)


@pytest.mark.parametrize(
    ("other", "later_s", "same"),
    [
        ({"crf": 30, "side": 64}, 0, True),
        ({"fps": 10}, 0, True),
        ({"from_s": 2.6}, 2, True),
        ({"bed": 1, "fish": 0}, 0, False),
        ({"fish": 3}, 0, False),
    ],
)
def test_whether_two_files_show_the_same(tmp_path, other, later_s, same):
    one, two = film(tmp_path / "a.mp4"), film(tmp_path / "b.mp4", **other)
    assert show_the_same(one, two, later_s, 1) is same


def test_a_clock_in_still_water_does_not_make_a_copy(tmp_path):
    files = [film(tmp_path / f"weir{tail}.mp4", fish=0) for tail in ("", " 2")]
    assert show_the_same(*files, 0, 1) is None and not list(find_copies(files))


def test_copies_are_found_by_name_and_confirmed_by_their_pictures(tmp_path):
    files = [
        film(tmp_path / "weir.mp4"),
        film(tmp_path / "weir (2).mp4", fish=3),
        film(tmp_path / "Copy of weir.mp4", crf=26),
    ]
    assert list(find_copies(files)) == [(0, 2)]
