import pytest
from pytest import approx

from estimators.across_years.eggs import SpawningYear, egg_deposition
from estimators.across_years.recruits import ReturnYear, recruits_by_brood
from estimators.across_years.return_rates import HatcheryYear, return_rates
from estimators.errors import EstimateError

# Korman et al. (2011), Table 2.17: year, escapement, females of those sampled, their length,
# fecundity, and thousands of eggs.
EGGS = [
    (2000, 103, 9 / 18, 700, 3329, 171),
    (2001, 310, 11 / 27, 756, 4219, 533),
    (2003, 311, 17 / 33, 801, 5016, 804),
    (2004, 330, 16 / 36, 769, 4431, 650),
    (2005, 332, 19 / 38, 776, 4552, 756),
    (2009, 204, 16 / 27, 735, 3864, 467),
    (2010, 1144, 25 / 57, 691, 3206, 1609),
    (2011, 1071, 65 / 107, 794, 4885, 3178),
]
# Table 2.18, with the numbers of aged fish that its shares stand for.
HATCHERY = [
    HatcheryYear(2007, released=21_505),
    HatcheryYear(2008, released=17_618),
    HatcheryYear(2009, escapement=101, ocean_ages={1: 3, 2: 10}),
    HatcheryYear(2010, escapement=436, ocean_ages={2: 17, 3: 4}),
    HatcheryYear(2011, escapement=347, ocean_ages={3: 19}),
]


def test_cheakamus_eggs():
    laid = egg_deposition([SpawningYear(*row[:3], fecundity=row[4]) for row in EGGS])
    assert [round(year.eggs / 1000) for year in laid.years] == [row[5] for row in EGGS]
    assert round(laid.mean_eggs_per_spawner, -2) == 2100
    assert laid.warnings == ()


def test_fecundity_from_length_meets_the_table():
    laid = egg_deposition([SpawningYear(*row[:3], fork_length_mm=row[3]) for row in EGGS])
    assert [year.fecundity for year in laid.years] == approx([row[4] for row in EGGS], rel=0.003)
    assert "Keogh" in laid.warnings[0]


def test_an_unsampled_year_takes_the_mean_eggs_per_spawner():
    years = [SpawningYear(1, 9, 0.5, 2000), SpawningYear(2, 10), SpawningYear(3, 99, 0.5, 6000)]
    assert egg_deposition(years).years[1].eggs == 20_000


@pytest.mark.parametrize(
    ("year", "cause"),
    [
        (SpawningYear(2000, 100, 50, 4000), "female_share is 50"),
        (SpawningYear(2000, 100, 0.5, fork_length_mm=75), "fork_length_mm is 75"),
        (SpawningYear(2000, 100, 0.5), "no year has"),
    ],
)
def test_eggs_refuse(year, cause):
    with pytest.raises(EstimateError, match=cause):
        egg_deposition([year])


def test_cheakamus_return_rates_and_wild_survival():
    first, second = return_rates(HATCHERY, survival_ratio=68 / 27).releases
    assert (round(first.returned), round(second.returned)) == (161, 723)
    assert (round(first.return_rate, 4), round(second.return_rate, 4)) == (0.0075, 0.0411)
    assert round(second.wild_survival, 3) == 0.103
    assert (first.complete, second.complete) == (False, True)  # 2008 has no escapement.


def test_adults_from_a_year_with_no_release_are_left_out():
    with_strays = HatcheryYear(2010, escapement=436, ocean_ages={1: 2, 2: 17, 3: 4})
    result = return_rates([*HATCHERY[:3], with_strays, HATCHERY[4]])
    assert result.releases[0].returned == approx(101 * 10 / 13 + 436 * 4 / 23)
    assert "38 adults" in result.warnings[-1]


def test_more_cannot_return_than_were_released():
    with pytest.raises(EstimateError, match="more than released") as refusal:
        return_rates([*HATCHERY[1:], HatcheryYear(2007, released=21)])
    assert refusal.value.row == 4
    with pytest.raises(EstimateError, match="wild survival at 123%"):
        return_rates(HATCHERY, survival_ratio=30)


def test_recruits_follow_each_brood_less_repeat_spawners():
    result = recruits_by_brood(
        [
            ReturnYear(2000, 50, hatchery=30),
            ReturnYear(2001, 100),
            ReturnYear(2002, 200, ages={2: 30, 3: 10}),
            ReturnYear(2004, 400, ages={2: 0.25, 3: 0.75}),
        ],
        repeat_spawners=0.15,
    )
    # 2003 has the mean of its neighbours' escapements (300) and of all years' ages (half each).
    maiden = [0.85 * fish for fish in (150 + 150, 150 + 300, 100)]
    assert [brood.recruits for brood in result.broods] == approx(maiden)
    assert [brood.spawners for brood in result.broods] == [80, 100, 200]
    assert [brood.complete for brood in result.broods] == [True, True, False]
    assert result.mean_recruits == approx(sum(maiden[:2]) / 2)
    assert ["2003" in result.warnings[0], "2002" in result.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("years", "share", "cause"),
    [
        ([ReturnYear(2000, 5), ReturnYear(2004, 5)], 0, "no year has any aged fish"),
        ([ReturnYear(2000, 5, ages={4: 1})], 0, "no brood has returned"),
        ([ReturnYear(2000, 5), ReturnYear(2000, 5)], 0, "year 2000 comes twice"),
        ([ReturnYear(2000, 5), ReturnYear(20_001, 5)], 0, "more than 200 years"),
        ([ReturnYear(2000, 5)], 15, "repeat spawners is 15"),
    ],
)
def test_recruits_refuse(years, share, cause):
    with pytest.raises(EstimateError, match=cause):
        recruits_by_brood(years, repeat_spawners=share)
