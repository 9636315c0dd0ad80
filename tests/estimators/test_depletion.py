import math

import pytest
from pytest import approx

from estimators.depletion import DepletionSite, carle_strub, depletion, zippin
from estimators.errors import EstimateError


def test_two_passes_match_the_closed_form():
    site = zippin([60, 20])
    assert site.estimate == approx(60**2 / (60 - 20))
    assert site.se == approx(60 * 20 * math.sqrt(80) / (60 - 20) ** 2)


def test_catches_that_halve_give_back_the_population():
    site = zippin([400, 200, 100, 50])
    assert (site.estimate, site.capture_probability) == approx((800, 0.5))


@pytest.mark.parametrize("passes", [[9, 0], [9, 0, 0], [0, 0, 0]])
def test_an_emptied_site_holds_what_was_caught(passes):
    assert (zippin(passes).estimate, zippin(passes).se) == (sum(passes), 0)


@pytest.mark.parametrize(
    ("passes", "fish"),
    [([38, 26, 12], 91), ([5, 7, 8], 44), ([72, 56, 46], 317), ([10, 10, 9], 51), ([1, 0, 1], 2)],
)
def test_carle_strub_agrees_with_fsa(passes, fish):
    assert carle_strub(passes).estimate == fish


def test_a_refused_site_is_offered_carle_strub_which_takes_it():
    sites = [DepletionSite("a", 1000, 100, passes) for passes in ([8, 0, 0], [1, 0, 1], [0, 0])]
    with pytest.raises(EstimateError, match="--method carle-strub"):
        depletion(sites)
    assert depletion(sites, method="carle-strub").estimate == approx(100 / 3)


def test_a_reach_is_its_mean_density_times_its_area():
    river = depletion(
        [
            DepletionSite("upper", 10_000, 100, [10, 0]),
            DepletionSite("lower", 400, 400, [7, 0]),
            DepletionSite("upper", 10_000, 200, [60, 0]),
        ]
    )
    assert [reach.estimate for reach in river.reaches] == approx([2000, 7])
    assert river.se == approx(1000 * math.sqrt(1 - 0.03))  # The lower reach was fished whole.
    assert 77 <= river.low < river.estimate < river.high


def test_a_reach_with_one_site_borrows_the_rivers_scatter():
    river = depletion([DepletionSite(r, 10**6, 100, [n, 0]) for r, n in (("a", 10), ("b", 30))])
    assert river.reaches[0].se == approx(10**6 * math.sqrt(0.02), rel=0.001)
    assert "one site only in reach a, b" in river.warnings[0]
    assert "same area" in river.warnings[1]  # A mistyped name would count the reach twice.


def test_warns_of_a_slow_depletion():
    assert "took only 10%" in depletion([DepletionSite("a", 100, 100, [100, 90])]).warnings[0]


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        (DepletionSite("a", 1000, 100, [10, 10]), r"\(10, 10\) do not decline"),
        (DepletionSite("a", 1000, 100, [5, 9, 6]), "do not decline"),
        (DepletionSite("a", 1000, 100, [10]), "two passes"),
        (DepletionSite("a", 1000, 0, [10, 2]), "site_area_m2 is 0"),
        (DepletionSite("a", 2000, 100, [10, 2]), "two areas"),
        (DepletionSite("a", 1000, 950, [10, 2]), "is more than reach_area_m2"),
    ],
)
def test_refuses_naming_the_site(site, cause):
    with pytest.raises(EstimateError, match=cause) as refusal:
        depletion([DepletionSite("a", 1000, 100, [20, 5]), site])
    assert refusal.value.row == 1
