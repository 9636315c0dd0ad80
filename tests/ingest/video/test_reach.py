"""Who may pick folders, which folders those are, and what an upload can put on the disk."""

import shutil
from types import SimpleNamespace

import pytest

from ingest.accounts import set_account
from ingest.video.batches import batches
from ingest.video.contents import headers_of
from ingest.video.uploads import LARGEST_VIDEO_BYTES, upload_path
from ingest.web import settings, start, video
from tests.ingest.video.card import SCENES, add_folder, times_form
from tests.office import client_for, make_site

PASSWORD = "a long enough phrase"
FIRST, SECOND = SCENES
SEASON = "/sites/betsie/2026"


def logged_in(store, role, *folders):
    set_account(store, role, role, PASSWORD)
    client = client_for(store, needs_login=True, folders=folders)
    client.post("/login", data={"name": role, "password": PASSWORD})
    return client


@pytest.fixture
def allowed(tmp_path, card):
    """It holds one video, and links to a video and a folder that lie outside it."""
    folder = tmp_path / "allowed"
    folder.mkdir()
    (tmp_path / "allowed too").mkdir()
    shutil.copy(card / FIRST, folder)
    (folder / SECOND).symlink_to(card / SECOND)
    (folder / "elsewhere").symlink_to(card)
    return folder


def test_only_an_admin_picks_folders_or_changes_settings(store, tmp_path, allowed):
    store.keep_site(make_site(tmp_path))
    batch = add_folder(logged_in(store, "admin", allowed), allowed)
    client = logged_in(store, "reviewer", allowed)
    values = {"batch_id": batch[-16:], "site": "betsie", "season": "2026", "kind": "try"}
    values |= {"token": "0" * 32, "unit": "weir", "change_id": 1}

    def routes_of(router):
        for route in router.routes:
            inner = getattr(route, "original_router", None)
            yield from routes_of(inner) if inner else [route]

    open_to_all = {"/start", f"{SEASON}/video", f"{SEASON}/settings"}
    routes = [route for part in (settings, start, video) for route in routes_of(part.router)]
    assert len(routes) > 25
    for route in routes:
        [method], path = route.methods, route.path.format(**values)
        answer = client.request(method, path)
        is_open = method == "GET" and path in open_to_all
        assert answer.status_code == (200 if is_open else 403), (method, path)
        assert str(tmp_path) not in answer.text


def test_beyond_loopback_no_path_or_link_leaves_the_named_folders(store, tmp_path, card, allowed):
    client = logged_in(store, "admin", allowed)
    for path in (card, allowed / "..", allowed / "elsewhere", f"{allowed} too", "~", ".", "/\0"):
        assert client.get("/video/folders", params={"path": str(path)}).status_code == 400
        assert client.post("/video/batches", json={"folder": str(path)}).status_code == 400
    inside = client.get("/video/folders", params={"path": str(allowed)}).json()
    assert (inside["parent"], inside["folders"], inside["first_videos"]) == (None, [], [FIRST])

    url = add_folder(client, allowed)
    times_form(client, url)
    assert [header.path.name for header in headers_of(store, batches(store)[0])] == [FIRST]
    assert client.get(f"{url}/picture.jpg?file=0&t=999").content.startswith(b"\xff\xd8")
    (allowed / FIRST).unlink()
    (allowed / FIRST).symlink_to(card / FIRST)
    assert client.get(f"{url}/picture.jpg?file=0").status_code == 400

    nowhere = logged_in(store, "admin")
    assert nowhere.post("/video/batches", json={"folder": str(allowed)}).status_code == 400


def test_settings_cannot_name_a_file_beyond_the_folders(store, tmp_path, card, allowed):
    store.keep_site(make_site(tmp_path))
    client = logged_in(store, "admin", allowed)
    camera = f"{SEASON}/settings?part=units.weir.cameras.A"
    for key in ("source", "login_file", "model"):
        assert "not within the folders" in client.post(camera, data={f"{key}.0": card}).text
    assert "Saved" in client.post(camera, data={"source.0": allowed}).text


@pytest.mark.parametrize(
    "name", ["../../a.mp4", "/a.mp4", "..\\..\\a.mp4", "C:a.mp4", "nul.mp4", "a\0/.. /b.mp4"]
)
def test_no_name_puts_an_upload_outside_its_folder(tmp_path, name):
    path = upload_path(tmp_path, name)
    assert path.resolve().is_relative_to(tmp_path) and path.stem != "nul" and ":" not in path.name


def test_an_upload_is_kept_whole_or_not_at_all(store, card, monkeypatch):
    client, content = client_for(store), (card / FIRST).read_bytes()
    url = client.post("/video/batches", json={"upload_bytes": len(content)}).json()["url"]

    def send(name, **headers):
        return client.put(f"{url}/upload", params={"name": name}, content=content, headers=headers)

    assert "only part" in send("a.mp4", **{"content-length": "200000000"}).text
    assert "64 GB" in send("a.mp4", **{"content-length": str(LARGEST_VIDEO_BYTES + 1)}).text
    assert send("site.toml").status_code == 400
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
        assert "to spare" in send("a.mp4").text
        assert "to spare" in client.post("/video/batches", json={"upload_bytes": 5}).text
    assert not [path for path in (store.data / "video").rglob("*") if path.is_file()]

    assert send("card/2026-05-12/21.00.00.mp4").status_code == 200
    assert times_form(client, url)["start_0"] == "2026-05-12T21:00:00"
    client.post(f"{url}/remove")
    assert not list((store.data / "video").iterdir())
