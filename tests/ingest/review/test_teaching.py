"""Learning at the office: what is offered, what adopting it does, and the audit beside it."""

from datetime import UTC, datetime, timedelta

import msgspec
import pytest
from playwright.sync_api import expect

from fieldrecords.errors import InputError
from fieldrecords.footage import ClipInfo
from fieldrecords.heartbeat import decode_heartbeat
from fieldrecords.records.base import from_us, to_us
from fieldrecords.records.video import Reject
from fieldrecords.records.watch import Span
from fieldrecords.site import load_site
from ingest.exports.video_tables import TABLES
from ingest.footage.clips import keep_clip
from ingest.footage.requests import open_requests
from ingest.review import models
from ingest.review.audit import read_audit
from ingest.review.correction import compare_with_machine
from ingest.review.counts import keep_count
from ingest.review.decisions import add_fish, decide_many
from ingest.review.error_rates import error_rates
from ingest.review.fish import fish_of_night
from ingest.review.grid import next_page
from ingest.review.recounts import count_recount, draw_within, recount_nights
from ingest.review.stand_in import stand_ins
from ingest.review.tallies import tally_night
from ingest.review.teaching import adopt_offer, learn
from ingest.season import estimate_season
from ingest.units.heartbeats import Heard, keep_heartbeat
from ingest.units.settings import wanted_of
from tests.crossings import records_of, taught_model, things
from tests.ingest.review.weir import BASE, WEEK, start_audit
from tests.office import client_for, make_site, serving

CAMERA, SECONDS, FISH = "weir/A", 3600, 100


