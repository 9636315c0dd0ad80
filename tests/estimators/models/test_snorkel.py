"""The snorkel model, on the Cheakamus in 2011 and against Table 2.2 written out day by day."""

from datetime import date
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import stats

from benchmarks.inputs.models_simulated import spawning_run
from estimators.models import snorkel, snorkel_fit, snorkel_model
from estimators.models.snorkel_inputs import ORIGINS, RunWindow, TaggedFish, tags_present
from estimators.models.snorkel_submodels import compare_submodels
from fieldrecords.readers.sheets import read_sheet
from ingest.sheets.methods import snorkel as snorkel_sheets

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
SWIMS, FISH, CATCH = (
    EXAMPLES / f"cheakamus_2011_{name}.csv" for name in ("swims", "fish", "catch")
)
WINDOW = RunWindow()
RUN = spawning_run(np.random.default_rng(5), scatter=0)


def test_the_cheakamus_in_2011(cli, tmp_path, fit_once):
    fit_once(snorkel, "snorkel_escapement")
    command = ["estimate", "snorkel", SWIMS, "--fish", FISH, "--catch", CATCH]
    command += ["--detection-curve", "0.37,3.66"]
    result = cli(*command, "--json", "--plot", tmp_path / "fit.svg").json
    assert result["estimate"] == pytest.approx(1071, rel=0.2)
    assert result["low"] < 1071 < result["high"]
    assert result["maximum_likelihood"]["estimate"] == pytest.approx(1071, rel=0.2)
    assert result["maximum_likelihood"]["se"] == pytest.approx(result["se"], rel=0.3)
    assert result["stocks"]["wild"]["estimate"] > 2 * result["stocks"]["hatchery"]["estimate"]
    assert result["convergence"]["r_hat"] < 1.01 and result["convergence"]["effective_draws"] >= 400
    assert any("taken as exact" in warning for warning in result["warnings"])
    assert "<svg" in (tmp_path / "fit.svg").read_text()

    # Table 2.12 has this line for 2011.
    line = next(m for m in result["submodels"] if m["form"] == "line")
    assert line["coefficients"]["all"] == pytest.approx([120.21, -0.70], abs=0.01)
    assert f"{result['estimate']:,.0f}" in cli(*command).out


def lay_out(*, deviate):
    leavers = [[one for one in RUN.fish if one.origin == origin] for origin in ORIGINS]
    return snorkel_fit.lay_out(
        RUN.swims[24:],
        RUN.swims[:24],
        RUN.fish,
        leavers,
        RUN.catch,
        window=WINDOW,
        deviate=deviate,
        detection_curve=None,
    )


def table_2_2(escapement, peak, tau, lambdas, rho):
    """Eq. 2.1-2.20 as printed, but for taking each day at its middle."""
    day = np.arange(1, 182)
    beta = (tau - 1) / ((peak - 0.5) / 181) + 2 - tau
    arrival = stats.beta.pdf((day - 0.5) / 181, tau[:, None], beta[:, None])
    arrival /= arrival.sum(axis=1, keepdims=True)
    life = lambdas[0] * (1 - day ** lambdas[2] / (lambdas[1] ** lambdas[2] + day ** lambdas[2]))
    errors = np.array(
        [f.survey_life_days - life[WINDOW.day(f.entry) - 1] for f in RUN.fish if f.entry]
    )
    sd = np.sqrt((errors**2).sum() / (len(errors) - 1))
    matrix = np.triu(stats.norm.pdf(day, (day + life)[:, None], sd))
    departure = arrival @ (matrix / matrix.sum(axis=1, keepdims=True))
    present = escapement @ (arrival - departure).cumsum(axis=1)
    wild = escapement[0] * arrival[0].cumsum() / (escapement @ arrival.cumsum(axis=1))

    total = stats.norm.logpdf(errors, 0, sd).sum()
    for swim in RUN.swims:
        r, tags, u = swim.tags_seen, swim.tags_present, swim.untagged
        p = 1 / (1 + (rho[0] / swim.visibility_per_discharge) ** rho[1])
        if swim.date.year < 2023:
            total += stats.poisson.logpmf(r, p * tags)
            continue
        fish = present[WINDOW.day(swim.date) - 1]
        for seen in (p, (r + u) / fish):
            total += stats.poisson.logpmf([r, u], seen * np.array([tags, fish - tags])).sum() / 2
    for one in RUN.fish:
        total += np.log(departure[ORIGINS.index(one.origin), WINDOW.day(one.departure) - 1])
    landed = np.cumsum([[period.wild, period.hatchery] for period in RUN.catch], axis=0)
    share = wild[[WINDOW.day(period.date) - 1 for period in RUN.catch]]
    return total + stats.poisson.logpmf(landed[:, 0], share * landed.sum(axis=1)).sum()


