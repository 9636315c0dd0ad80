"""`smoltwatch unit` and what it leaves at the office, through the real broker."""

import csv
import io
import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from device.storage.outbox import Outbox
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import Span
from fieldrecords.site import load_site
from ingest.footage.clips import clip_of_passage
from ingest.footage.requests import request_span, span_state
from ingest.store.imports import list_imports, withdraw
from ingest.store.set_aside import count_set_aside
from ingest.units.heartbeats import last_heartbeats
from tests.device.running import records_in, until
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


def at(seconds):
    return START + timedelta(seconds=seconds)


def stored(store):
    return sorted(row.id for kind in (Passage, Span) for row in store.read("betsie", kind))


def exported(cli, store):
    rows = csv.DictReader(
        io.StringIO(cli("export", "passages", "--data", store.data).out.lstrip("\ufeff"))
    )
    return sorted(
        (
            (datetime.fromisoformat(row["time"]) - START).total_seconds(),
            row["direction"],
            float(row["length_px"]),
        )
        for row in rows
    )


def counted(cli, site):
    camera = site.cameras["weir/A"]
    sill = ",".join(map(str, camera.sill))
    found = cli(
        "count",
        camera.path,
        "--sill",
        sill,
        "--flow",
        "down",
        "--fish-px",
        camera.fish_px,
        "--json",
    )
    return sorted((p["t"], p["direction"], p["length_px"]) for p in found.json["passages"])


def test_drain_leaves_what_count_finds_with_clips_and_spans_asked_for(tmp_path, cli, page):
    write_video(tmp_path / "weir.mp4")
    live = '[units.weir.cameras.B]\nsource = "simulator"\nflow = "down"\nfish_px = 20\n'
    site = write_site(tmp_path, more=f"{live}sill = [0, 80, 160, 80]")
    with office(site) as store:
        asked = [(at(2), at(12)), (at(20), at(30)), (at(100), at(110))]
        for span in asked:
            request_span(store, "betsie", "weir/A", *span)
        result = cli(*unit_args(site), "--drain")
        assert (result.code, result.err) == (0, "warning: B is live, so --drain leaves it out\n")
        assert exported(cli, store) == counted(cli, site) != []
        states = [span_state(store, "betsie", "weir/A", *span) for span in asked]
        assert [state.state for state in states] == ["here", "partly here", "gone"]
        clips = [clip_of_passage(store, "betsie", p) for p in store.read("betsie", Passage)]
        assert all(clips) and not count_set_aside(store)
        assert last_heartbeats(store, "betsie")["weir"].heartbeat.versions["smoltwatch"]

    (clip,) = states[0].clips
    page.goto(clip.path.as_uri())
    page.wait_for_function("document.querySelector('video').readyState >= 2")
    length_s, width = page.eval_on_selector("video", "video => [video.duration, video.videoWidth]")
    assert (clip.start, length_s, width) == (at(2), pytest.approx(10, abs=0.01), clip.width)


def test_a_killed_drain_resumes_on_the_public_video(tmp_path, cli, public_data):
    video = public_data / "video/composite/clear.mp4"
    truth = json.loads(video.with_name("truth.json").read_text())["clear.mp4"]
    text = write_site(tmp_path, video, unit="video_gb = 0").text
    text = text.replace(str(list(SCENE.view.sill)), str(truth["sill"]))
    (tmp_path / "site.toml").write_text(text.replace("fish_px = 22", "fish_px = 40"))
    site = load_site(tmp_path / "site.toml")
    with office(site) as store:
        with unit_process(site, "--drain"):
            until(lambda: records_in(tmp_path / "unit"))
        assert cli(*unit_args(site), "--drain").code == 0
        assert exported(cli, store) == counted(cli, site)
        assert len(list(store.read("betsie", Span))) == 1


def test_card_video_and_delivery_all_give_the_same_records(tmp_path, cli):
    site, card = write_site(tmp_path), tmp_path / "card"
    write_video(tmp_path / "weir.mp4")
    with unit_process(site, "--drain") as process:  # it waits for an office that is away
        until(
            lambda: records_in(tmp_path / "unit", Span) and not is_still_cutting(tmp_path / "unit")
        )
        assert process.poll() is None
    shutil.copytree(tmp_path / "unit", card)
    before = {path: path.read_bytes() for path in card.rglob("*") if path.is_file()}
    with office(site) as store:
        import_into = ["--site", site.path, "--data", store.data]
        assert cli("import", card, *import_into).code == 0
        ids = stored(store)
        assert len(ids) == SCENE.fish + 1
        assert all(clip_of_passage(store, "betsie", p) for p in store.read("betsie", Passage))
        assert cli(*unit_args(site), "--drain").code == 0
        assert Outbox(tmp_path / "unit", "betsie", "weir").backlog() == 0
        assert cli("import", tmp_path / "weir.mp4", *import_into).code == 0
        assert stored(store) == ids
        request_span(store, "betsie", "weir/A", at(0), at(24))  # the office cuts this itself
        until(lambda: span_state(store, "betsie", "weir/A", at(0), at(24)).state == "here")
    assert before == {path: path.read_bytes() for path in card.rglob("*") if path.is_file()}


