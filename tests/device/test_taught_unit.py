"""A unit's side of teaching: the model that it is sent, and the rejects that it sends."""

import random
from datetime import UTC, datetime, timedelta

import msgspec
import pytest

from counting.video.counter import SillCounter
from counting.video.learning.features import layout_of, pack_features
from counting.video.learning.model import TaughtModel, Weights
from counting.video.timeline.rejects import REJECT_BYTES, REJECT_CLIPS, Allowance
from device.runtime.settings import SettingsKeeper
from fieldrecords import wire
from fieldrecords.packing import pack
from fieldrecords.records import encode
from fieldrecords.records.video import Passage, Reject
from fieldrecords.unit_settings import CameraSettings, UnitSettings, pack_settings
from ingest.review import models
from ingest.review.fish import fish_between
from ingest.units.settings import delivery_to
from tests.device.running import until
from tests.device.weir import (
    SCENE,
    START,
    STARTS,
    office,
    unit_args,
    unit_process,
    write_site,
    write_video,
)


@pytest.fixture(scope="module")
def no_fish():
    """A model that takes everything for water, so that its work is plain to see."""
    counter = SillCounter(SCENE.view)
    found = [crossing for frame in SCENE.frames() for crossing in counter.step(frame)]
    version, width = layout_of(pack_features((found + counter.finish())[0].features))
    zeros, view = (0.0,) * width, SCENE.view
    weights = Weights(zeros, (1.0,) * width, zeros, zeros, b"", (), -20.0, 0.0, -99.0)
    sill = tuple(map(float, view.sill))
    return TaughtModel("overhead", sill, "down", float(view.fish_px), version, weights)


def test_a_model_goes_over_the_link_and_a_bad_one_changes_nothing(tmp_path, no_fish):
    site = write_site(tmp_path, "simulator", "", unit="trust_clock = true")

    def delivered(state):
        return until(lambda: (found := delivery_to(store, site, "weir/A")).state == state and found)

    with office(site) as store, unit_process(site):
        assert delivered("held").model is None
        models.adopt(store, site, "One", "weir/A", no_fish, datetime.now(UTC))
        assert delivered("held").model == no_fish.name

        too_new = msgspec.structs.replace(no_fish, features_version=200)
        models.adopt(store, site, "One", "weir/A", too_new, datetime.now(UTC))
        refused = delivered("refused")
        assert refused.model == no_fish.name and "newer smoltwatch" in refused.refusal
        until(
            lambda: any(
                r.model == no_fish.name and r.log_odds > 0
                for _, _, r in store.read("betsie", Reject)
            )
        )

        for model in (too_new, no_fish):
            models.withdraw(store, site, "One", "weir/A", model.name)
        assert delivered("held").model is None


def test_the_site_key_counts_as_the_office_would_judge(cli, tmp_path, no_fish):
    write_video(tmp_path / "weir.mp4")
    no_fish.save(tmp_path / "site-model.json")
    site = write_site(tmp_path, camera=f'{STARTS}\nmodel = "site-model.json"')
    with office(site) as store:
        assert cli(*unit_args(site), "--drain").code == 0
    assert not list(store.read("betsie", Passage))

    def counted():
        return len(fish_between(store, site, START, START + timedelta(minutes=1)))

    assert counted() == 0
    neutral = msgspec.structs.replace(no_fish, weights=None)
    models.adopt(store, site, "One", "weir/A", neutral, datetime.now(UTC))
    assert counted() == SCENE.fish


def test_a_unit_keeps_its_model_through_a_restart_and_a_spoilt_file(tmp_path, no_fish):
    own = msgspec.structs.replace(no_fish, weights=None)
    own.save(tmp_path / "own.json")
    site = write_site(tmp_path, camera='model = "own.json"')

    def started(message=None):
        keeper = SettingsKeeper(site, "weir", tmp_path / "unit")
        if message:
            keeper.hear(pack_settings(message))
        keeper.apply()
        return keeper.held

    assert started().models == {"A": own.name}
    (tmp_path / "own.json").write_text("")
    assert started().models == {"A": own.name} and "own.json" in started().refused["A"]

    sent = UnitSettings(cameras={"A": CameraSettings(no_fish.to_bytes().decode())})
    assert started(sent) == started()
    assert (started().revision, started().models) == (sent.revision, {"A": no_fish.name})
    elsewhere = msgspec.structs.replace(own, flow="left").to_bytes().decode()
    held = started(UnitSettings(cameras={"A": CameraSettings(elsewhere)}))
    assert held.models == {"A": no_fish.name} and "another view" in held.refused["A"]
    held = started(UnitSettings(cameras={"A": CameraSettings(no_fish.to_bytes().decode()[:-40])}))
    assert held.models == {"A": no_fish.name} and "damaged" in held.refused["A"]


def test_a_foamy_night_sends_its_closest_rejects_within_the_budget():
    draw, allowance = random.Random(0), Allowance()
    foam = [
        Reject(
            source="A",
            time=START + timedelta(milliseconds=number * 1440 + draw.randrange(1000)),
            direction="down",
            length_px=round(draw.uniform(20, 60), 1),
            along=round(draw.random(), 3),
            confidence=0,
            track=tuple((900 * n, draw.randrange(640), 240 + 30 * n) for n in range(-2, 2)),
            features=draw.randbytes(65),
            log_odds=round(-abs(draw.gauss(7, 2.5)), 2),
        )
        for number in range(20_000)
    ]
    sent = allowance.to_send(foam)
    assert len(pack(wire.encode_batch("1", map(encode, sent)))) < 2 * REJECT_BYTES
    assert sum(r.log_odds > -1.5 for r in sent) > 0.9 * sum(r.log_odds > -1.5 for r in foam)
    assert 0 < len(allowance.to_film(sent)) <= 2 * REJECT_CLIPS
    overruled = [msgspec.structs.replace(reject, log_odds=1.0) for reject in foam[-500:]]
    assert allowance.to_send(overruled) == overruled
