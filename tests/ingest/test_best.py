"""The season's best estimate through the office, on ordinary seasons that mislead Eq. 1-6."""

import csv
import math
import re
from datetime import UTC, date, datetime, time, timedelta

import pytest

from fieldrecords.records.fieldwork import (
    LoggedFish,
    NightTotal,
    OtherEstimate,
    RiverConditions,
    TrapCatch,
    UnusableNight,
    VisualCount,
)
from fieldrecords.records.instruments import CounterEvent, LoggedDay
from ingest.review.decisions import decide
from tests.ingest.review.weir import count_truly, draw_week, fish_of, recount, start_audit
from tests.office import CAMERA, client_for, make_site, passages, watched_night

SEASON = "/sites/betsie/2026"
NIGHTS = [date(2026, 5, 4) + timedelta(at) for at in range(49)]
RUN = [2 * round(60 * math.exp(-0.5 * ((at - 24) / 8) ** 2)) for at in range(49)]
HOUR = timedelta(hours=1)
ONE_HOUR = 'night = ["21:00", "22:00"]\n'  # keeps the records few


class Weir:
    def __init__(self, store, folder, nights, place=ONE_HOUR, **settings):
        self.store, self.client = store, client_for(store)
        season = NIGHTS[0], NIGHTS[nights - 1]
        self.site = make_site(folder, season=season, place=place, **settings)
        store.keep_site(self.site)

    def opens(self, at):
        return self.site.place.window.bounds(NIGHTS[at])[0]

    def video(self, counts, camera="A", start=0):
        """A count is a night's fish, or a list of them by hour."""
        records = []
        for night, fish in zip(NIGHTS[start:], counts, strict=False):
            hours = fish if isinstance(fish, list) else [fish]
            records += watched_night(self.site, night, hours, camera)
        self.store.add("betsie", "weir", records)

    def sheet(self, kind, at, **fields):
        self.store.add("betsie", "", [kind(time=self.opens(at), night=NIGHTS[at], **fields)])

    def by_eye(self, counts, start=0):
        for at, count in enumerate(counts, start):
            self.sheet(NightTotal, at, count=count)

    def api(self):
        return self.client.get(f"/api/v1{SEASON}").json()

    def page(self, path=""):
        answer = self.client.get(SEASON + path)
        assert answer.status_code == 200
        return answer.text

    def holds(self, truth, within):
        best = self.api()["best"]
        assert best["low"] <= truth <= best["high"]
        assert best["estimate"] == pytest.approx(truth, rel=within)
        assert f">{best['estimate']:,.0f}</a></span>" in self.page()
        assert f'id="total">{best["estimate"]:,.0f}<' in self.page("/report")
        return best


@pytest.fixture
def weir(store, tmp_path):
    return lambda nights, **settings: Weir(store, tmp_path, nights, **settings)


def sources(best):
    return [source["key"] for source in best["sources"]]


def test_a_camera_tried_on_three_nights_does_not_displace_a_season_counted_by_eye(weir):
    site = weir(49)
    site.by_eye(RUN)
    site.video(RUN[23:26], start=23)
    assert not site.holds(sum(RUN), 0)["unchecked"]
    assert site.api()["total"]["estimate"] == sum(RUN)
    assert "every night counted in full" in site.page()


def test_counts_by_eye_fill_a_cameras_outage(weir):
    site = weir(7)
    site.video([100, 105, None, None, None, 95, 100])
    site.by_eye([400, 450, 405], start=2)
    site.holds(1655, 0)
    assert site.api()["total"]["estimate"] == 1655


