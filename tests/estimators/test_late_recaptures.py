"""Darroch's estimator, and the interval that allows for schooling."""

from dataclasses import replace

import pytest
from pytest import approx

from benchmarks.trap_marks import STUDIES, score
from estimators.errors import EstimateError
from estimators.stratified import Stratum, stratified

ON_TIME = [Stratum("1", 1000, 2655, 185), Stratum("2", 1000, 1473, 113)]
# Efficiencies of 10% and 20%, 50,000 unmarked fish in each, and a tenth of the first marks late.
LATE = [
    Stratum("1", 10_000, 5900, 900, recaptured_later=(200,)),
    Stratum("2", 10_000, 12_200, 2000),
]


def test_with_no_late_mark_darroch_is_chapman():
    plain = stratified(ON_TIME)
    late = stratified([replace(stratum, recaptured_later=(0,)) for stratum in ON_TIME])
    assert (plain.method, late.method) == ("chapman", "darroch")
    assert late.estimate == approx(plain.estimate)
    assert late.se == approx(plain.se, rel=0.01)


def test_expected_counts_give_back_the_run_and_the_bootstrap_agrees_with_the_formula():
    run = stratified(LATE)
    assert [part.efficiency for part in run.strata] == approx([0.1, 0.2], rel=0.002)
    assert run.estimate == approx(120_000, rel=0.001)
    assert run.bootstrap.se == approx(run.se, rel=0.05)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"recaptured_later": (1,)}, "after the last"), ({"catch": 2100}, "marks caught .2,200")],
)
def test_recaptures_that_cannot_be_are_refused(change, cause):
    with pytest.raises(EstimateError, match=cause) as refusal:
        stratified([LATE[0], replace(LATE[1], **change)])
    assert refusal.value.row == 1


def test_the_conne(cli, public_data):
    result = cli("estimate", "stratified", public_data / "sheets" / "conne_1987.csv", "--json").json
    assert result["estimate"] == approx(75_720, rel=0.04)
    assert result["se"] == approx(2982, rel=0.3)


def test_a_column_that_is_not_read_but_seems_to_matter_is_warned_of(cli, tmp_path):
    (sheet := tmp_path / "strata.csv").write_text(
        "marked,recaptured,catch,Late recaps,remarks,temperature\n100,20,500,7,dull,9\n"
    )
    for method in ("stratified", "petersen"):
        [warning] = cli("estimate", method, sheet, "--json").json["warnings"]
        assert "does not read them: Late recaps." in warning


def test_the_schooling_interval_holds_where_the_papers_does_not():
    case = "8 weeks, schools of 4, steady"
    found = score(case, STUDIES["strata"][1][case], 100)
    assert found["paper's"].held < 0.8 and found["schooling"].held >= 0.88
