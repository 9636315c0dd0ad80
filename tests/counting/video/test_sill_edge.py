"""Finding the sill in a picture of the river's bed."""

import cv2
import numpy as np
import pytest

from counting.video.footage import open_footage
from counting.video.sill_edge import find_sill


def bed(folder, *lines, white_below=None):
    gravel = cv2.GaussianBlur(np.random.default_rng(1).normal(120, 40, (240, 320)), (0, 0), 2)
    if white_below:
        gravel[white_below:] = 220
    for x1, y1, x2, y2 in lines:
        cv2.line(gravel, (x1, y1), (x2, y2), 80, 5)
    cv2.imwrite(str(folder / "1.png"), gravel.astype(np.uint8))
    return open_footage(folder, 5)


@pytest.mark.parametrize(
    ("sill", "flow"),
    [((0, 160, 320, 160), "down"), ((0, 60, 320, 150), "up"), ((230, 0, 200, 240), None)],
)
def test_a_sill_is_found_where_it_lies(tmp_path, sill, flow):
    assert find_sill(bed(tmp_path, sill), flow) == pytest.approx(sill, abs=3)


def test_the_lip_is_preferred_to_the_white_water_below_it(tmp_path):
    lip = (0, 140, 320, 140)
    assert find_sill(bed(tmp_path, lip, white_below=160), "down") == pytest.approx(lip, abs=3)
    assert find_sill(bed(tmp_path, white_below=160), "down")[1] == pytest.approx(160, abs=3)


@pytest.mark.parametrize(
    "lines",
    [
        [],
        [(160, 0, 160, 240)],  # along the flow
        [(0, 120, 110, 120)],  # a branch
        [(0, y, 320, y) for y in range(20, 240, 40)],  # planks
    ],
)
def test_nothing_is_proposed_where_no_one_line_crosses_the_flow(tmp_path, lines):
    assert find_sill(bed(tmp_path, *lines), "down") is None


def test_a_masked_line_is_passed_over(tmp_path):
    footage = bed(tmp_path, (0, 70, 320, 70), (0, 160, 320, 160))
    assert find_sill(footage, "down", ((0, 50, 320, 90),))[1] == pytest.approx(160, abs=3)
