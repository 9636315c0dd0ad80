"""The demo's earlier nights have video, in which the stored fish can be counted."""

from datetime import date, timedelta
from functools import partial

import pytest

from counting.video.count import count_video
from ingest.footage.requests import request_span, span_state
from ingest.units.own_video import OwnVideo
from smoltwatch.demo.site import OPENING_SCENE
from smoltwatch.demo.video import make_video
from tests.office import make_site, watched_night

NIGHT = date(2026, 5, 4)


def test_a_span_shows_its_passages_at_their_times(store, tmp_path):
    site = make_site(tmp_path)
    store.keep_site(site)
    store.add(site.name, "weir", watched_night(site, NIGHT, [300, None]))  # one every 12 s
    opens, closes = site.place.window.bounds(NIGHT)
    filmed, unfilmed = (
        (site.name, "weir/A", start, start + timedelta(seconds=36))
        for start in (opens, opens + timedelta(minutes=90))
    )
    request_span(store, *unfilmed)
    request_span(store, *filmed)
    OwnVideo(store, partial(make_video, closes)).serve(site.name)

    assert span_state(store, *unfilmed).state == "waiting"
    [clip] = span_state(store, *filmed).clips
    times = [crossing.t for crossing in count_video(clip.path, OPENING_SCENE.view).crossings]
    assert times == pytest.approx([6, 18, 30], abs=0.5)