def test_a_camera_added_in_week_four_is_filled_from_the_first(weir):
    site = weir(49, cameras="AB")
    site.video([fish // 2 for fish in RUN])
    site.video([fish // 2 for fish in RUN[21:]], "B", start=21)
    assert "cameras" in sources(site.holds(sum(RUN), 0.02))


def test_a_camera_is_not_missed_outside_its_dates_of_service(weir):
    site = weir(14, more=CAMERA.format(name="B") + f"in_service = [{NIGHTS[7]}, {NIGHTS[13]}]\n")
    site.video([20] * 7 + [10] * 7)
    site.video([10] * 7, "B", start=7)
    site.holds(280, 0)
    assert site.api()["total"]["estimate"] == 280


def test_a_camera_that_takes_anothers_place_does_not_double_the_run(weir):
    site = weir(14, cameras="AB")
    site.video([20] * 7)
    site.video([20] * 7, "B", start=7)
    site.holds(280, 0)
    assert "same stretch of sill" in site.page()


def test_a_camera_that_never_counted_is_named_and_gives_no_total(weir):
    site = weir(7, cameras="AB")
    site.video([20] * 7)
    assert site.api()["best"] is None
    assert "weir/B has no counted night" in site.page()


def test_a_run_that_is_dying_away_goes_on_doing_so_once_the_camera_is_pulled(weir):
    site = weir(49)
    site.video(RUN[:35])
    assert "ends" in sources(site.holds(sum(RUN), 0.06))


def test_hours_that_are_never_watched_are_not_taken_to_be_like_the_rest(weir):
    site = weir(7, place="")
    site.video([[22, 20, 16, 12, 10]] * 7)  # and 20 more after the battery dies at 02:00
    best = site.holds(700, 0.05)
    assert sources(best)[0] == "hours"
    assert best["high"] > 896  # as if the late hours were as busy
    assert "Watch a few busy nights from start to end" in site.page()


def test_fish_that_go_up_past_one_camera_come_off_those_that_go_down_past_another(weir):
    site = weir(7, cameras="AB")
    site.video([0] * 7)
    site.video([120] * 7, "B")
    for at in range(7):
        site.store.add("betsie", "weir", passages(site.opens(at), 20, direction="up"))
    site.holds(700, 0)
    assert site.api()["total"]["estimate"] == 700


def test_a_sample_for_species_does_not_replace_its_night(weir):
    site = weir(7, place=ONE_HOUR + 'species = "steelhead"')
    site.video([400] * 7)
    for at in (1, 5):
        site.sheet(TrapCatch, at, count=30, species="steelhead")
        site.sheet(TrapCatch, at, count=10, species="coho")
    best = site.holds(2800, 0)
    assert [(s["name"], s["estimate"]) for s in best["species"]] == [
        ("steelhead", 2100), ("coho", 700),
    ]  # fmt: skip
    assert site.api()["total"]["estimate"] == 2800
    assert "sample for species" in site.page()


def test_a_partial_traps_catch_is_never_a_nights_count(weir):
    site = weir(7, place=ONE_HOUR + 'trap = "partial"')
    site.video([100, 100, 100, None, 100, 100, 100])
    site.sheet(TrapCatch, 3, count=5, species="coho")
    site.holds(700, 0.02)


def test_a_turbid_night_keeps_its_trap_catch(weir):
    site = weir(7)
    site.video([101, 101, 101, 3, 101, 101, 101])
    site.sheet(UnusableNight, 3, reason="too turbid")
    site.sheet(TrapCatch, 3, count=900)
    site.holds(1506, 0)
    assert site.api()["total"]["estimate"] == 1506


def test_recounters_who_agree_that_the_machine_is_low_correct_it(weir):
    site = weir(7, place="")
    site.video([[20] * 8] * 7)
    (night,) = draw_week(site.store, site.site)
    for who in ("One", "Other"):
        recount(site.store, site.site, night, who, [14, 14, 14])
    assert not site.holds(1568, 0.001)["unchecked"]
    for path in ("", "/recounts"):
        assert "29% below" in site.page(path)
        assert "note good" not in site.page(path)


@pytest.mark.parametrize("names_every_fish", [True, False])
def test_a_catch_of_two_fish_does_not_override_the_reviewers_names(weir, names_every_fish):
    site = weir(2, place=ONE_HOUR + 'species = "steelhead"')
    site.video([120])
    site.sheet(TrapCatch, 1, count=2, species="steelhead")
    with site.store.transaction():
        for at, fish in enumerate(fish_of(site.store, site.site)):
            if at % 2 or names_every_fish:
                name = "sucker" if at % 2 else "steelhead"
                decide(site.store, site.site, "One", fish.id, "species", name)
    api = site.api()
    assert api["species"]["estimate"] == pytest.approx(62)
    assert [s["estimate"] for s in api["best"]["species"]] == pytest.approx([62, 60])


def test_two_nights_of_49_give_the_fish_seen_and_no_total(weir):
    site = weir(49)
    site.video([60, 81])
    api = site.api()
    assert (api["best"], api["seen"]) == (None, 141)
    for path in ("", "/report", "/results"):
        assert "only 2 of 49 nights are counted" in site.page(path)
        assert f"{api['total']['estimate']:,.0f}" not in site.page(path)


def adults(weir, place):
    site = weir(2, place='night = ["00:00", "00:00"]\n' + place)
    site.video([[0] * 24] * 2)
    for at in range(2):
        site.store.add("betsie", "weir", passages(site.opens(at), 11, direction="up"))
    return site


def test_adults_are_counted_going_up_and_by_the_day(weir):
    site = adults(weir, 'direction = "up"')
    assert site.holds(24, 0.1)["estimate"] == 22
    for path in ("", "/nights", "/nights/2026-05-04", "/report"):
        words = re.sub(r"<style>.*?</style>|<[^>]*>", " ", site.page(path), flags=re.S)
        assert not re.search(r"\b(nights?|smolts(?!\. Michigan))\b", words, re.I), path


def test_a_run_that_goes_against_the_sites_direction_is_not_a_run_of_none(weir):
    site = adults(weir, "")
    assert site.api()["best"] is None
    assert "22 went upstream and 0 downstream" in site.page()
    assert "Watched, no fish" not in site.page()


def test_an_audit_corrects_a_run_that_goes_up(weir):
    site = weir(2, place=ONE_HOUR + 'direction = "up"')
    site.video([0, 0])
    for at in range(2):
        site.store.add("betsie", "weir", passages(site.opens(at), 30, direction="up"))
    start_audit(site.store, site.site, 120)
    count_truly(site.store, site.site, [])  # every one of them was a leaf
    assert site.api()["best"]["estimate"] == pytest.approx(0, abs=1e-6)


def test_an_unchecked_machine_is_labelled_and_has_a_width(weir):
    site = weir(7)
    site.video([100] * 7)
    best = site.holds(700, 0)
    assert best["unchecked"]
    assert best["low"] < 560 < 900 < best["high"]
    assert "unchecked machine count" in site.page()
    assert "95% interval" not in site.page().partition("</dd>")[0]


@pytest.mark.parametrize(
    ("share", "width"),
    [
        ("sill_share = 0.8", (0, 0)),
        ("sill_share = 0.8\nsill_share_se = 0.04", (130, 145)),
        ("sill_share_counts = [[41, 50], [39, 50], [80, 100]]", (80, 250)),
    ],
)
def test_the_sill_shares_error_is_in_the_interval_or_named_as_left_out(weir, share, width):
    site = weir(7, place=share, cameras="")
    site.by_eye([80] * 7)
    best = site.holds(700, 1e-9)
    assert width[0] <= best["high"] - best["low"] <= width[1]
    assert ("sill share" in best["leaves_out"]) == (width == (0, 0))


def test_timed_counts_carry_the_error_of_their_expansion(weir):
    site = weir(7, place="", cameras="")
    samples = [(at, hour) for at in range(7) for hour in range(8)]
    counts = [VisualCount(time=site.opens(at) + hour * HOUR, count=4) for at, hour in samples]
    site.store.add("betsie", "", counts)
    best = site.holds(7 * 8 * 12, 1e-6)
    assert sources(best) == ["parts"]
    assert best["high"] - best["low"] > 2 * 1.9 * math.sqrt(2 * 672)  # lone fish, a third seen


def test_a_gap_without_a_gauge_says_so_and_a_gauge_is_drawn(weir):
    site = weir(7)
    site.video([100, 100, 100, None, 100, 100, 100])
    assert "No discharge is given" in site.page()
    for at in range(7):
        site.sheet(RiverConditions, at, discharge=3 + at % 2, temperature=9 + at)
    page = site.page()
    assert "No discharge is given" not in page
    assert "Discharge on each night" in page
    assert "Water temperature on each night" in page


def test_adults_are_not_charted_against_smolts(weir):
    site = weir(7)
    site.video([100] * 7)
    site.sheet(OtherEstimate, 0, method="Snorkel", estimate=55, direction="up")
    compared, _, apart = site.page("/results").partition("Fish going upstream")
    assert "Snorkel" not in compared
    assert "Snorkel" in apart


def test_a_review_log_leads_to_its_counts_by_day_and_species(weir):
    site = weir(7, cameras="")
    rows = [(0, "chinook", 3, 1), (0, "steelhead", 2, 0), (2, "chinook", 40, 0)]
    logged = [LoggedFish(time=site.opens(at), species=s, up=u, down=d) for at, s, u, d in rows]
    site.store.add("betsie", "", logged)
    for page in (site.page(), site.page("/report")):
        assert "No night has arrived" not in page
        assert "<dt>Chinook</dt><dd>43 up" in page
        assert '<th>6 May</th><td>chinook</td><td class="n">40<' in page


def test_a_running_season_is_projected_from_earlier_ones_against_its_goal(weir, store, tmp_path):
    for year in (2024, 2025):
        nights = [night.replace(year=year) for night in NIGHTS]
        earlier = make_site(tmp_path, season=(nights[0], nights[-1]), cameras="")
        store.keep_site(earlier)
        opens = [earlier.place.window.bounds(night)[0] for night in nights]
        totals = zip(opens, nights, RUN, strict=True)
        store.add("betsie", "", [NightTotal(time=t, night=n, count=c) for t, n, c in totals])
    site = weir(49, place="goal = 5000", cameras="")
    store.keep_time(site.site, site.opens(25))
    site.by_eye(RUN[:25])
    projection = site.api()["projection"]
    assert projection["estimate"] == pytest.approx(sum(RUN), rel=0.05)
    assert projection["chance_of_goal"] < 0.05
    assert "going by 2 earlier seasons" in site.page()
    store.keep_time(site.site, site.opens(48) + 24 * HOUR)
    assert site.api()["projection"] is None


def test_the_command_line_gives_the_offices_best_estimate_from_its_exports(weir, cli, tmp_path):
    site = weir(7, place='sill_share = 0.8\nsill_share_se = 0.05\nspecies = "coho"', cameras="AB")
    site.video([[9, 5, 3, 2, 1, 1, 0], [12, 9, 4, 4], None, [20, 9, 9, 3, 2, 1, 1], None, [7] * 7])
    site.video([[4] * 7, [5] * 7, None, None, None, [3] * 7, [2] * 7], "B")
    timed = [VisualCount(time=site.opens(2) + hour * HOUR, count=3) for hour in range(6)]
    site.store.add("betsie", "", timed)
    site.sheet(TrapCatch, 0, count=6, species="coho")
    site.sheet(TrapCatch, 0, count=2, species="brown trout")
    decide(site.store, site.site, "One", fish_of(site.store, site.site)[0].id, "species", "sucker")
    for at in range(7):
        site.sheet(RiverConditions, at, discharge=3 + at % 3)
    for table in ("counts", "samples"):
        cli("export", table, "--data", site.store.data, "--out", tmp_path / f"{table}.csv")
    options = "--sill-share 0.8 --sill-share-se 0.05 --species coho --json".split()
    sheets = tmp_path / "counts.csv", "--catches", tmp_path / "samples.csv"
    found, best = cli("estimate", "best", *sheets, *options).json, site.api()["best"]
    for ours, theirs in zip([found, *found["species"]], [best, *best["species"]], strict=True):
        for key in ("estimate", "low", "high"):
            assert ours[key] == pytest.approx(theirs[key])

    nights = list(csv.DictReader(site.page("/export/best.csv").splitlines()))
    for part in best["species"]:
        column = f"fish_{part['name'].replace(' ', '_')}"
        assert sum(float(n[column]) for n in nights) == pytest.approx(part["estimate"], abs=0.01)
    assert len(best["species"]) == 3


def test_a_towers_timed_counts_are_not_taken_for_full_days(weir):
    site = weir(7, cameras="")
    for at in range(7):
        site.sheet(NightTotal, at, count=90, seen=30)
    assert sources(site.holds(630, 0)) == ["parts"]


def test_a_very_short_audit_does_not_make_the_estimate_worse(weir):
    site = weir(7, place="")
    site.video([[3] * 8] * 7)
    unchecked = site.api()["best"]
    start_audit(site.store, site.site, 15)
    fish = [f for night in NIGHTS[:7] for f in fish_of(site.store, site.site, night)]
    count_truly(site.store, site.site, [one.us for one in fish])
    api = site.api()
    assert api["total"]["high"] > 1.5 * unchecked["high"]
    assert api["best"]["high"] == pytest.approx(unchecked["high"], rel=0.02)
    assert "too few to measure the machine" in site.page()


def test_a_counter_that_is_the_only_instrument_gives_the_best_estimate(weir):
    counter = '[units.weir.counter]\nfolder = "logs"\nmin_pss = 50\nvalidation = [80, 100]\n'
    site = weir(7, cameras="", more=counter)
    for at in (0, 1, 2, 4, 5, 6):
        noon = datetime.combine(NIGHTS[at], time(12), UTC)
        fish = {"source": "counter", "channel": 1, "direction": "up", "pss": 90}
        events = [CounterEvent(time=noon + n * HOUR / 10, **fish) for n in range(40)]
        site.store.add("betsie", "weir", [*events, LoggedDay(source="counter", time=noon)])
    assert {"machine", "nights"} == set(sources(site.holds(7 * 50, 0.02)))
    assert "Fish going up in the season" in site.page()
    assert "other-way" not in site.page("/results")