def test_a_video_is_imported_by_its_content_and_needs_a_start(tmp_path, cli, store):
    site, video = write_site(tmp_path), write_video(tmp_path / "other.dat")
    command = ["import", video, "--site", site.path, "--data", store.data]
    assert "--start" in cli(*command).refusal  # the site file's start is another file's
    assert cli(*command, "--start", "2026-05-12T22:00:00").code == 0
    assert [row.record.time for row in store.read("betsie", Span)] == [at(3600)]
    assert all(clip_of_passage(store, "betsie", p) for p in store.read("betsie", Passage))


def test_going_back_to_an_earlier_count_is_by_withdrawing_the_later_one(tmp_path, cli, store):
    site, video = write_site(tmp_path), write_video(tmp_path / "weir.mp4")

    def import_with(fish_px):
        site.path.write_text(site.text.replace("fish_px = 22", f"fish_px = {fish_px}"))
        return cli("import", video, "--site", site.path, "--data", store.data)

    def in_use():
        rows = csv.DictReader(io.StringIO(cli("export", "passages", "--data", store.data).out))
        return {row["id"] for row in rows if row["replaced"] == "FALSE"}

    assert import_with(22).err == ""
    first = in_use()
    assert "fish_px: 22 -> 24" in import_with(24).err and import_with(24).err == ""
    second = in_use()
    assert first and second and not first & second
    assert "withdraw the later import" in import_with(22).err
    assert in_use() == second
    for later in list_imports(store, "betsie")[1:3]:
        withdraw(store, "betsie", later.id, "ann")
    assert in_use() == first
    assert import_with(22).err == ""


def is_still_cutting(data):
    with closing(sqlite3.connect(data / "video.sqlite", timeout=30)) as index:
        return index.execute("SELECT count(*) FROM wanted").fetchone()[0]


@pytest.mark.parametrize(
    ("settings", "flags", "cause"),
    [("", ["--drain"], "`start`"), (f"{STARTS}\nmask = [[0, 0, 160, 160]]", [], "weir.mp4")],
)
def test_bad_input_exits_2_with_no_office_to_wait_for(tmp_path, settings, flags, cause):
    write_video(tmp_path / "weir.mp4")
    site = write_site(tmp_path, camera=settings)
    with unit_process(site, *flags, stderr=subprocess.PIPE, text=True) as process:
        said = process.communicate()[1].splitlines()
    assert process.returncode == 2 and said[-1].startswith("error: ") and cause in said[-1]
    assert len(said) == 1 or not flags  # a service also says how its link is
    assert not records_in(tmp_path / "unit")


def test_a_wrong_name_or_folder_is_refused(tmp_path, cli):
    site = write_site(tmp_path)
    assert (
        "its units are: weir"
        in cli("unit", site.path, "--name", "wier", "--data", tmp_path).refusal
    )
    assert "data folder" in cli(*unit_args(site, "site.toml"), "--drain").refusal
    Outbox(tmp_path / "unit", "betsie", "ridge").close()
    assert "belongs to betsie/ridge" in cli(*unit_args(site), "--drain").refusal


def test_doctor_passes_a_sound_unit_and_has_a_remedy_for_each_fault(tmp_path, cli):
    site = write_site(
        tmp_path, more='[units.weir.counter]\nport = "/dev/no-such-port"\nmin_pss = 40'
    )
    result = cli("doctor", site.path, "--data", site.path / "unit", "--json")
    failed = [check for check in json.loads(result.out)["checks"] if not check["ok"]]
    assert [check["check"].split()[0] for check in failed][:3] == ["camera", "counter", "disk"]
    assert result.code == 1 and failed[-1]["check"] == "broker"
    assert all(check["remedy"] for check in failed)

    site = write_site(tmp_path, "simulator", "", unit="trust_clock = true")
    with office(site):
        result = cli("doctor", site.path, "--data", tmp_path / "unit")
    assert result.code == 0, result.out
    assert "ok    camera A: 160×160, 5.0 frames a second" in result.out
