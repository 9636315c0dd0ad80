"""The unit's own count of a counter's fish, for a technician who has no office in reach."""

from collections.abc import Iterable
from datetime import date

import msgspec

from counting.counter_events import Tally, find_ghosts
from device.sources.source import SourceContext
from fieldrecords.records.instruments import CounterEvent
from fieldrecords.site.instruments import Counter


class RunningTally:
    """Keeps each hour's events beside the total, so that one which comes twice counts once."""

    def __init__(self, context: SourceContext, counter: Counter, season_start: date) -> None:
        self._context, self._counter = context, counter
        self._key = f"tally {season_start}"
        self._total = msgspec.json.decode(context.position(self._key) or b"{}", type=Tally)

    def add(self, events: Iterable[CounterEvent]) -> dict[str, bytes]:
        """Returns the positions to commit with the events; none if nothing changed."""
        by_hour: dict[str, list[CounterEvent]] = {}
        for event in events:
            if event.direction != "event" and not event.dummy and not event.clock_suspect:
                by_hour.setdefault(f"{self._key} {event.time:%Y-%m-%dT%H}", []).append(event)
        changes = {}
        for key, arrived in by_hour.items():
            kept = self._context.position(key) or b"[]"
            before = msgspec.json.decode(kept, type=list[CounterEvent])
            distinct = {(e.identity_us(), e.identity()): e for e in (*arrived, *before)}
            if len(distinct) > len(before):
                after = [distinct[identity] for identity in sorted(distinct)]
                self._total.add(_tally(before), times=-1)
                self._total.add(_tally(after))
                changes[key] = msgspec.json.encode(after)
        return changes and changes | {self._key: msgspec.json.encode(self._total)}

    def __str__(self) -> str:
        counter, efficiency = self._counter, self._counter.efficiency_in_force
        up, down = (
            self._total.of(way).reaching(counter.min_pss, counter.drop_ghosts)
            for way in ("up", "down")
        )
        return (
            f"{up} up and {down} down at PSS {counter.min_pss} or more; "
            f"escapement so far {up / efficiency:.0f} at efficiency {efficiency:.2f}"
        )


def _tally(events: list[CounterEvent]) -> Tally:
    tally = Tally()
    for event, ghost in zip(events, find_ghosts(events), strict=True):
        tally.count(event, event.time.hour, ghost)
    return tally
