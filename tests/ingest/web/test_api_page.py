"""The API's page lists every address, and its links answer."""

import re

from ingest.store import Store
from tests.office import client_for, make_site


def test_every_address_is_described_and_can_be_tried(tmp_path):
    store = Store(tmp_path / "office")
    client = client_for(store)
    assert client.get("/api").text.count("Try it") == 2  # those that need no season
    store.keep_site(make_site(tmp_path))
    page, paths = client.get("/api").text, client.get("/api/v1/openapi.json").json()["paths"]
    assert all(f"<code>{path}</code>" in page for path in paths)
    links = re.findall(r'href="([^"]+)">Try it', page)
    assert [client.get(link).status_code for link in links] == [200] * len(paths)
