from dataclasses import replace

import pytest

from tests.ingest.video.card import SCENES, SHORT


@pytest.fixture(scope="session")
def card(tmp_path_factory):
    """A folder with a minute of simulated video from each of two nights."""
    folder = tmp_path_factory.mktemp("media") / "Card 1"
    folder.mkdir()
    for name, scene in SCENES.items():
        scene.write(folder / name)
    return folder


@pytest.fixture(scope="session")
def short_card(tmp_path_factory):
    """The same names, on a few seconds of video each."""
    folder = tmp_path_factory.mktemp("short")
    for name, scene in zip(SCENES, (SHORT, replace(SHORT, seed=3)), strict=True):
        scene.write(folder / name)
    return folder
