from dataclasses import replace
from datetime import date

import pytest
from pytest import approx
from scipy import stats

from estimators.errors import EstimateError
from estimators.missed_days import TrapDay, missed_catch
from estimators.planning.marks import PlannedStratum, marks_to_release
from estimators.stratified import Stratum, stratified
from estimators.stratified.chi_square import LengthCount, size_tests

# Taylor and Wright (2010), Table 2.
ENGLISHMAN = [
    Stratum("1", 1000, 2655, 185),
    Stratum("2", 1000, 1473, 113),
    Stratum("3", 844, 550, 118),
    Stratum("4", 426, 152, 5),
]


def test_englishman_strata_and_total():
    run = stratified(ENGLISHMAN)
    strata = [part.estimate for part in run.strata]
    assert strata == approx([14_292.8, 12_941.8, 3911.6, 10_887.5], abs=0.05)
    assert (run.estimate, run.se) == approx((42_033.7, 4260.1), abs=0.05)
    assert run.estimate + 4 == approx(42_038, abs=0.5)  # The print omits each stratum's −1.
    assert (run.low, run.high) == approx((33_684, 50_383), abs=0.5)
    assert [warning[:19] for warning in run.warnings] == ["stratum 4: only 5 r"]


def test_englishman_without_its_last_stratum():
    run = stratified(ENGLISHMAN[:3])
    assert (run.estimate, run.low, run.high) == approx((31_146.2, 28_303, 33_989), abs=0.5)
    assert run.warnings == ()


def test_englishman_with_its_first_days_interpolated():
    run = stratified([replace(ENGLISHMAN[0], missed_catch=380), *ENGLISHMAN[1:]])
    assert (run.strata[0].catch, run.estimate) == approx((3035, 44_078.7), abs=0.05)
    assert "380 fish" in run.warnings[-1]


def test_englishman_channel():
    channel = stratified(ENGLISHMAN, channel_count=18_044).channel
    assert round(channel.share, 2) == 0.43
    assert (channel.low, channel.high) == approx((18_044 / 50_383, 18_044 / 33_684), rel=1e-4)


def test_englishman_efficiencies_differ():
    test = stratified(ENGLISHMAN).efficiency_test
    assert (test.chi_square, test.df) == approx((83.34, 3), abs=0.005)  # printed as 269.7
    assert test.p < 0.001


@pytest.mark.parametrize("seed", range(3))
def test_englishman_bootstrap(seed):
    drawn = stratified(ENGLISHMAN, seed=seed).bootstrap
    assert drawn.mean == approx(42_000, rel=0.01)  # printed as 44,312
    assert drawn.se == approx(5500, rel=0.1)
    assert (drawn.percentile_low, drawn.percentile_high) == approx((35_600, 54_100), rel=0.02)
    assert (drawn.low, drawn.high) == approx((36_073, 62_994), rel=0.05)  # Table 3


def test_bias_corrected_limits_match_the_exact_distribution():
    run = stratified([Stratum("1", 1000, 2655, 185)])
    recaptures = stats.hypergeom(14_293, 1000, 2655)
    bias = stats.norm.ppf(recaptures.sf(185) + recaptures.pmf(185) / 2)
    limits = recaptures.isf(stats.norm.cdf([2 * bias - 1.96, 2 * bias + 1.96]))
    assert (run.bootstrap.low, run.bootstrap.high) == approx(1001 * 2656 / (limits + 1), rel=0.008)


def test_a_seed_repeats_exactly():
    assert stratified(ENGLISHMAN, seed=5) == stratified(ENGLISHMAN, seed=5)
    assert stratified(ENGLISHMAN, seed=5).bootstrap != stratified(ENGLISHMAN, seed=6).bootstrap


def test_a_census_has_no_error_and_a_vast_run_is_drawn():
    census = stratified([Stratum("1", 50, 80, 50)])
    assert (census.low, census.high, census.bootstrap.low, census.bootstrap.high) == (80,) * 4
    assert census.efficiency_test is None
    vast = stratified([Stratum("1", 10**6, 10**6, 100)])
    assert vast.bootstrap.mean == approx(vast.estimate, rel=0.01)


