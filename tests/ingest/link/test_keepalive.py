"""A router that forgets a quiet connection is pinged more often."""

import time

from benchmarks.link.rig import Relay
from device.uplink.link import Uplink
from fieldrecords.connection import Patience
from ingest.link import Link
from ingest.store import Store
from tests.brokers import free_port, wait_for, write_site

MEMORY_S = 3.5


def test_the_keepalive_shortens_until_a_forgetful_router_keeps_the_link(tmp_path):
    port = free_port()
    office = write_site(tmp_path / "office", f"mqtt://127.0.0.1:{port}")
    with Link(Store(tmp_path / "store"), [office]), Relay(port) as router:
        url = f"mqtt://127.0.0.1:{router.port}"
        site = write_site(tmp_path / "unit", url, broker="keepalive_s = 4")
        patience = Patience(retry_s=0.02, least_keepalive_s=1)
        with Uplink(site, "weir", tmp_path / "unit", patience=patience) as uplink:
            wait_for(lambda: uplink.connected)
            passed, since, cuts = router.bytes, time.monotonic(), 0
            held_since = since
            while time.monotonic() - held_since < 2 * MEMORY_S and cuts < 5:
                if router.bytes != passed:
                    passed, since = router.bytes, time.monotonic()
                elif time.monotonic() - since > MEMORY_S:
                    router.cut()
                    since = held_since = time.monotonic()
                    cuts += 1
                time.sleep(0.02)
            assert 1 <= cuts < 5
            assert uplink._connection.keepalive_s <= 2
