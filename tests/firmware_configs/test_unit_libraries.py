"""A unit installs only some of the libraries, so its code must need no others."""

import re
import subprocess
import sys
from importlib.metadata import packages_distributions

from counting.video.simulation.scene import Scene
from ingest.provisioning.libraries import pinned_requirements

ONLY_THE_UNITS = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1].split()))  # importing a None fails
import importlib, pkgutil, device
for found in pkgutil.walk_packages(device.__path__, "device."):
    importlib.import_module(found.name)
from smoltwatch.cli import main
main(sys.argv[2:])
"""


def on_a_unit(*words):
    pinned = {line.partition("==")[0] for line in pinned_requirements().split()} | {"smoltwatch"}
    absent = [
        module
        for module, names in packages_distributions().items()
        if not pinned & {re.sub(r"[-_.]+", "-", name).lower() for name in names}
        and module.isidentifier()
        and module not in sys.stdlib_module_names
    ]
    assert {"scipy", "matplotlib", "fastapi", "amqtt"} <= set(absent)
    command = [sys.executable, "-c", ONLY_THE_UNITS, " ".join(absent), *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_unit_can_count_and_show_its_help(tmp_path):
    scene = Scene(duration_s=12, fish=2)
    video, sill = scene.write(tmp_path / "a.mp4"), ",".join(map(str, scene.view.sill))
    flags = ["--sill", sill, "--flow", scene.view.flow, "--fish-px", scene.view.fish_px]
    for words in (["--help"], ["doctor", "--data", tmp_path], ["count", video, *flags]):
        done = on_a_unit(*words)
        assert done.stdout and "Traceback" not in done.stderr, done.stderr


def test_an_office_command_on_a_unit_says_what_is_missing(tmp_path):
    done = on_a_unit("office", "--data", tmp_path)
    assert done.returncode == 2 and "is not installed" in done.stderr
