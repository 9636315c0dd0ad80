import pytest

from tests.ingest.video.card import SCENES


@pytest.fixture(scope="session")
def card(tmp_path_factory):
    """A folder with a minute of simulated video from each of two nights."""
    folder = tmp_path_factory.mktemp("media") / "Card 1"
    folder.mkdir()
    for name, scene in SCENES.items():
        scene.write(folder / name)
    return folder
