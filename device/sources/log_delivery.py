"""Commits what a log held, with the reader's place in it, and logs what could not be read."""

import logging
from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from device.sources.running_tally import RunningTally
from device.sources.source import SourceContext
from fieldrecords.instruments import Installed, installed_at, receiver_named
from fieldrecords.readers.logs import Batch
from fieldrecords.records.instruments import Detection
from fieldrecords.site import Site
from fieldrecords.site.instruments import Counter, Receiver

log = logging.getLogger(__name__)

MOST_REJECTIONS_LOGGED = 5  # of a batch: a damaged file must not fill the journal


class Delivery:
    def __init__(self, site: Site, instrument: Installed) -> None:
        self._site, self._instrument = site, instrument
        self._has_met_own_serial = False

    def commit(
        self, context: SourceContext, batch: Batch, positions: Mapping[str, bytes], log_name: str
    ) -> None:
        for rejection in batch.rejected[:MOST_REJECTIONS_LOGGED]:
            log.warning("%s, line %d: %s", log_name, rejection.line, rejection.reason)
        if more := len(batch.rejected[MOST_REJECTIONS_LOGGED:]):
            log.warning("%s: %d more lines could not be read", log_name, more)
        settings = self._instrument.settings
        if isinstance(settings, Counter):
            tally = RunningTally(context, settings, self._site.place.season[0])
            changes = tally.add(batch.events)
            context.commit(batch.records, {**positions, **changes})
            if changes:
                log.info("%s: %s", self._instrument.name, tally)
        else:
            context.commit([*self._own(batch.detections, log_name), *batch.battery], positions)

    def _own(self, detections: list[Detection], log_name: str) -> Iterator[Detection]:
        """A table may hold the rows of several receivers. They go where `import` would put them."""
        labels = {detection.receiver for detection in detections} - {""}
        named = {label: receiver_named(label, installed_at(self._site)) for label in labels}
        elsewhere: set[str] = set()
        if any(detection.by_serial for detection in detections):
            # Readers leave the factory with one id, so another receiver's `serial` takes a row
            # only from one that has a `serial` of its own.
            own = self._instrument
            has_serial = isinstance(own.settings, Receiver) and own.settings.serial is not None
            for label, other in named.items():
                is_its_name = other is not None and not other.label_to_keep(label)
                if own.answers_to(label) or not (has_serial or is_its_name):
                    named[label] = own
            # Once the log is known to use this receiver's `serial`, any other is another place's.
            self._has_met_own_serial |= any(map(own.has_serial, labels))
            if self._has_met_own_serial:
                elsewhere = {label for label, receiver in named.items() if receiver is None}
        for label in elsewhere:
            log.warning(
                "%s: left out rows logged at %s, which is no receiver here", log_name, label
            )
        for label, receiver in named.items():
            if receiver and receiver.unit != self._instrument.unit:
                log.warning("%s: %s is another unit's; import its rows instead", log_name, label)
        for detection in detections:
            receiver = named.get(detection.receiver)
            if receiver is None:
                if detection.receiver not in elsewhere:
                    yield detection
            elif receiver.unit == self._instrument.unit:
                label = receiver.label_to_keep(detection.receiver)
                yield replace(detection, source=receiver.name, receiver=label)
