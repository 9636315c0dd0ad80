"""What a night of passages costs on the wire, in both directions, over TLS to a real office.

The passages are those that the counter finds in simulated footage, and the water is so foamy that
the camera uses its whole allowance of rejects. They are sent once as they
would trickle in over eight hours, with spans and heartbeats, and once as a backlog. The eight
hours are played fast, with the gap between batches shortened to match.
"""

import argparse
import random
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import cycle, islice
from pathlib import Path

import msgspec

from benchmarks.harness import report
from benchmarks.link.rig import CAMERA, DUSK, Office, Relay, write_site
from counting.video.counter import SillCounter
from counting.video.simulation.scene import Scene
from counting.video.timeline.passages import to_passage
from counting.video.timeline.rejects import Allowance
from device.sources.context import SPAN_S
from device.storage.outbox import Outbox
from device.system import health
from device.uplink.link import Uplink
from fieldrecords.heartbeat import Heartbeat, SourceHealth
from fieldrecords.records.video import Reject
from fieldrecords.records.watch import Span
from fieldrecords.site.broker import KEEPALIVE_S, METERED_SEND_EVERY_S
from fieldrecords.site.unit import Unit
from ingest.provisioning.credentials import grant
from tests.brokers import free_port, wait_for

PASSAGES, NIGHT_S = 2000, 8 * 3600
UNITS = f"[units.weir.cameras.A]\n{CAMERA}"
HEADER_BYTES = 52  # IPv4, and TCP with timestamps
# Played fast, the night has no pings, so the most that it could have are added: each is a request
# and an answer of 2 bytes in 22 of TLS, and a bare TCP acknowledgement.
PINGS = NIGHT_S // KEEPALIVE_S
PING_BYTES, PING_SEGMENTS = 2 * (2 + 22), 3


@dataclass(frozen=True)
class Cost:
    stored: int
    stream_kb: float  # MQTT and TLS
    packets_kb: float  # with TCP and IP as well


def counted_passages(fish, seed=0):
    """A night's worth. Each fish is used again at other times, and shifted along the sill."""
    scene, draw = Scene(seed=seed, duration_s=2.5 * fish, fish=fish), random.Random(seed)
    counter = SillCounter(scene.view)
    found = [crossing for frame in scene.frames() for crossing in counter.step(frame)]
    times = sorted(draw.uniform(0, NIGHT_S) for _ in range(PASSAGES))
    for t, seen in zip(times, islice(cycle(found + counter.finish()), PASSAGES), strict=True):
        context = draw.uniform(0, 320)
        track = tuple((t + at - seen.t, x + context, y) for at, x, y in seen.track)
        features = {name: value * draw.gauss(1, 0.1) for name, value in seen.features.items()}
        moved = replace(seen, t=t, along=round(draw.random(), 3), track=track, features=features)
        yield to_passage("A", moved, DUSK)


def rejects_beside(passages):
    """Those that are sent, if there is a close verdict a second after each fish."""
    draw, second = random.Random(0), timedelta(seconds=1)
    changes = (
        {"time": p.time + second, "cues": {}, "log_odds": -round(draw.random(), 2)}
        for p in passages
    )
    fields = (
        msgspec.structs.asdict(p) | change for p, change in zip(passages, changes, strict=True)
    )
    return Allowance().to_send(Reject(**each) for each in fields)


def heartbeat(second, draw):
    beat = Heartbeat(
        time=DUSK + timedelta(seconds=second),
        clock="network",
        uptime_s=round(864_000 + second + draw.random(), 2),
        disk_free_mb=draw.randrange(10_000, 20_000),
        disk_mb=29_818,
        backlog=draw.randrange(30),
        clips_waiting=draw.randrange(500),
        temperature_c=round(draw.uniform(30, 60), 1),
        under_voltage=False,
        sources={"A": SourceHealth("watching", fps=5.0), "lamp": SourceHealth("resting")},
        versions=health.versions(),
    )
    return msgspec.json.encode(beat)


def night_of(passages):
    """(second, record or heartbeat), in order."""
    draw, start = random.Random(0), DUSK + timedelta(microseconds=123_456)
    events = [((passage.time - DUSK).total_seconds(), passage) for passage in passages]
    while (second := (start - DUSK).total_seconds()) < NIGHT_S:
        end = start + timedelta(seconds=round(SPAN_S + draw.random(), 3))
        events.append((second, Span(source="A", time=start, end=end)))
        start = end
    events += [(s, heartbeat(s, draw)) for s in range(0, NIGHT_S, round(Unit().heartbeat_s))]
    return sorted(events, key=lambda event: event[0])


def cost(folder, passages, *, played_in_s, compress=True):
    """With `played_in_s` 0, the night is a backlog, sent with one heartbeat."""
    folder.mkdir()
    port, pace = free_port(), played_in_s / NIGHT_S
    site = write_site(folder / "office.toml", f"mqtts://127.0.0.1:{port}", UNITS)
    grant(site, "weir")
    broker = f"send_every_s = {METERED_SEND_EVERY_S * pace}\ncompress = {str(compress).lower()}"
    with Office(folder, site) as office, Relay(port) as relay:
        url = f"mqtts://127.0.0.1:{relay.port}"
        field = write_site(folder / "unit.toml", url, UNITS, broker=broker)
        events = night_of(passages)
        with closing(Outbox(folder, "betsie", "weir")) as outbox:
            if not pace:
                outbox.put(event for _, event in events if not isinstance(event, bytes))
                events = [(0, heartbeat(0, random.Random(0)))]
            with Uplink(field, "weir", folder) as uplink:
                wait_for(lambda: uplink.connected)
                play(events, pace, outbox, uplink)
                assert uplink.wait_drained(60)
        wait_for(lambda: relay.idle)
        pings = PINGS if pace else 0
        stream = relay.bytes + pings * PING_BYTES
        packets = stream + (relay.segments + pings * PING_SEGMENTS) * HEADER_BYTES
        return Cost(office.stored("passage"), stream / 1000, packets / 1000)


def play(events, pace, outbox, uplink):
    started = time.monotonic()
    for second, event in events:
        time.sleep(max(started + second * pace - time.monotonic(), 0))
        if isinstance(event, bytes):
            assert uplink.send_heartbeat(event)
        else:
            outbox.put([event])


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    passages, met = list(counted_passages(fish=200)), []
    rejects = rejects_beside(passages)
    passages += rejects
    with tempfile.TemporaryDirectory() as name:
        for how, played_in_s in (("trickling in", 48), ("as a backlog", 0)):
            night = cost(Path(name) / how, passages, played_in_s=played_in_s)
            measured = f"{night.packets_kb:.0f} kB, or {night.stream_kb:.0f} kB less TCP and IP"
            within = night.packets_kb < 400 and night.stored == PASSAGES
            what = f"{night.stored:,} passages and {len(rejects)} rejects {how}"
            met.append(report(what, measured, "400 kB", within))
        plain = cost(Path(name) / "plain", passages, played_in_s=0, compress=False)
    print(f"for scale, the backlog with compress = false: {plain.packets_kb:.0f} kB")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