def test_the_likelihood_is_that_of_table_2_2(monkeypatch):
    monkeypatch.setattr(snorkel_fit, "COHORT_SHARE_OF_SD", 0)
    daily = lay_out(deviate=False)
    monkeypatch.undo()
    run, predict = daily.run, jax.jit(snorkel_model.predict)
    differences = []
    for nudge in np.random.default_rng(0).normal(0, 0.02, (4, len(daily.guess))):
        place = daily.guess + nudge
        _, _, log_life, decline, steeper, logit, slope, *timing = (
            run.lowest + (run.highest - run.lowest) * place
        )
        power = decline + steeper
        half_day = run.entry_day.mean() * (steeper / decline) ** (1 / power)
        ours, account = jax.device_get(predict(place, run))
        printed = table_2_2(
            account["escapement"],
            np.array(timing[::2]),
            1 + np.exp(timing[1::2]),
            (np.exp(log_life) * power / steeper, half_day, power),
            (np.exp(daily.mean_log_clarity - logit / slope), slope),
        )
        differences.append(ours - printed)
    assert np.ptp(differences) < 0.01

    _, in_cohorts = jax.device_get(predict(place, lay_out(deviate=False).run))
    assert (
        np.abs(in_cohorts["present"] - account["present"]).max() < 0.005 * account["present"].max()
    )


def test_deviate_arrival_finds_a_simulated_run():
    best = snorkel_fit.maximise(lay_out(deviate=True), np.random.default_rng(0))
    truth = RUN.wild + RUN.hatchery
    assert abs(best.escapement.sum() - truth) < 2 * np.sqrt(best.covariance.sum()) < truth / 2


def test_aicc_favours_the_forms_that_made_the_data():
    forms = {(m.part, m.form): m for m in compare_submodels(RUN.swims, RUN.fish, WINDOW)}
    assert forms["detection", "constant"].delta_aicc > 10
    assert forms["detection", "visibility/discharge"].delta_aicc < 2
    line = forms["survey life", "line"]
    assert (line.observations, line.parameters) == (60, 3)
    assert line.aicc == pytest.approx(-2 * line.log_likelihood + 6 + 24 / 56)
    assert ("departure", "beta by year and origin") in forms
    assert not any("sex" in form for _, form in forms)


def test_tags_present_come_from_the_telemetry_export():
    export = b"""tag,origin,released,entry,departure,survey_life_days,present_from
1,wild,2023-03-01T10:00:00-08:00,2023-03-05T23:30:00-08:00,2023-04-10T01:00:00-07:00,35.02,
2,hatchery,2023-03-02T10:00:00-08:00,,,,2023-03-02T10:00:00-08:00
3,W,2023-03-02T11:00:00-08:00,,2023-03-20T12:00:00-07:00,,
4,wild,2023-03-02T12:00:00-08:00,,,,
""" + b"".join(b"%d,H,,2022-03-01T00:00:00Z,2022-04-01T00:00:00Z,31,\n" % n for n in range(5, 9))
    fish = snorkel_sheets.read_fish(
        read_sheet(export, *snorkel_sheets.FISH_COLUMNS, name="f"), WINDOW
    )
    counts = b"""date,untagged,tags_seen,tags_present
2023-03-01,5,,
2023-03-05,5,1,
2023-03-20,5,1,
2023-04-10,5,1,
2023-04-11,5,1,7
"""
    sheet = read_sheet(counts, *snorkel_sheets.SWIM_COLUMNS, name="s")
    swims = snorkel_sheets.read_swims(sheet, fish, WINDOW)
    assert [swim.tags_present for swim in swims] == [0, 3, 2, 1, 7]
    assert swims[1].hatchery_tags_present == 1
    assert fish[0].survey_life_days == 35.02


