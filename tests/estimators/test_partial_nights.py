import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.nights.partial_nights import Hour, expand_night, hourly_pattern


def night(*hours):
    """Each hour is (minutes watched, fish)."""
    return [Hour(at, 3600, minutes * 60, fish) for at, (minutes, fish) in enumerate(hours)]


def test_a_glimpse_of_an_hour_is_not_multiplied_up():
    assert expand_night(night((0.1, 1), (60, 2), (60, 2), (60, 2)), {}) == pytest.approx(8)


def test_a_night_that_misses_nearly_all_of_the_run_is_unsampled():
    pattern = {0: 95, 1: 5, 2: 0, 3: 0}
    assert expand_night(night((0, 0), (60, 1), (60, 0), (60, 0)), pattern) is None
    assert expand_night(night((60, 19), (0, 0), (60, 0), (60, 0)), pattern) == pytest.approx(20)


def test_only_nights_with_every_hour_shape_the_pattern():
    nights = [night((60, 60), (30, 10)), night((60, 20), (60, 0)), night((0, 0), (60, 900))]
    assert hourly_pattern(nights) == {0: 40, 1: 10}


def test_a_few_fish_make_no_pattern():
    assert hourly_pattern([night((60, 1), (60, 0))]) == {}


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 500)), min_size=1, max_size=12))
def test_an_expanded_night_is_never_below_the_fish_seen(hours):
    hours = [(minutes, fish * bool(minutes)) for minutes, fish in hours]
    count = expand_night(night(*hours), {at: at % 3 for at in range(12)})
    assert count is None or count >= sum(fish for _, fish in hours)
