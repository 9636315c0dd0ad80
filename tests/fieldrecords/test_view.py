from dataclasses import replace
from pathlib import Path

import msgspec
import pytest

from counting.video.detection.strip import unmasked
from fieldrecords.errors import InputError
from fieldrecords.site import parse_site
from fieldrecords.view import View, describe, identity

OLD = View((0, 88.0, 240, 88), "down", 24, ((0, 0, 30, 12),))
SITE = """
[site]
name = "creek"
season = [2026-04-20, 2026-06-20]
timezone = "America/Detroit"
[units.north.cameras.A]
source = "simulator"
sill = [0, 88, 240, 88]
flow = "down"
fish_px = 24
"""


def test_an_overhead_view_keeps_the_names_that_the_first_release_gave_it():
    assert describe(OLD) == "down 0.0 88.0 240.0 88.0 24.0 0.0 0.0 30.0 12.0"
    assert msgspec.json.encode(identity(OLD)) == (
        b'{"sill":[0,88.0,240,88],"flow":"down","fish_px":24,"mask":[[0,0,30,12]],"mm_per_px":null}'
    )


def test_views_that_count_differently_have_different_names():
    two_boxes, polygon = ((0, 0, 9, 0), (9, 9, 0, 9)), ((0, 0, 9, 0, 9, 9, 0, 9),)
    views = [OLD, replace(OLD, view="side"), *(replace(OLD, mask=m) for m in (two_boxes, polygon))]
    assert len({describe(view) for view in views}) == 4
    assert len({repr(identity(view)) for view in views}) == 4


def test_a_site_file_gives_a_side_view_and_a_polygon():
    text = SITE + 'view = "side"\nmask = [[0, 0, 100, 0, 0, 100], [200, 0, 240, 10]]'
    view = parse_site(text, Path("site.toml")).cameras["north/A"].view
    used = unmasked(view, 240, 176)
    assert view.view == "side"
    assert (used[20, 20], used[80, 80], used[5, 220]) == (0, 255, 0)


@pytest.mark.parametrize(
    ("line", "cause"),
    [("mask = [[0, 0, 9, 9, 5]]", "mask: .* not 5 numbers"), ('view = "top"', "view: .*'side'")],
)
def test_a_bad_mask_or_view_is_named(line, cause):
    with pytest.raises(InputError, match=cause):
        parse_site(SITE + line, Path("site.toml"))
