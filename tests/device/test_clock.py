import threading
import time
from datetime import UTC, datetime, timedelta

import pytest

from device.doctor import check_clock
from device.sources.context import OutboxContext
from device.storage.outbox import Outbox
from device.system.clock import Clock, Machine, uptime_s
from device.system.retiming import release, release_earlier_boots
from device.unit import open_unit
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import CLOCK_NOT_SET, Span
from ingest.footage.clips import clips_between
from ingest.footage.requests import request_span
from tests.device.running import records_in, until
from tests.device.weir import office, write_site

DAY_US = 86_400_000_000
SECOND = timedelta(seconds=1)


class Pi(Machine):
    """A machine with no clock of its own, which booted believing it was days earlier."""

    def __init__(self, boot="first", wrong_by_us=-3 * DAY_US, vouched="unknown"):
        self.name, self.wrong_by_us, self.vouched = boot, wrong_by_us, vouched

    def boot(self):
        return self.name

    def offset_us(self):
        return super().offset_us() + self.wrong_by_us

    def voucher(self):
        return self.vouched


@pytest.fixture
def outbox(tmp_path):
    return Outbox(tmp_path, "betsie", "weir")


def checked(outbox, machine, trusted=False):
    clock = Clock(outbox, trusted=trusted, machine=machine)
    clock.check()
    return clock


def see_a_fish(outbox, boot):
    context = OutboxContext("A", outbox, boot, draining=False)
    context.watched(uptime_s() - 1, uptime_s() + 1, None)
    context.commit(
        stamped=[Passage(source="A", time=context.stamp(), direction="down", length_px=9)]
    )
    return context


def is_now(moment):
    return abs(moment - datetime.now(UTC)) < 60 * SECOND


@pytest.mark.parametrize("vouched", ["network", "unknown"])
def test_records_made_before_the_clock_is_set_are_retimed(outbox, vouched):
    pi = Pi()
    clock = checked(outbox, pi)
    context = see_a_fish(outbox, "first")
    context.rest()
    assert context.now() is None and not records_in(outbox.data)
    pi.wrong_by_us, pi.vouched = 0, vouched
    clock.check()
    release(outbox, "first", clock.setting)
    (passage,), (span,) = records_in(outbox.data, Passage), records_in(outbox.data, Span)
    assert is_now(passage.time) and not passage.clock_suspect
    assert span.time < passage.time and is_now(span.end) and span.blind is None


def test_a_boot_that_never_learnt_the_time_gives_marked_records(outbox):
    checked(outbox, Pi())
    see_a_fish(outbox, "first")
    release_earlier_boots(outbox, "second")
    (passage,), (span,) = records_in(outbox.data, Passage), records_in(outbox.data, Span)
    assert passage.clock_suspect and span.blind == CLOCK_NOT_SET
    assert is_now(passage.time + timedelta(days=3))


def test_the_span_in_hand_survives_a_power_cut(outbox):
    checked(outbox, Pi(wrong_by_us=0, vouched="rtc"))
    see_a_fish(outbox, "first")
    release_earlier_boots(outbox, "second")
    (span,) = records_in(outbox.data, Span)
    assert span.blind is None and is_now(span.time)


def test_a_step_neither_stretches_a_span_nor_is_followed_back_to_1970(outbox):
    pi = Pi(wrong_by_us=0, vouched="system")
    clock = checked(outbox, pi)
    context = OutboxContext("A", outbox, "first", draining=False)
    context.watched(100, 110, None)
    pi.wrong_by_us = DAY_US
    clock.check()
    context.watched(110, 120, None)
    context.rest()
    assert [span.end - span.time for span in records_in(outbox.data)] == [20 * SECOND]
    pi.wrong_by_us = -round(time.time() * 1e6)
    clock.check()
    assert is_now(context.now() - timedelta(days=1))


def test_a_restart_within_a_boot_keeps_the_time_that_the_office_gave(outbox):
    clock = checked(outbox, Pi())
    clock.hear_office(datetime.now(UTC), uptime_s() - 60, uptime_s())
    assert not clock.setting.known  # an answer a minute old says little
    clock.hear_office(datetime.now(UTC), uptime_s() - 1, uptime_s())
    again = checked(outbox, Pi())
    assert again.setting.state == "office" and is_now(again.now())


def test_a_clock_can_be_trusted_by_the_site_file_and_doctor_agrees(outbox):
    assert checked(outbox, Pi(), trusted=True).setting.known
    assert check_clock(Pi(), datetime.now(UTC), trusted=True).remedy is None
    assert "clock chip" in check_clock(Pi(), datetime.now(UTC), trusted=False).remedy


def test_a_unit_with_no_clock_watches_at_once_and_learns_the_time_from_the_office(tmp_path):
    site = write_site(tmp_path, "simulator", "", place='night = ["03:00", "03:01"]')
    stop, data = threading.Event(), tmp_path / "unit"
    with open_unit(site, "weir", data, machine=Pi()) as unit:
        serving = threading.Thread(target=unit.serve_until, args=[stop])
        serving.start()
        until(lambda: (data / "video/A/picture.jpg").exists())
        assert not records_in(data)
        with office(site) as store:
            (_, _, span), *_ = until(lambda: list(store.read("betsie", Span)))
            request_span(store, "betsie", "weir/A", span.time, span.time + SECOND)
            (clip,) = until(
                lambda: clips_between(store, "betsie", "weir/A", span.time, span.time + SECOND)
            )
            stop.set()
            serving.join()
    assert span.blind is None and abs(span.time - datetime.now(UTC)) < 200 * SECOND
    assert abs(clip.start - span.time) < SECOND / 10
