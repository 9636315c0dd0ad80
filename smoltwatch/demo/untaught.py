"""What the untaught counter makes of the demo's site, for filling the nights that have no video.

It counts some simulated footage that the visitor never sees. Each earlier fish is then given
one of those verdicts, so a model taught on tonight's video can judge those nights again.
"""

import random
from collections.abc import Iterable, Iterator
from datetime import datetime

from msgspec.structs import replace

from counting.video.counter import SillCounter
from counting.video.crossings import Verdict
from counting.video.learning.marks import Sighting, Timing, across_at, nearby, pair_up
from counting.video.timeline.passages import to_passage, to_rejects
from fieldrecords.records.base import Record, from_us
from fieldrecords.records.fieldwork import VisualCount
from fieldrecords.records.video import Crossed, Passage
from smoltwatch.demo.footage import EARLIER_SCENE, MINNOW_PX, SMOLT_PX, lone_fish_for


def as_counted(records: Iterable[Record], camera: str) -> Iterator[Record]:
    """Turns each true smolt's passage into a verdict, and adds the minnows that were counted."""
    of_smolts, of_minnows = _verdicts(camera)
    chance = random.Random(0)
    for record in records:
        # With counts by eye beside it, the best estimate would put the video right by itself.
        if isinstance(record, VisualCount):
            continue
        if not isinstance(record, Passage):
            yield record
            continue
        yield _moved(chance.choice(of_smolts), record.time, SMOLT_PX, chance)
        if chance.random() < len(of_minnows) / len(of_smolts):
            same_hour = record.time.replace(
                minute=chance.randrange(60), second=chance.randrange(60)
            )
            yield _moved(chance.choice(of_minnows), same_hour, MINNOW_PX, chance)


def _moved(record: Crossed, time: datetime, usual_px: float, chance: random.Random) -> Crossed:
    """With the track of the fish that will stand for it in the video."""
    length_px = round(usual_px * chance.uniform(0.85, 1.15), 1)
    along = round(chance.random(), 3)
    moved = replace(record, time=time, length_px=length_px, along=along)
    return replace(moved, track=lone_fish_for(moved).track)


def _verdicts(camera: str) -> tuple[list[Crossed], list[Crossed]]:
    """Those on smolts, and those on whatever else was counted."""
    scene = EARLIER_SCENE
    verdicts: list[Verdict] = []
    counter, view, zero = SillCounter(scene.view, verdicts.append), scene.view, from_us(0)
    for frame in scene.frames():
        counter.step(frame)
    counter.finish()
    records: list[Crossed] = [
        to_passage(camera, v.crossing, zero) for v in verdicts if not v.against
    ]
    counted = len(records)
    records += to_rejects(camera, verdicts, zero)
    seen = [Sighting(r.time.timestamp(), r.direction, across_at(r.along, view)) for r in records]
    truth = [
        Sighting(f.t, f.direction, f.place.real / view.fish_px if f.place else None)
        for f in scene.truth
    ]
    smolts = set(pair_up(nearby(truth, seen, Timing(scatter_s=0.2))).values())
    return (
        [records[at] for at in sorted(smolts)],
        [records[at] for at in range(counted) if at not in smolts],
    )
