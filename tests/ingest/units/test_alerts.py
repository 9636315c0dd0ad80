import json
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import cv2
import numpy as np
import pytest

from fieldrecords.errors import InputError
from fieldrecords.heartbeat import Heartbeat, SourceHealth, decode_heartbeat
from ingest.footage.pieces import keep_picture
from ingest.store.set_aside import keep_message
from ingest.units.alerts import incidents, note_incidents, tell_incidents
from ingest.units.heartbeats import Heard, keep_heartbeat
from ingest.units.problems import find_problems
from ingest.units.webhook import format_of
from tests.office import client_for, make_site, serving

DUSK = datetime(2026, 5, 6, 1, tzinfo=UTC)
FOGGED = {"A": SourceHealth("blind", "fogged", for_s=300)}


def minute(number):
    return DUSK + timedelta(minutes=number)


def beat(store, when, **differences):
    well = {"time": when, "clock": "network", "uptime_s": 1, "backlog": 0}
    disk = {"disk_free_mb": 20_000, "disk_mb": 32_000}
    keep_heartbeat(store, "betsie", "weir", Heard(when, Heartbeat(**well | disk | differences)))


@pytest.fixture
def webhook():
    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"])).decode()
            body = json.loads(body) if "json" in self.headers["Content-Type"] else body
            if server.status == 200:
                server.told.append(body)
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.told, server.status = [], 200
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def site(tmp_path, store, webhook):
    (tmp_path / "hook").write_text(f"http://127.0.0.1:{webhook.server_port}/sesame42\n")
    site = make_site(tmp_path, more='[alerts]\nwebhook_file = "hook"\n')
    store.keep_site(site)
    return site


def look(store, site, now, listening_since=DUSK):
    note_incidents(store, site, now, listening_since)
    tell_incidents(store, site, now)


@pytest.mark.parametrize(
    ("differences", "kinds"),
    [
        ({}, []),
        ({"sources": FOGGED}, ["blind"]),
        ({"sources": {"A": SourceHealth("blind", "insects", for_s=20)}}, []),
        ({"sources": {"A": SourceHealth("failing", "no picture", for_s=120)}}, ["blind"]),
        ({"disk_free_mb": 1900}, ["disk"]),
        ({"disk_free_mb": 9000, "disk_mb": 500_000}, []),
        ({"clock": "unknown"}, ["clock"]),
        ({"time": minute(-5)}, ["clock"]),
        ({"under_voltage": True}, ["power"]),
    ],
)
def test_troubles_are_read_from_the_heartbeat(store, site, differences, kinds):
    beat(store, DUSK, **differences)
    assert [trouble.kind for trouble in find_problems(store, site, minute(1))] == kinds


@pytest.mark.parametrize(
    ("video_gb", "free_mb", "kinds"),
    [(16, 20_000, []), (16, 9000, ["video"]), (2, 20_000, ["video"])],
)
def test_the_office_says_when_eight_nights_do_not_fit(tmp_path, store, video_gb, free_mb, kinds):
    site = make_site(tmp_path, more=f"[units.weir]\nvideo_gb = {video_gb}\n")
    beat(store, DUSK, video_mb=500, disk_free_mb=free_mb)
    assert [problem.kind for problem in find_problems(store, site, minute(1))] == kinds


def test_a_flickering_trouble_is_one_incident_and_a_later_one_another(store, site, webhook):
    for number in range(200):
        fogged = (number < 60 and number % 20 < 10) or number > 150
        beat(store, minute(number), sources=FOGGED if fogged else {})
        look(store, site, minute(number))
    assert [told["time"][11:16] for told in webhook.told] == ["21:00", "23:31"]
    assert webhook.told[0] == {
        "text": "betsie, unit weir: A cannot see: fogged",
        "site": "betsie",
        "unit": "weir",
        "kind": "blind",
        "source": "A",
        "time": "2026-05-05T21:00:00-04:00",
    }


def test_silence_is_told_once_and_not_blamed_for_the_offices_own_absence(store, site, webhook):
    beat(store, DUSK)
    look(store, site, minute(29))
    look(store, site, minute(600), listening_since=minute(599))
    assert not webhook.told
    look(store, site, minute(640), listening_since=minute(599))
    look(store, site, minute(900), listening_since=minute(899))
    look(store, site, minute(990), listening_since=minute(899))
    assert [told["kind"] for told in webhook.told] == ["silent"]


