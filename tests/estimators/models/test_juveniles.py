"""The juvenile model, on a simulated river, on Table 3.6, and against plain integration."""

import csv
from pathlib import Path

import jax
import numpy as np
import pytest
from numpyro import handlers
from scipy import stats

from estimators.errors import EstimateError
from estimators.models import juveniles, juveniles_model
from estimators.models.juveniles_inputs import Experiment, IndexSite, Survey, count_by_age
from fieldrecords.readers.sheets import read_sheet
from ingest.sheets.methods import juveniles as juvenile_sheets
from smoltwatch.commands.estimate.model_options import rows_for_group

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
COUNTED = {name: f"simulated_{name}.csv" for name in ("experiments", "sites", "reaches", "eggs")}
MEASURED = COUNTED | {
    "sites": "simulated_measured_sites.csv",
    "lengths": "simulated_lengths.csv",
    "ages": "simulated_ages.csv",
}


def command(names, folder=EXAMPLES):
    paths = {k: folder / n if (folder / n).exists() else EXAMPLES / n for k, n in names.items()}
    words = ["estimate", "juveniles", paths.pop("experiments")]
    return words + [word for name, path in paths.items() for word in (f"--{name}", path)]


def test_it_finds_a_simulated_rivers_fish_and_their_survival(cli, tmp_path, fit_once):
    fit_once(juveniles, "juvenile_abundance")
    result = cli(*command(COUNTED), "--json", "--plot", tmp_path / "fit.pdf").json
    truth = {
        "age 0 in fall 2022": 47_270,
        "age 1 in fall 2022": 5_517,
        "age 0 in spring 2023": 14_116,
        "age 1 in spring 2023": 2_940,
    }
    assert [stage["name"] for stage in result["stages"]] == list(truth)
    for stage in result["stages"]:
        assert abs(stage["estimate"] - truth[stage["name"]]) < 2.5 * stage["se"] < stage["estimate"]
        reaches = [reach["estimate"] for reach in stage["reaches"].values()]
        assert sum(reaches) == pytest.approx(stage["estimate"], rel=0.01)
    assert result["low"] < 14_116 + 2_940 < result["high"]
    assert result["convergence"]["r_hat"] < 1.01 and result["warnings"] == []
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")

    assert f"{result['stages'][0]['estimate']:,.0f}" in cli(*command(COUNTED)).out

    truth["eggs"] = 400_000
    survival = result["survival"]
    assert [(s["brood_year"], s["steps"]) for s in survival] == [
        (2021, 1),
        (2022, 1),
        (2022, 2),
        (2022, 1),
    ]
    for step in survival:
        assert abs(step["estimate"] - truth[step["end"]] / truth[step["start"]]) < 2.5 * step["se"]


def test_table_3_6_gives_table_3_7(cli, tmp_path, fit_once):
    fit_once(juveniles, "juvenile_abundance")
    # With the river as part of the gear's name, all six classes are one fit.
    with (EXAMPLES / "cheakamus_experiments.csv").open() as file:
        rows = [[f"{river} {gear}", *rest] for river, _, _, gear, *rest in csv.reader(file)]
    rows[0][0] = "gear"
    with (sheet := tmp_path / "experiments.csv").open("w") as file:
        csv.writer(file).writerows(rows)
    result = cli("estimate", "juveniles", sheet, "--json").json
    assert result["estimate"] is None
    found = result["detection"]
    printed = [(0.18, 0.3), (0.26, 0.46), (0.31, 0.38), (0.18, 1.39), (0.39, 0.64), (0.61, 0.28)]
    assert [(round(d["observed_mean"], 2), round(d["observed_cv"], 2)) for d in found] == printed
    # The model gives little weight to two snorkel experiments of one mark, which the table counts.
    printed[4] = (np.mean([share for share in found[4]["observed"] if share]), None)
    assert [d["estimate"] for d in found] == pytest.approx([mean for mean, _ in printed], abs=0.03)
    assert "1.39" in cli("estimate", "juveniles", sheet, "--plot", tmp_path / "fit.png").out


def test_the_grid_agrees_with_plain_integration():
    counts, trials = np.array([0, 1, 7, 60]), [Experiment("ef", 30, 9)]
    sites = [IndexSite("ef", 30, {0: count}) for count in counts]
    river = juveniles._lay_out(trials, [("ef", 0)], juveniles._stages(sites)[0], {"river": 1000})

    @jax.jit
    def account(values, river):
        model = handlers.substitute(juveniles_model.abundance, values)
        trace = handlers.trace(model).get_trace(river)
        factors = (trace[name]["fn"].log_factor for name in ("counts", "recaptures"))
        return *factors, trace["missed"]["value"], trace["unsampled"]["value"]

    quantiles = (np.arange(1500) + 0.5) / 1500
    for mean, precision, sd in ((0.3, 20, 1.0), (0.6, 2, 1.5), (0.15, 300, 0.8)):
        names = ("detection", "detection_sigma", "density_sd", "log_mean_density")
        values = np.array([[mean], [precision**-0.5], [sd], [0]])
        chance, marks, missed, unsampled = jax.device_get(
            account(dict(zip(names, values, strict=True)), river)
        )
        shapes = mean * precision, (1 - mean) * precision
        seen = stats.beta.ppf(quantiles, *shapes)[:, None]
        score = np.linspace(-7, 7, 400)
        fish = 30 * np.exp(sd * score - sd**2 / 2)
        weight = stats.norm.pdf(score) / stats.norm.pdf(score).sum() / len(quantiles)
        joint = [weight * stats.poisson.pmf(count, seen * fish) for count in counts]
        assert chance[0] == pytest.approx([np.log(p.sum()) for p in joint], abs=0.15, rel=0)
        assert chance[0, :3] == pytest.approx([np.log(p.sum()) for p in joint[:3]], abs=0.02)
        hidden = sum((p * (1 - seen) * fish).sum() / p.sum() for p in joint)
        assert missed.item() == pytest.approx(hidden, rel=0.02)
        assert unsampled.item() == pytest.approx(880)
        ways = stats.binom.logpmf(9, 30, 0.5) + 30 * np.log(2)
        assert marks.item() + ways == pytest.approx(stats.betabinom.logpmf(9, 30, *shapes))


