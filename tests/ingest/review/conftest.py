import pytest

from counting.video.simulation.scene import Scene


@pytest.fixture(scope="session")
def video(tmp_path_factory):
    """Eight seconds of a simulated weir at 5 frames a second, as H.264."""
    return Scene(duration_s=8, fish=2).write(tmp_path_factory.mktemp("video") / "weir.mp4")