def test_a_run_may_span_the_new_year():
    winter = RunWindow((11, 1), (3, 31))
    assert (winter.year(date(2023, 12, 1)), winter.day(date(2024, 1, 1))) == (2024, 62)
    assert winter.days(2024) == 152
    stayer = [TaggedFish(entry=date(2023, 12, 1))]
    assert tags_present(stayer, date(2024, 2, 1), winter)
    assert not tags_present(stayer, date(2024, 11, 2), winter)


@pytest.mark.parametrize(
    ("example", "old", "new", "words"),
    [
        (SWIMS, "48,4,14", "48,15,14", "swims.csv, line 3: more tags seen (15) than present (14)"),
        (SWIMS, "48,4,14", "48,,14", "line 3: 14 tags were present"),
        (SWIMS, "2011-04-08", "2011-04-07", "line 6: a second swim"),
        (SWIMS, "2011-05-05", "2011-07-05", "line 13: the swim on 2011-07-05 is outside the run"),
        (SWIMS, "5.9,22.0", "5.9,0", "line 3, column 'discharge_m3s': must be above 0"),
        (SWIMS, "discharge_m3s", "note", "both visibility_m and discharge_m3s"),
        (SWIMS, "2011-05-05", "2012-05-05", "from 3 to 60 swims in 2012, not 1"),
        (FISH, "2011-03-07,2011-05-28", "2011-05-29,2011-05-28", "fish.csv, line 3: it left on"),
        (FISH, "2011-03-07,2011-05-28", ",2011-05-28", "line 3: a survey life needs its date"),
        (FISH, "78,hatchery", "78,farmed", "line 5, column 'origin'"),
        (FISH, "77,", "88,wild,M,2011-03-08,,,\n77,", "line 7: tag '88' is here twice"),
        (CATCH, "2011-05-30", "2011-08-30", "catch.csv, line 11: the catch to 2011-08-30"),
    ],
)
def test_bad_sheets_are_refused_by_line(cli, tmp_path, example, old, new, words):
    paths = {SWIMS: SWIMS, FISH: FISH, CATCH: CATCH, example: tmp_path / example.name}
    paths[example].write_text(example.read_text().replace(old, new, 1))
    outcome = cli(
        "estimate", "snorkel", paths[SWIMS], "--fish", paths[FISH], "--catch", paths[CATCH]
    )
    assert words in outcome.refusal


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--detection-curve", "0.37"], "not two numbers"),
        (["--detection-curve", "nan,2"], "a ratio above 0"),
        (["--run-start", "March"], "not a month and day"),
        (["--run-end", "02-30"], "days that every year has"),
        (["--year", "2010"], "swims in 2010, not 0"),
    ],
)
def test_bad_options_are_refused(cli, options, words):
    assert words in cli("estimate", "snorkel", SWIMS, "--fish", FISH, *options).refusal


def test_swims_with_no_tags_need_a_source_of_detection(cli, tmp_path):
    (sheet := tmp_path / "swims.csv").write_text(
        "date,untagged\n2012-03-01,20\n2012-04-01,50\n2012-05-01,30\n"
    )
    assert "detection is unknown" in cli("estimate", "snorkel", sheet, "--fish", FISH).refusal