def test_a_cut_off_is_the_last_length_of_its_age():
    fish = [(40, 3), (80, 1), (80.5, 2), (180, 1), (181, 4)]
    assert count_by_age(fish, {1: 135, 0: 80, 2: 180}) == ({0: 4, 1: 2, 2: 1}, 4)
    with pytest.raises(EstimateError, match="above the last"):
        count_by_age(fish, {0: 80, 1: 80})


def sheets(**texts):
    return {
        name: read_sheet(text.encode(), *juvenile_sheets.COLUMNS[name], name=name)
        for name, text in texts.items()
    }


def test_fish_are_aged_by_their_own_surveys_cut_offs():
    sites, notes = juvenile_sheets.read_sites(
        sheets(
            sites="site,year,season,gear,length_m,youngest_age\n"
            "A,2010,Autumn,EF,30,\nA,2011,spring,SN,50,\nB,2011,spring,SN,50,1\n",
            lengths="site,season,fork length (mm)\na,fall,90\nA,spring,90\nA,spring,250\n",
            ages="season,age,max_length_mm\nfall,0+,80\nspring,0+,100\n,1+,135\n",
            reaches="shoreline_m\n2675\n",
        )
    )
    assert sites == [
        IndexSite("electrofishing", 30, {0: 0, 1: 1}, survey=Survey(2010, "fall")),
        IndexSite("snorkel", 50, {0: 1, 1: 0}, survey=Survey(2011, "spring")),
        IndexSite("snorkel", 50, {1: 0}, survey=Survey(2011, "spring")),
    ]
    assert "1 fish longer" in notes[0]


def test_a_group_takes_its_own_rows_and_those_of_no_group():
    sheet = read_sheet(EXAMPLES / "cheakamus_experiments.csv", ["river"])
    assert len(rows_for_group(sheet, "river", sheet.take([0]))) == 14 + 14 + 20 + 20


@pytest.mark.parametrize(
    ("names", "sheet", "text", "words"),
    [
        (COUNTED, "experiments", "gear,marked,recaptured\nef,5,6", "line 2: more recaptures"),
        (COUNTED, "experiments", "gear,marked,recaptured\nef,5,1\nsn,5,0", "line 3: no recaptures"),
        (COUNTED, "experiments", "gear,age,marked,recaptured\nef,fry,5,1", "not an age"),
        (
            COUNTED,
            "experiments",
            "gear,marked,recaptured\nef,5,1",
            "sites.csv, line 3: no experiment",
        ),
        (COUNTED, "reaches", "reach,shoreline_m\nupper,9000", "reach 'lower' is not given"),
        (COUNTED, "reaches", "reach,shoreline_m\nUpper,90\nLower,90", "more than the 90 m"),
        (
            COUNTED,
            "reaches",
            "reach,shoreline_m\nupper,9\nUpper,9",
            "line 3: reach 'Upper' is here twice",
        ),
        (COUNTED, "sites", "reach,gear,length_m,fry\nupper,ef,30,1", "columns age_0"),
        (COUNTED, "sites", "reach,gear,length_m,age_0\nupper,ef,0,1", "line 2: a site must be"),
        (COUNTED, "sites", "reach,gear,length_m,age_0" + "\nupper,ef,30,0" * 3, "none were caught"),
        (COUNTED, "sites", "site,gear,length_m,age_0" + "\nA,ef,30,1" * 2, "line 2 has the same"),
        (COUNTED, "eggs", "year,eggs\n2022,0", "line 2, column 'eggs': must be above 0"),
        (MEASURED, "lengths", "site,length_mm\n99,50", "lengths.csv, line 2"),
        (MEASURED, "ages", "age,max_length_mm\n0,90\n1,80", "ages.csv: each age's maximum"),
    ],
)
def test_bad_sheets_are_refused_by_line(cli, tmp_path, names, sheet, text, words):
    (tmp_path / names[sheet]).write_text(text + "\n")
    assert words in cli(*command(names, tmp_path)).refusal


@pytest.mark.parametrize("missing", ["sites", "reaches", "ages", "lengths"])
def test_sheets_that_go_together_are_asked_for_together(cli, missing):
    names = {name: path for name, path in MEASURED.items() if name != missing}
    assert "needs both" in cli(*command(names)).refusal
