"""What differs on Windows and macOS, as far as it can be shown on Linux."""

import sys

import pytest

from ingest.provisioning import starter
from smoltwatch.cli import expand_wildcards


@pytest.mark.parametrize("words", [("doctor",), ("unit", "site.toml", "--name=a", "--data=a")])
def test_the_field_commands_say_that_they_need_linux(cli, monkeypatch, words):
    cli(words[0], "--help")  # loaded first, since libraries look at the platform too
    monkeypatch.setattr(sys, "platform", "win32")
    assert "needs Linux" in cli(*words).refusal


def test_init_asks_for_the_zone_and_does_not_guess(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(starter.tzlocal, "get_localzone_name", lambda: None)
    assert "--tz" in cli("init", tmp_path / "a.toml").refusal
    monkeypatch.setattr(starter.tzlocal, "get_localzone_name", lambda: "America/Sitka")
    assert "America/Sitka" in cli("init", tmp_path / "a.toml").out


def test_wildcards_are_expanded_as_a_shell_would(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.mp4", "a.mp4", "21[R].dav", "21R.dav"):
        (tmp_path / name).touch()
    words = ["count", "*.mp4", "*[R].dav", "*.avi", "--mask=*"]
    assert expand_wildcards(words) == ["count", "a.mp4", "b.mp4", "21[R].dav", "*.avi", "--mask=*"]