def test_a_pool_is_estimated_as_one_stratum_and_may_hold_one_with_no_recaptures():
    run = stratified([ENGLISHMAN[0], Stratum("2", 200, 90, 20, "b"), Stratum("3", 5, 30, 0, "b")])
    assert [part.stratum for part in run.strata] == ["1", "2+3"]
    assert run.strata[1].estimate == approx(206 * 121 / 21 - 1)
    assert run.pooled.estimate == approx(1206 * 2776 / 206 - 1)
    assert run.warnings == ()


def test_warns_of_pooling_unlike_strata():
    run = stratified([replace(stratum, pool="all") for stratum in ENGLISHMAN])
    assert "differ in efficiency" in run.warnings[0]


@pytest.mark.parametrize(
    ("stratum", "cause"),
    [
        (Stratum("2", 100, 50, 0), "stratum 2: no marked fish were recaptured.*pool"),
        (Stratum("2", 10, 50, 11), "more than marked"),
        (Stratum("2", 100, 5, 6, missed_catch=10), "more than catch"),
        (Stratum("1", 100, 50, 10), "stratum 1 comes twice"),
    ],
)
def test_refuses_naming_the_stratum(stratum, cause):
    with pytest.raises(EstimateError, match=cause) as refusal:
        stratified([ENGLISHMAN[0], stratum])
    assert refusal.value.row == 1


def test_refuses_more_strata_than_a_study_has():
    with pytest.raises(EstimateError, match="2,001 strata; the limit is 2,000"):
        stratified([Stratum(str(number), 100, 50, 10) for number in range(2001)])


def test_size_tests_group_lengths_and_find_the_marks_not_recaptured():
    lengths = [LengthCount(65, 30, 5, 20), LengthCount(74, 20, 5, 30), LengthCount(75, 50, 30, 50)]
    tests = size_tests(lengths, marks_released=100)
    assert (tests.marking.chi_square, tests.marking.df) == (0, 1)
    assert tests.recapture.chi_square == approx(100 * (10 * 20 - 30 * 40) ** 2 / (40 * 60 * 50**2))
    sampled = size_tests(lengths, marks_released=1000).recapture
    assert sampled.chi_square == approx(140 * (10 * 50 - 30 * 50) ** 2 / (40 * 100 * 60 * 80))
    assert "recaptured and other marked" in stratified(ENGLISHMAN[:3], sizes=tests).warnings[0]


def test_thin_size_classes_join_their_neighbours():
    counts = zip(range(70, 120, 10), (1, 40, 40, 40, 2), strict=True)
    tests = size_tests([LengthCount(mm, n, 0, n) for mm, n in counts], 1000)
    assert (tests.marking.df, tests.recapture) == (2, None)


def test_missed_days_lie_on_straight_lines_that_fall_to_zero_beyond_the_season():
    days = [(1, "a", None), (2, "a", 10), (5, "b", None), (6, "b", 50), (7, "b", None)]
    added = missed_catch([TrapDay(date(2026, 5, day), *rest) for day, *rest in reversed(days)])
    assert added == {"a": 5 + 20 + 30, "b": 40 + 25}


def test_a_mistyped_year_is_not_interpolated():
    with pytest.raises(EstimateError, match="more than 400 days"):
        missed_catch([TrapDay(date(2026, 5, 1), "a", 1), TrapDay(date(2062, 5, 2), "a", 1)])


def test_englishman_plan():
    strata = [PlannedStratum(str(share), share, 0.067) for share in (3, 16, 29, 40, 12)]
    plan = marks_to_release(strata, 0.15)
    assert plan.stratum_error == approx(0.281, abs=0.0005)
    assert [part.marks for part in plan.strata] == [820] * 5  # printed as 781
    assert "recaptures" in marks_to_release(strata, 0.5).warnings[0]


@pytest.mark.parametrize("efficiency", [0, 6.7, -0.1])
def test_a_plan_refuses_an_impossible_efficiency(efficiency):
    with pytest.raises(EstimateError, match="above 0 and at most 1"):
        marks_to_release([PlannedStratum("1", 1, efficiency)], 0.15)
