from smoltwatch.commands import unit
from tests.device.weir import office, unit_args, write_site, write_video


def test_a_drain_says_how_far_it_has_got_without_a_terminal(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(unit, "_LINE_EVERY_S", 0)
    write_video(tmp_path / "weir.mp4")
    site = write_site(tmp_path, unit="video_gb = 0")
    with office(site):
        said = cli(*unit_args(site), "--drain").err.splitlines()
    reading = [line for line in said if line.startswith("Reading files")]
    assert (reading[0], reading[-1]) == ("Reading files: 0%", "Reading files: 100%")