def test_a_unit_is_not_expected_before_its_season_or_after_a_drain(store, site):
    assert not find_problems(store, site, DUSK - timedelta(days=30))
    assert [trouble.kind for trouble in find_problems(store, site, DUSK)] == ["silent"]
    beat(store, DUSK, draining=True)
    assert not find_problems(store, site, minute(600))


def test_a_unit_that_learns_the_time_at_once_is_no_incident(store, site, webhook):
    beat(store, DUSK, clock="unknown")
    look(store, site, DUSK)
    beat(store, minute(0.1), clock="office")
    for number in (0.1, 5):
        look(store, site, minute(number))
    assert not webhook.told


@pytest.mark.parametrize("status", [500, 302])
def test_a_failing_webhook_is_tried_again_and_its_address_never_shown(
    store, site, webhook, status, caplog
):
    webhook.status = status
    beat(store, DUSK, sources={"A": SourceHealth("failing", "<!channel> @all", for_s=200)})
    look(store, site, DUSK)
    assert incidents(store, "betsie")["weir/blind/A"].not_told_because == f"it answered {status}"
    page = client_for(store).get("/sites/betsie/2026/units").text
    assert "has not reached the webhook" in page and "sesame42" not in page + caplog.text
    webhook.status = 200
    for number in (1, 2):
        look(store, site, minute(number))
    (told,) = webhook.told
    assert not {"<", "@"} & set(told["text"])


@pytest.mark.parametrize("address", ["file:///tmp/x", "https://", "https://me:pw@example.org/"])
def test_a_webhook_must_be_a_web_address(tmp_path, address):
    with pytest.raises(InputError, match=r"alerts\.webhook"):
        make_site(tmp_path, more=f'[alerts]\nwebhook = "{address}"\n')


@pytest.mark.parametrize("payload", [b"", b"[]", b"[" * 9000, b'{"time": 1}', bytes(40_000)])
def test_what_is_no_heartbeat_is_a_value_error(payload):
    with pytest.raises(ValueError, match=r"."):
        decode_heartbeat(payload)


def test_the_units_page_on_a_phone(store, site, page):
    image = np.full((120, 160), 90, np.uint8)
    keep_picture(store, "betsie", "weir", "A", cv2.imencode(".jpg", image)[1].tobytes())
    problem = "<img src=x>" + "long" * 50
    sources = {"A": SourceHealth("blind", problem, for_s=600, fps=4.9)}
    beat(store, datetime.now(UTC), sources=sources, backlog=1234, temperature_c=51.2)
    keep_message(store, "betsy", "weir", "no such site", b"<b>hello</b>")
    page.set_viewport_size({"width": 360, "height": 740})
    with serving(store) as address:
        page.goto(f"{address}/sites/betsie/2026/units")
        text = page.inner_text("main")
        picture = page.locator("main img")
        picture.scroll_into_view_if_needed()
        assert picture.evaluate("async image => (await image.decode(), image.naturalWidth)") == 160
    for shown in (f"A cannot see: {problem}", "1,234", "51 °C", "no such site", "<b>hello</b>"):
        assert shown in text
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


TEST = "betsie: this is a test of its alerts"
CARD = {
    "type": "AdaptiveCard",
    "version": "1.2",
    "body": [{"type": "TextBlock", "text": TEST, "wrap": True}],
}
ATTACHED = {"contentType": "application/vnd.microsoft.card.adaptive", "content": CARD}


@pytest.mark.parametrize(
    ("kind", "host", "body"),
    [
        ("slack", "hooks.slack.com", {"text": TEST}),
        ("google-chat", "chat.googleapis.com", {"text": TEST}),
        ("discord", "discord.com", {"content": TEST, "allowed_mentions": {"parse": []}}),
        ("teams", "prod-1.westus.logic.azure.com", {"type": "message", "attachments": [ATTACHED]}),
        ("ntfy", "ntfy.sh", TEST),
    ],
)
def test_a_test_alert_goes_in_each_services_form(tmp_path, store, webhook, kind, host, body):
    """The services' names are only parsed. The alert goes to this test's own server."""
    assert (format_of(f"https://{host}/a"), format_of(f"https://{host}.test/a")) == (kind, "json")
    alerts = f'[alerts]\nwebhook = "http://127.0.0.1:{webhook.server_port}"\nformat = "{kind}"\n'
    store.keep_site(make_site(tmp_path, more=alerts))
    client, button = client_for(store), "/sites/betsie/2026/units/test-alert"
    assert "took the test alert" in client.post(button).text
    assert webhook.told == [body]
    webhook.status = 400
    assert "it answered 400" in client.post(button).text
