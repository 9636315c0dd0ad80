"""Cormack-Jolly-Seber survival: a published example, hand sums, simulation, and its command."""

from collections import Counter

import pytest

from benchmarks.coverage_survival import coverage
from estimators.errors import EstimateError
from estimators.survival import cormack_jolly_seber

# Marzolin's dippers (Lebreton et al. 1992): the birds released in each year, and how many of them
# were next caught one, two and three years later.
DIPPERS = [(22, [11, 2]), (60, [24, 1]), (78, [34, 2]), (80, [45, 1, 2]), (88, [51]), (98, [52])]
SMALL = {"111": 30, "110": 20, "101": 10, "100": 40}


def dipper_histories():
    """Each release is written as a bird of its own that is removed when caught: the sums agree."""
    birds = Counter()
    for year, (released, caught) in enumerate(DIPPERS):
        birds[("0" * year + "1").ljust(7, "0")] += released - sum(caught)
        for wait, count in enumerate(caught):
            birds[("0" * year + "1" + "0" * wait + "2").ljust(7, "0")] += count
    return birds


def test_the_dippers_give_program_marks_estimates_and_errors():
    found = cormack_jolly_seber(dipper_histories())
    for ours, marks in (
        ([r.survival for r in found.reaches], [0.718182, 0.434671, 0.478171, 0.626118, 0.598533]),
        ([r.se for r in found.reaches], [0.155547, 0.068829, 0.059709, 0.059266, 0.056052]),
        (
            [s.efficiency for s in found.stations],
            [0.696202, 0.923077, 0.913043, 0.900789, 0.932414],
        ),
        ([s.se for s in found.stations], [0.165763, 0.072878, 0.058176, 0.053833, 0.045803]),
    ):
        assert ours == pytest.approx(marks, abs=5e-6)
    assert found.last_reach.survival == pytest.approx(0.7655941 * 0.6930724, abs=5e-6)


def test_two_stations_by_hand():
    found = cormack_jolly_seber(SMALL, ["weir", "mouth"])
    assert found.stations[0].efficiency == pytest.approx(30 / 40)
    assert found.estimate == pytest.approx(50 / 0.75 / 100)
    assert (found.last_reach.survival, found.fish, found.warnings) == (0.6, 100, ())
    assert found == cormack_jolly_seber(list(Counter(SMALL).elements()), ["weir", "mouth"])


def test_a_station_that_missed_none_still_has_an_interval():
    (station,) = cormack_jolly_seber({"111": 12, "110": 3, "100": 5}).stations
    assert (station.efficiency, station.high) == (1, 1)
    assert 0.7 < station.low < 0.9


def test_survival_over_one_is_shown_as_one_and_said():
    found = cormack_jolly_seber({"111": 10, "110": 40, "101": 20})
    assert (found.estimate, found.high) == (1, 1)
    assert "comes to 2.143" in found.warnings[0]


@pytest.mark.parametrize("dead", [1, 2, 3])
def test_a_station_that_detected_nothing_is_left_out(dead):
    names = ["weir", "mouth"]
    names.insert(dead - 1, "dead")
    found = cormack_jolly_seber({h[:dead] + "0" + h[dead:]: n for h, n in SMALL.items()}, names)
    assert found.reaches == cormack_jolly_seber(SMALL, ["weir", "mouth"]).reaches
    assert found.warnings[0].startswith("dead is left out")


@pytest.mark.parametrize(
    ("histories", "cause"),
    [
        ([], "no fish"),
        (["11", "10"], "two stations"),
        (["110", "101"], "detected at both"),
        (["111", "11"], "leading zeros"),
        (["1x1"], "0, 1 and 2"),
        (["000"], "no release"),
        (["121"], "removed"),
        ({"111": -1}, "not a number of fish"),
    ],
)
def test_what_is_refused(histories, cause):
    with pytest.raises(EstimateError, match=cause):
        cormack_jolly_seber(histories)


def test_the_intervals_hold_the_truth():
    shares, bias, _ = coverage("150 tags, fair stations", 100)
    assert min(shares.values()) >= 0.9
    assert abs(bias) < 0.03


def each_fish():
    return enumerate(Counter(SMALL).elements())


def row_for_each_station():
    """The mouth is listed first, and only the times show that fish reach it last."""
    return "tag,station,detected,first\n" + "".join(
        f"F{n},{name},{history[at]},{f'2026-05-0{at} 12:00' * int(history[at])}\n"
        for n, history in each_fish()
        for at, name in ((2, "mouth"), (1, "weir"))
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "ch,freq\n" + "".join(f"{h},{n}\n" for h, n in SMALL.items()),
            ["--stations", "weir,mouth"],
        ),
        (row_for_each_station(), []),
        ("tag,weir,mouth\n" + "".join(f"{n},{h[1]},{h[2]}\n" for n, h in each_fish()), []),
        (
            "tag,cap_hist,trap,weir,mouth\n"
            + "".join(f"{n},{h},{','.join(h)}\n" for n, h in each_fish()),
            [],
        ),
    ],
    ids=["histories", "long", "wide", "both"],
)
def test_every_shape_of_sheet_gives_the_same(cli, sheet, tmp_path, text, options):
    result = cli("estimate", "survival", sheet(text), "--json", *options).json
    assert result["estimate"] == pytest.approx(2 / 3)
    assert [(s["station"], s["detected"]) for s in result["stations"]] == [("weir", 50)]
    assert result["last_reach"]["destination"] == "mouth"


def test_the_table_the_plot_and_a_bad_line(cli, sheet, tmp_path):
    text = "history,count\n" + "".join(f"{h},{n}\n" for h, n in SMALL.items())
    outcome = cli("estimate", "survival", sheet(text), "--plot", tmp_path / "s.png")
    assert "0.667" in outcome.out
    assert (tmp_path / "s.png").stat().st_size > 5000
    assert (
        "line 6: the history 11 has" in cli("estimate", "survival", sheet(text + "11,1\n")).refusal
    )
