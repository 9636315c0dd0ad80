import inspect
import os
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import smoltwatch
from counting.video.simulation.scene import Scene

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("group", [(), ("estimate",)])
def test_every_command_is_listed_and_has_help(cli, group):
    package = import_module(".".join(["smoltwatch.commands", *group]))
    listing = cli(*group, "--help").out
    for found in pkgutil.iter_modules(package.__path__):
        app = getattr(import_module(f"{package.__name__}.{found.name}"), "app", None)
        for command in app.registered_commands if app else ():
            assert f" {command.name} " in listing
            assert cli(*group, command.name, "--help").code == 0


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (("cuont",), "'count'"),
        (("estimate", "night"), "'nights'"),
        (("estimate", "nights"), "SHEET"),
        (("estimate", "nights", "a.csv", "--sill-share", "most"), "--sill-share"),
    ],
)
def test_a_mistyped_command_gets_one_line(cli, args, cause):
    assert cause in cli(*args).refusal


def test_names_from_a_sheet_print_under_any_locale(tmp_path):
    sheet = tmp_path / "nights.csv"
    sheet.write_text("night,count,river\n2026-05-04,3,Tårnelva\n", encoding="utf-8")
    command = [sys.executable, "-m", "smoltwatch", "estimate", "nights", sheet, "--by", "river"]
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "Tårnelva" in subprocess.check_output(command, env=ascii_only).decode()


def test_every_public_name_is_there():
    for name in smoltwatch.__all__:
        assert getattr(smoltwatch, name).__name__ == name
    assert not hasattr(smoltwatch, "Store")
    assert re.fullmatch(r"\d+\.\d+\.\d+", smoltwatch.__version__)


def test_the_names_of_the_first_release_keep_their_modules():
    released = {
        "counting.video.counter": "SillCounter",
        "counting.video.crossings": "Crossing",
        "counting.video.footage": "open_footage",
        "counting.video.frames": "Frame",
        "estimators.counter": "counter_escapement",
        "estimators.errors": "EstimateError",
        "estimators.gaps": "estimate_with_gap_model",
        "estimators.nights": "estimate_nights",
        "estimators.petersen": "petersen",
        "estimators.run": "RunEstimate",
        "estimators.season": "NightCount",
        "estimators.stratified": "Stratum stratified",
        "fieldrecords.errors": "InputError",
        "fieldrecords.view": "View",
    }
    for module, names in released.items():
        for name in names.split():
            assert getattr(import_module(module), name) is getattr(smoltwatch, name)


@pytest.mark.parametrize("name", smoltwatch.__all__)
def test_every_public_name_and_method_has_a_docstring(name):
    thing = getattr(smoltwatch, name)
    assert thing.__doc__ and not thing.__doc__.startswith(f"{name}(")  # as a dataclass makes up
    for method, value in vars(thing).items():
        if not method.startswith("_") and (
            inspect.isfunction(value) or isinstance(value, property)
        ):
            assert value.__doc__, method


@pytest.mark.parametrize(
    ("script", "name"), [("counting", "SillCounter"), ("estimators", "petersen")]
)
def test_a_script_named_like_one_of_our_packages_is_told_of_the_clash(tmp_path, script, name):
    path = tmp_path / f"{script}.py"
    path.write_text(f"from smoltwatch import {name}\n")
    done = subprocess.run([sys.executable, path], capture_output=True, text=True)
    assert f"{path} hides smoltwatch's own package" in done.stderr.splitlines()[-1]


def test_a_video_is_counted_in_one_call(tmp_path):
    scene = Scene(duration_s=20, fish=3)
    scene.write(tmp_path / "night.mp4")
    counted = smoltwatch.count_video(tmp_path / "night.mp4", scene.view)
    assert (counted.net_down, counted.seconds, counted.blind) == (3, 20, [])
    with pytest.raises(smoltwatch.InputError, match="no such file"):
        smoltwatch.count_video(tmp_path / "missing.mp4", scene.view)


def test_a_log_is_read_in_one_call():
    path = ROOT / "docs/examples/made_up_detections.csv"
    log = smoltwatch.read_log(path, timezone="America/Vancouver")
    assert len(log.detections) == len(path.read_text().splitlines()) - 1
    with pytest.raises(smoltwatch.InputError, match="not a time zone"):
        smoltwatch.read_log(path, timezone="Pacific")


def test_the_python_pages_examples_run(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/reference/python.md").read_text()
    Scene(duration_s=20, fish=3).write(tmp_path / "night.mp4")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(example, names)
    assert (names["smolts"], names["blind"]) == (3, [])
    assert f"# {capsys.readouterr().out}" in page
    assert [name for name in smoltwatch.__all__ if name not in page] == []
