"""The spline model. Every season has 38 strata, so that the sampler is compiled once."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inputs.models_simulated import trap_season
from benchmarks.models_speed import prepare_junction_city
from benchmarks.trap_marks import unfished_study
from estimators.errors import EstimateError
from estimators.models import sampling
from estimators.models.posterior import Convergence
from estimators.models.spline import SplineStratum, spline_estimate

SEASON = trap_season(np.random.default_rng(3), weeks=38)


@pytest.fixture(scope="module")
def fit():
    return spline_estimate(SEASON.strata, seed=1)


def test_it_finds_a_simulated_run_and_its_timing(fit):
    assert fit.low < SEASON.total < fit.high
    assert fit.estimate == pytest.approx(SEASON.total, rel=0.1)
    assert fit.convergence.has_mixed and not fit.warnings
    passed = np.append(0, SEASON.passed.cumsum()) / SEASON.passed.sum()
    for timing in fit.timing:
        truth = np.interp(timing.percent / 100, passed, range(39))
        assert timing.estimate == pytest.approx(truth, abs=0.7)


def test_the_curve_jumps_at_the_release_and_fills_unfished_weeks(fit):
    assert fit.strata[19].curve > 2.5 * fit.strata[18].curve
    unfished = [row for row, stratum in enumerate(fit.strata) if stratum.caught is None]
    assert len(unfished) == 2
    for row in unfished:
        filled = fit.strata[row].unmarked
        assert abs(filled.estimate - SEASON.passed[row]) < 3 * filled.se < 2 * filled.estimate


def test_unfished_weeks_lie_inside_their_intervals():
    weeks = [w for seed in (0, 1) for w in unfished_study(np.random.default_rng(seed))]
    outside = sum(not low < truth < high for _, truth, _, low, high in weeks)
    # Sound 95% intervals would miss three or more of these in about one draw of fifteen.
    assert len(weeks) >= 16 and outside <= 2


def test_the_command_repeats_the_fit_from_a_sheet_of_whole_catches(fit, cli, tmp_path):
    with (sheet := tmp_path / "weeks.csv").open("w") as file:
        csv.writer(file).writerows(
            [["Week", "Marks", "Recaps", "Catch", "Jump after"]]
            + [
                [
                    s.name,
                    s.marked,
                    s.recaptured,
                    s.unmarked and s.unmarked + s.recaptured,
                    1 if s.jump_after else None,
                ]
                for s in SEASON.strata
            ]
        )
    command = ["estimate", "stratified", sheet, "--model", "spline", "--seed", 1]
    result = cli(*command, "--json").json
    assert (result["estimate"], result["se"]) == (fit.estimate, fit.se)
    table = cli(*command, "--plot", tmp_path / "fit.png").out
    assert f"{fit.estimate:,.0f}" in table and "not sampled" in table
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_catch_with_its_recaptures_set_aside_does_not_count_marks_as_new_fish():
    strata = list(SEASON.strata)
    strata[10] = SplineStratum("11", 20_000, None, catch=strata[10].unmarked * 2)
    passed = spline_estimate(strata).strata[10].unmarked
    assert passed.estimate < 1.6 * SEASON.passed[10]


def test_progress_adds_up_and_one_recapture_is_called_too_little(monkeypatch):
    monkeypatch.setattr(sampling, "MAX_ROUNDS", 1)
    monkeypatch.setattr(sampling, "ROUND_BATCHES", 1)
    strata = [replace(s, marked=None, recaptured=None) for s in SEASON.strata]
    strata[10] = replace(strata[10], marked=15, recaptured=1)
    shares = []
    warnings = " ".join(spline_estimate(strata, progress=shares.append).warnings)
    assert "cannot identify the run" in warnings and "fewer than 3 strata" in warnings
    assert "has not converged" in warnings
    assert len(shares) > 5 and sum(shares) == pytest.approx(1)


def test_junction_city_agrees_with_btspas(cli, public_data, tmp_path):
    sheet = prepare_junction_city(public_data / "sheets" / "junction_city_2003.csv", tmp_path)
    result = cli("estimate", "stratified", sheet, "--model", "spline", "--json").json
    assert result["estimate"] == pytest.approx(5_834_690, rel=0.05)
    assert result["se"] == pytest.approx(520_651, rel=0.3)
    assert result["estimate"] - result["unmarked"]["estimate"] == 50_463
    assert result["warnings"] == []


def test_the_connes_late_recaptures_agree_with_btspas(cli, public_data):
    sheet = public_data / "sheets" / "conne_1987.csv"
    result = cli("estimate", "stratified", sheet, "--model", "spline", "--json").json
    assert result["estimate"] == pytest.approx(75_720, rel=0.04)
    assert result["se"] == pytest.approx(2982, rel=0.3)
    assert sum(share["estimate"] for share in result["travel"][1:3]) > 0.75
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("convergence", "words"),
    [
        (Convergence(1.02, 2000, 2000, 0), "has not converged"),
        (Convergence(1.001, 399, 2000, 0), "has not converged"),
        (Convergence(1.001, 2000, 2000, 21), "diverged"),
    ],
)
def test_poor_chains_are_reported(convergence, words):
    [warning] = convergence.warnings()
    assert words in warning


def weeks(names="1234", **changes):
    return [replace(SplineStratum(name, 100, 10, 500), **changes) for name in names]


@pytest.mark.parametrize(
    ("strata", "words", "row"),
    [
        (weeks("123"), "4 or more strata", None),
        (weeks(recaptured=0), "no recaptures", None),
        (weeks(unmarked=0), "no unmarked fish", None),
        (weeks() + weeks("5", recaptured=101), "than marks", 4),
        (weeks() + weeks("5", unmarked=None, catch=9), "than catch", 4),
        (weeks(recaptured_later=(1,)), "after the last stratum", 3),
        (weeks("1235"), "stratum 5 follows 3", 3),
        (weeks("4321"), "stratum 3 follows 4", 1),
        (weeks("abca"), "twice", 3),
        (weeks(["2023-05-01", "2023-05-08", "2023-05-22", "2023-05-29"]), "follows", 2),
        (weeks(jump_after=True) + weeks("5", unmarked=None), "nothing shows", 4),
        (weeks(map(str, range(251))), "pool them", None),
    ],
)
def test_bad_strata_are_refused(strata, words, row):
    with pytest.raises(EstimateError, match=words) as refusal:
        spline_estimate(strata)
    assert refusal.value.row == row