class Weir:
    """Three nights of an hour, each with a hundred fish, in which the machine counts about 150."""

    def __init__(self, store, folder, apart=1.0):
        self.store, self.true_us = store, set()
        self.site = site = make_site(folder, place='night = ["21:00", "22:00"]\nspecies = "coho"')
        store.keep_site(site)
        for seed, night in enumerate(WEEK[:3]):
            start, end = site.place.window.bounds(night)
            found = things(SECONDS, FISH, 300, seed, apart=apart)
            records = records_of(found, start)
            store.add(site.name, "weir", [Span(source="A", time=start, end=end), *records])
            self.true_us |= {
                to_us(r.time) for r, t in zip(records, found, strict=True) if t.is_fish
            }

    def crossed(self, night=WEEK[0]):
        return fish_of_night(self.store, self.site, night, rejects=True)

    def answer(self, fish):
        truly = [(f.id, "confirm" if f.us in self.true_us else "reject", "") for f in fish]
        decide_many(self.store, self.site, "One", truly)

    def marks(self, span):
        start, end = to_us(span.start), to_us(span.end)
        return [((us - start) // 1000, "down") for us in self.true_us if start <= us < end]

    def learn(self):
        return learn(self.store, self.site, "One", CAMERA)

    def adopt(self):
        adopt_offer(self.store, self.site, "One", CAMERA, name := self.learn().name)
        return name

    def seen(self, night=WEEK[2]):
        return tally_night(self.store, self.site, night)[0].seen

    def recount(self, night):
        start = self.site.place.window.bounds(night)[0]
        draw_within(self.store, self.site, "One", CAMERA, start, start + timedelta(hours=1))
        for who in ("One", "Other"):
            for span in recount_nights(self.store, self.site)[-1].spans:
                count_recount(self.store, self.site, who, span, self.marks(span))

    def audit(self, minutes):
        start_audit(self.store, self.site, minutes)
        for span in read_audit(self.store, self.site).waiting:
            keep_count(self.store, self.site, "One", "audit", span, self.marks(span))

    def rates(self):
        sampled = {(night, CAMERA) for night in WEEK[:3]}
        return error_rates(self.store, self.site, read_audit(self.store, self.site), sampled)

    def film(self, video, fish):
        for one in fish:
            info = ClipInfo("A", one.us // 1000 - 3000, one.us // 1000 + 3000, 5, 320, 240, 0.5)
            keep_clip(self.store, self.site.name, "weir", info, video)


@pytest.fixture
def weir(store, tmp_path):
    return Weir(store, tmp_path)


def test_an_adopted_model_judges_every_night_again_until_it_is_withdrawn(store, weir):
    site, untaught = weir.site, weir.seen()
    weir.answer(weir.crossed()[:80])
    offer = weir.learn()
    assert untaught > 135 and weir.seen() == untaught
    assert offer.comparison.before.total > 10 and offer.comparison.after.total <= 1
    assert offer.counted[0] > 400 and offer.counted[1] == pytest.approx(3 * FISH, abs=6)

    name = weir.adopt()
    assert weir.seen() == pytest.approx(FISH, abs=3)
    assert estimate_season(store, site).nights[2].seen == weir.seen()
    assert name in wanted_of(store, site, "weir").cameras["A"].model
    table = next(table for table in TABLES if table.name == "passages")
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows(store, site)]
    assert {row["model"] for row in rows} == {name}
    assert sum(row["night"] == WEEK[2] and not row["replaced"] for row in rows) == weir.seen()

    # The unit now counts with it too, and turns down what the counter alone would have counted.
    start = site.place.window.bounds(WEEK[2])[0]
    late = Reject(source="A", time=start, direction="down", length_px=9, log_odds=2, model=name)
    store.add(site.name, "weir", [late])
    models.withdraw(store, site, "One", CAMERA, name)
    assert weir.seen() == untaught + 1
    assert not wanted_of(store, site, "weir").cameras


def test_a_model_is_not_applied_to_another_view_and_the_season_says_so(store, weir):
    untaught = weir.seen()
    weir.answer(weir.crossed()[:80])
    name = weir.adopt()
    weir.site.path.write_text(weir.site.text.replace("fish_px = 40", "fish_px = 60"))
    weir.site = load_site(weir.site.path)
    store.keep_site(weir.site)
    assert weir.seen() == untaught
    assert any(f"{name} is not applied" in w for w in estimate_season(store, weir.site).warnings)


def test_a_persons_decision_stands_against_a_model(store, weir):
    weir.answer(weir.crossed()[:80])
    fish = next(one for one in weir.crossed(WEEK[2]) if one.us in weir.true_us)
    weir.adopt()
    taught = weir.seen()
    decide_many(store, weir.site, "One", [(fish.id, "reject", "")])
    assert weir.seen() == taught - 1


def test_a_fish_that_was_added_is_not_counted_again_by_a_model(store, weir):
    weir.answer(weir.crossed()[:80])
    name = weir.adopt()
    found = [f for f in weir.crossed(WEEK[2]) if f.by_machine and f.log_odds < 0]
    taught = weir.seen()
    models.withdraw(store, weir.site, "One", CAMERA, name)
    for fish in found:
        moment = datetime.fromtimestamp(fish.us / 1e6 + 0.3, UTC)
        add_fish(store, weir.site, "One", CAMERA, moment, "down")
    models.adopt(store, weir.site, "One", CAMERA, taught_model(), datetime.now(UTC))
    assert len(found) > 10 and weir.seen() == pytest.approx(taught, abs=2)


def test_a_model_that_is_no_better_is_not_offered(store, weir):
    weir.answer(weir.crossed()[:80])
    weir.adopt()
    again = weir.learn()
    assert (again.model, again.why_not) == (None, "It is no better than what is counting now.")
    with pytest.raises(InputError, match="no longer on offer"):
        adopt_offer(store, weir.site, "One", CAMERA, "")


def test_few_or_one_sided_answers_give_no_model(store, weir):
    too_soon = client_for(store).post(f"{BASE}/teach/learn", data={"camera": CAMERA}).text
    assert "nothing to learn from" in too_soon and "Answer in the grid" in too_soon
    weir.answer([f for f in weir.crossed() if f.by_machine and f.us not in weir.true_us][:30])
    assert "Nearly all the answers" in weir.learn().why_not
    weir.answer([f for f in weir.crossed() if f.by_machine and f.us in weir.true_us][:6])
    assert "too few answers" in weir.learn().why_not


def test_finished_recounts_teach_and_then_no_longer_check_the_machine(store, weir):
    weir.recount(WEEK[0])
    assert "The model has learnt" not in estimate_season(store, weir.site).counting_error
    weir.adopt()
    assert weir.seen() == pytest.approx(FISH, abs=3)
    season = estimate_season(store, weir.site)
    assert "The model has learnt" in season.counting_error and not season.counting_error_in
    weir.recount(WEEK[1])
    weir.recount(WEEK[2])
    assert "Recounts agree" in estimate_season(store, weir.site).counting_error


def test_the_audit_shows_both_rates_and_measures_a_new_model(store, weir):
    weir.audit(minutes=90)
    rates, wide = weir.rates(), estimate_season(store, weir.site).audit.spread.variance
    everything = [fish for night in WEEK[:3] for fish in weir.crossed(night)]
    counted = {fish.us for fish in everything if fish.by_machine}
    assert rates.missed.low < len(weir.true_us - counted) / (3 * FISH) < rates.missed.high < 0.25
    assert 0.3 < rates.false.low < len(counted - weir.true_us) / len(counted) < rates.false.high

    spans = read_audit(store, weir.site).spans.values()
    audited = [f for f in everything if any(to_us(s.start) <= f.us < to_us(s.end) for s in spans)]
    weir.answer(audited[:60])
    with pytest.raises(InputError, match="nothing to learn from"):
        weir.learn()
    weir.answer(weir.crossed(WEEK[1])[:200])
    assert weir.learn().left_to_audit > 100
    weir.adopt()
    assert weir.rates().false.share < 0.03 and weir.rates().taught_spans == 0
    assert estimate_season(store, weir.site).audit.spread.variance < wide / 4
    assert "Miss rate" in client_for(store).get(f"{BASE}/audit").text


def test_spans_that_taught_the_model_are_left_out_of_its_rates(weir):
    weir.answer(weir.crossed()[:80])
    weir.adopt()
    weir.audit(minutes=180)
    rates = weir.rates()
    assert rates.taught_spans > 15
    assert rates.missed.among <= 3 * FISH - sum(f.us in weir.true_us for f in weir.crossed()[:80])


def _answer_in_the_grid(weir):
    weir.answer(weir.crossed()[::2])


def _add_fish(weir):
    weir.answer(
        [fish for fish in weir.crossed() if not (fish.us in weir.true_us and fish.log_odds < 0)][
            ::4
        ]
    )
    for fish in weir.crossed():
        if fish.us in weir.true_us and not fish.by_machine:
            add_fish(weir.store, weir.site, "One", CAMERA, from_us(fish.us), "down")


@pytest.mark.parametrize("say", [_answer_in_the_grid, _add_fish, lambda w: w.recount(WEEK[0])])
def test_an_audit_drawn_after_teaching_corrects_as_if_it_had_come_first(store, tmp_path, say):
    def corrected(weir):
        sampled = {(night, CAMERA) for night in WEEK[:3]}
        audit = read_audit(weir.store, weir.site)
        errors, offsets, _ = compare_with_machine(weir.store, weir.site, audit, sampled)
        return errors, sum(offsets) + sum(weir.seen(night) for night in WEEK[:3])

    def examples_drawn(model):
        spans = read_audit(store, weir.site).spans.values()
        drawn = (f for f in weir.crossed() if any(s.start <= from_us(f.us) < s.end for s in spans))
        return sum(fish.features[1:] in model.weights.examples for fish in drawn if fish.features)

    # Foam is nearly like fish, so a model knows its own lesson better than anything else.
    weir = Weir(store, tmp_path, apart=0.3)
    say(weir)
    name, seen = weir.adopt(), weir.seen()
    weir.audit(minutes=20)
    late = corrected(weir)
    assert examples_drawn(models.judge_of(store, weir.site, CAMERA).model) > 3
    assert examples_drawn(stand_ins(store, weir.site)[CAMERA].model) == 0
    assert weir.seen() == seen

    models.withdraw(store, weir.site, "One", CAMERA, name)
    weir.adopt()
    assert not stand_ins(store, weir.site)
    # An added fish that the first model went on to count teaches as an answer, and not as a mark.
    assert corrected(weir) == late or say is _add_fish


def test_an_audit_of_all_that_taught_the_model_is_of_the_counter_alone(store, weir):
    weir.answer(weir.crossed()[:80])
    weir.adopt()
    weir.audit(minutes=180)
    assert stand_ins(store, weir.site)[CAMERA].model is None
    nights = estimate_season(store, weir.site).nights[:3]
    assert sum(night.cameras[0].count for night in nights) == pytest.approx(3 * FISH)


def test_a_model_carries_on_into_the_next_season_while_the_view_is_the_same(store, weir, tmp_path):
    def next_season(*changes):
        text = weir.site.text.replace("2026-", "2027-")
        for change in changes:
            text = text.replace(*change)
        (tmp_path / "next.toml").write_text(text)
        store.keep_site(site := load_site(tmp_path / "next.toml"))
        return site

    def seen(site):
        return estimate_season(store, site).nights[0].seen

    def page():
        return client_for(store).get("/sites/betsie/2027/teach").text

    site = next_season()
    start, end = site.place.window.bounds(site.place.season[0])
    records = records_of(things(SECONDS, FISH, 300, 9), start)
    store.add(site.name, "weir", [Span(source="A", time=start, end=end), *records])
    untaught = seen(site)
    weir.answer(weir.crossed()[:80])
    name, taught = weir.adopt(), weir.seen()
    assert untaught > 135 and seen(site) == pytest.approx(FISH, abs=3)
    assert name in wanted_of(store, site, "weir").cameras["A"].model
    assert "carried on into this one" in page()

    for change in (
        ("coho", "chinook"),
        ("fish_px", 'model = "own.json"\nfish_px'),
        ("= 40", "= 60"),
    ):
        other = next_season(change)
        assert seen(other) == untaught and not wanted_of(store, other, "weir").cameras
    assert "has not been carried on" in page()

    models.withdraw(store, next_season(), "One", CAMERA, name)
    assert (seen(site), weir.seen()) == (untaught, taught)
    assert not wanted_of(store, site, "weir").cameras


def test_a_unit_of_the_first_release_is_shown_as_too_old(store, weir):
    beat = {"time": "2026-05-04T21:00:00Z", "clock": "network", "uptime_s": 9, "backlog": 0}
    old = decode_heartbeat(msgspec.json.encode(beat | {"disk_free_mb": 1, "disk_mb": 2}))
    keep_heartbeat(store, weir.site.name, "weir", Heard(datetime.now(UTC), old))
    assert "too old to take a model" in client_for(store).get(f"{BASE}/teach").text


def test_the_grid_shows_the_doubtful_of_both_kinds_and_asks_for_more(store, weir, video):
    weir.film(video, weir.crossed()[:200])
    page = next_page(store, weir.site, CAMERA, None, "fish").fish
    assert len(page) == 40 and sum(fish.by_machine for fish in page) == 20

    def sureness(fish):
        return sum(abs(one.log_odds) for one in fish) / len(fish)

    assert sureness(page) < 0.6 * sureness(weir.crossed())
    weir.answer(page)
    shown = client_for(store).post(f"{BASE}/teach/grid/next", json={"camera": CAMERA}).json()
    assert not {tile["id"] for tile in shown["tiles"]} & {fish.id for fish in page}
    assert shown["coming"] == len(open_requests(store, weir.site.name)) == 10


def test_the_grid_is_answered_by_key_and_by_click(page, store, weir, video):
    weir.film(video, weir.crossed()[:12])

    def decided():
        return {f.id: (f.counts, f.species) for f in weir.crossed() if f.decided_us}

    def accept():
        page.wait_for_selector("#desk[aria-busy=false]")
        page.wait_for_function("() => [...document.images].every((each) => each.complete)")
        page.keyboard.press("Enter")
        expect(page.locator("#said")).to_contain_text("Saved")
        page.wait_for_selector("#desk[aria-busy=false]")

    with serving(store) as address:
        page.goto(f"{address}{BASE}/review/{WEEK[0]}")
        page.get_by_role("link", name="Review in the grid").click()
        expect(page.locator("#turned-down .tile").first).to_be_visible()
        counted, turned_down = (
            [tile.get_attribute("data-fish") for tile in page.locator(f"{part} .tile").all()]
            for part in ("#counted", "#turned-down")
        )
        for key in ("x", "ArrowRight", "2", "ArrowRight", "?"):
            page.keyboard.press(key)
        page.locator("#turned-down .tile").first.click()
        page.get_by_role("button", name="Learn from the answers").click()
        expect(page.locator("#said")).to_contain_text("not saved yet")
        page.select_option("#question", "species")
        expect(page.locator("#question")).to_have_value("fish")
        accept()
        expected = dict.fromkeys(counted[3:], (True, None)) | dict.fromkeys(
            turned_down, (False, None)
        )
        expected |= {counted[0]: (False, None), counted[1]: (True, "steelhead")}
        assert decided() == expected | {turned_down[0]: (True, None)}
        expect(page.locator("#nothing")).to_contain_text("The unit has been asked")

        page.keyboard.press("z")
        expect(page.locator("#said")).to_contain_text("undone")
        assert not decided()
        accept()
        page.select_option("#question", "species")
        expect(page.locator("#counted small")).to_contain_text("not coho")
        page.locator(f"[data-fish='{turned_down[0]}']").click()
        page.evaluate("document.querySelector('#said').textContent = ''")
        accept()
        assert decided()[turned_down[0]] == (True, "steelhead")
        assert decided()[counted[3]] == (True, "coho")
