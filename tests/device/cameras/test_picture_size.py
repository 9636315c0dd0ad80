"""A view stays tied to its picture size through small edits, for files and for a live camera."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from counting.video.timeline.bookmark import Bookmark
from device.sources.cameras.live import Live
from fieldrecords.view import View

VIEW = View((0, 80, 160, 80), "down", 22)


def by_files(views_and_sizes):
    mark = Bookmark()
    for view, size in views_and_sizes:
        mark.tie(view, [size])
    return mark.size


def by_live_camera(views_and_sizes):
    kept = {}
    outbox = SimpleNamespace(position=kept.get, commit=lambda _records, new: kept.update(new))
    for view, size in views_and_sizes:
        live = Live(SimpleNamespace(name="A", view=view), None, None)
        tied = live.tie_view(outbox, SimpleNamespace(image=np.zeros(size[::-1])))
    return tied


@pytest.mark.parametrize("tie", [by_files, by_live_camera])
@pytest.mark.parametrize(
    ("edit", "size", "tied"),
    [
        ({}, (320, 320), (160, 160)),
        ({"fish_px": 24}, (320, 320), (160, 160)),
        ({"sill": (0, 90, 160, 85)}, (320, 320), (160, 160)),
        ({"sill": (10, 150, 300, 160), "fish_px": 44}, (320, 320), (320, 320)),
        ({"fish_px": 24}, (320, 180), (320, 180)),
    ],
)
def test_the_size_that_an_edited_view_is_for(tie, edit, size, tied):
    assert tie([(VIEW, (160, 160)), (replace(VIEW, **edit), size)]) == tied
