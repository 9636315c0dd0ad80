import os
import re
import subprocess
import sys
import tomllib
from datetime import date
from importlib.resources import files
from pathlib import Path

import pytest

from fieldrecords.site import load_site, parse_site
from firmware_configs import filled
from ingest.link import access
from ingest.provisioning import wheel
from ingest.provisioning.starter import write_starter
from tests.brokers import write_site

KINDS = ["camera", "counter", "telemetry"]


@pytest.fixture
def site(tmp_path):
    more = 'credentials = "../keys"  # not in the shared folder'
    return write_site(
        tmp_path / "office", "mqtts://office.invalid", units=("weir", "ridge"), broker=more
    )


@pytest.fixture
def provision(cli, site, tmp_path):
    def run(unit="weir"):
        outcome = cli("provision", site.path, "--name", unit, "--out", tmp_path / f"{unit} bundle")
        assert outcome.code == 0, outcome.err
        return tmp_path / f"{unit} bundle"

    return run


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("kind", KINDS)
def test_init_writes_a_site_file_whose_commented_settings_are_real(tmp_path, cli, kind):
    path = tmp_path / "Betsie River.toml"
    assert cli("init", path, "--kind", kind, "--tz", "Europe/Oslo").code == 0
    site = load_site(path)
    assert (site.name, site.place.timezone, len(site.units)) == ("Betsie-River", "Europe/Oslo", 1)
    uncommented = re.sub(r"(?m)^# (\w+ = )", r"\1", site.text)
    assert not parse_site(uncommented, path).broker.embedded
    assert "exists already" in cli("init", path).refusal
    assert load_site(path).text == site.text


@pytest.mark.parametrize(
    "option", [("--tz", "Mars/Olympus"), ("--name", 'a"\n[b'), ("--broker", "mqtt://far.invalid")]
)
def test_init_writes_nothing_that_would_not_load(tmp_path, cli, option):
    assert cli("init", tmp_path / "site.toml", *option).refusal
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("today", "year"), [(date(2030, 6, 21), 2030), (date(2030, 6, 22), 2031)])
def test_a_new_site_file_is_for_the_season_to_come(tmp_path, today, year):
    options = {"name": None, "zone": None, "url": "mqtt://localhost", "today": today}
    assert write_starter(tmp_path / "a.toml", "camera", **options).place.season[0].year == year


def test_a_bundle_holds_its_own_secret_and_no_other(provision, site):
    provision("ridge")
    bundle, keys = provision(), site.broker.credentials
    everything = b"".join(contents(bundle).values())
    secrets = [*keys.rglob("*.password"), *keys.glob("*.key")]
    assert [p.name for p in secrets if p.read_bytes() in everything] == ["weir.password"]
    assert load_site(bundle / "site.toml").broker.credentials == bundle / "credentials"
    for path in (keys, bundle, keys / "ca.key", *keys.rglob("*.password")):
        assert path.stat().st_mode & 0o077 == 0, path


def test_provisioning_again_keeps_the_unit_in_the_field_working(provision, site):
    first = contents(provision() / "credentials"), contents(site.broker.credentials)
    assert (contents(provision() / "credentials"), contents(site.broker.credentials)) == first


def test_provision_refuses_what_would_do_harm(provision, site, cli, tmp_path):
    def refusal(*options):
        return cli("provision", site.path, *options).refusal

    assert "no unit 'wier'" in refusal("--name", "wier", "--out", tmp_path / "b")
    assert "no credential" in refusal("--name", "../office", "--revoke")
    assert "something else" in refusal("--name", "weir", "--out", site.path.parent)
    assert not site.broker.credentials.exists() and not (tmp_path / "b").exists()
    provision()
    for name in ("ca.key", "server.crt"):
        (site.broker.credentials / name).unlink()
    assert "not ca.key" in refusal("--name", "weir", "--out", tmp_path / "b")


def test_mosquittos_own_hashes_are_read(tmp_path, installed):
    command = [installed("mosquitto_passwd", "mosquitto"), "-c", "-b", tmp_path / "passwords"]
    subprocess.run([*command, "betsie/weir", "right"], check=True)
    hashed = access.read_passwords(tmp_path)["betsie/weir"]
    assert access.password_matches("right", hashed)
    assert not access.password_matches("wrong", hashed)


def test_pip_installs_the_bundled_wheel_and_it_runs(provision, tmp_path):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert set(wheel.PACKAGES) == set(packages)

    (built,), target = provision().glob("*.whl"), tmp_path / "installed"
    install = ["install", "-q", "--no-index", "--no-deps", "--no-compile", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", *install, built], check=True)
    (target / "firmware_configs/sites/camera.toml").open("a").write("# from the wheel\n")
    environment = {**os.environ, "PYTHONPATH": str(target)}
    subprocess.run([target / "bin/smoltwatch", "init"], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "site.toml").read_text().endswith("# from the wheel\n")


def test_the_install_script_can_be_run_twice(provision, tmp_path, installed):
    """Under a scratch root, with the commands that would change this machine only recorded."""
    bundle, root, tools = provision(), tmp_path / "root", tmp_path / "tools"
    subprocess.run([installed("shellcheck"), bundle / "install.sh"], check=True)
    recorded = ("apt-get", "useradd", "usermod", "chown", "systemctl", "udevadm", "sync")
    for path in (*(tools / name for name in recorded), root / "opt/smoltwatch/bin/pip"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f'#!/bin/sh\necho "{path.name} $*" >> {tmp_path}/calls\n')
        path.chmod(0o755)
    for folder in ("boot/firmware", "run/systemd/system", "var/lib/smoltwatch"):
        (root / folder).mkdir(parents=True)
    (root / "boot/firmware/config.txt").write_text("[cm5]\ndtoverlay=dwc2")
    (root / "var/lib/smoltwatch/outbox.sqlite").write_text("a night's records")

    def install():
        environment = {**os.environ, "DESTDIR": str(root), "PATH": f"{tools}:{os.environ['PATH']}"}
        subprocess.run(["sh", bundle / "install.sh"], env=environment, check=True)
        return contents(root)

    first = install()
    assert install() == first
    assert first[Path("boot/firmware/config.txt")].endswith(b"2\n[all]\ninclude smoltwatch.txt\n")
    assert first[Path("var/lib/smoltwatch/outbox.sqlite")] == b"a night's records"
    assert (
        root / "etc/smoltwatch/credentials/betsie/weir.password"
    ).stat().st_mode & 0o777 == 0o640
    assert b"--name weir " in first[Path("etc/systemd/system/smoltwatch-unit.service")]
    assert (tmp_path / "calls").read_text().count("systemctl restart smoltwatch-unit") == 2


@pytest.mark.parametrize(
    ("machine", "minor", "loads", "said"),
    [
        ("armhf", 13, True, "32-bit"),
        ("arm64", 11, True, "Trixie"),
        ("arm64", 13, False, "picamera2 cannot be loaded"),
        ("arm64", 13, True, None),
    ],
)
def test_the_install_script_checks_the_system(cli, tmp_path, machine, minor, loads, said):
    site, bundle, root, tools = (tmp_path / name for name in ("a.toml", "bundle", "root", "tools"))
    cli("init", site, "--tz", "UTC", "--broker", "mqtts://office.invalid")
    assert cli("provision", site, "--name", "weir", "--out", bundle).code == 0
    (bundle / "wheels").mkdir()
    recorded = ("apt-get", "useradd", "usermod", "chown", "systemctl", "udevadm", "sync")
    programs = {tools / name: "" for name in recorded} | {
        tools / "dpkg": f"echo {machine}",
        tools / "python3": f"echo {minor}",
        root / "opt/smoltwatch/bin/pip": f'echo "$*" >> {tmp_path}/pip',
        root / "opt/smoltwatch/bin/python": "true" if loads else "false",
    }
    for path, line in programs.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{line}\n")
        path.chmod(0o755)
    environment = {**os.environ, "DESTDIR": str(root), "PATH": f"{tools}:{os.environ['PATH']}"}
    command = ["sh", bundle / "install.sh"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if said:
        assert done.returncode == 2 and said in done.stderr
        assert (root / "etc").exists() == (not loads)  # a wrong system is left untouched
    else:
        assert done.returncode == 0, done.stderr
        assert all("--no-index" in call for call in (tmp_path / "pip").read_text().splitlines())


def test_systemd_accepts_the_units_and_finds_them_hardened(tmp_path, installed):
    analyze, units = installed("systemd-analyze", "systemd"), []
    for folder in ("unit", "office"):
        for file in files("firmware_configs").joinpath(folder).iterdir():
            if file.name.endswith((".service", ".timer", ".path")):
                text = filled(f"{folder}/{file.name}", UNIT="weir")
                units.append(tmp_path / file.name)
                units[-1].write_text(text.replace("/opt/smoltwatch", sys.prefix))
    verified = subprocess.run([analyze, "verify", *units], capture_output=True, text=True)
    assert len(units) == 6 and verified.returncode == 0
    assert "smoltwatch" not in verified.stderr
    for name in ("smoltwatch-unit.service", "smoltwatch-office.service"):
        assert "\nWatchdogSec=" in (tmp_path / name).read_text()
        exposure = [analyze, "security", "--offline=true", "--threshold=25", tmp_path / name]
        subprocess.run(exposure, check=True, capture_output=True)
