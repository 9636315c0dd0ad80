"""One unit's bundle: a folder to copy to the Pi, holding all that it needs and no other secret."""

import re
import shlex
import shutil
from importlib.resources import files
from pathlib import Path

from fieldrecords.errors import InputError
from fieldrecords.login import AUTHORITY_FILE, password_file, unit_user
from fieldrecords.site import Site, parse_site
from firmware_configs import filled
from ingest.link.certificates import write_secret
from ingest.provisioning.credentials import grant
from ingest.provisioning.libraries import (
    PI_PYTHON,
    REQUIREMENTS_FILE,
    WHEELS_FOLDER,
    pinned_requirements,
)
from ingest.provisioning.wheel import write_wheel

_MARK = "smoltwatch-unit.service"  # tells an earlier bundle from someone's own folder


def provision(site: Site, unit: str, bundle: Path) -> bool:
    """Returns whether the broker has a new certificate. An earlier bundle there is replaced."""
    has_camera_module = any(c.driver == "picamera2" for c in site.unit(unit).cameras.values())
    text = _site_text(site)
    models = _models(site, unit)
    _check_folder(site, bundle)
    certified = grant(site, unit)

    bundle.mkdir(mode=0o700, parents=True, exist_ok=True)
    for old in (*bundle.glob("smoltwatch-*.whl"), *bundle.glob("credentials/*/*.password")):
        old.unlink()
    shutil.rmtree(bundle / WHEELS_FOLDER, ignore_errors=True)
    wheel = write_wheel(bundle)
    (bundle / REQUIREMENTS_FILE).write_bytes(pinned_requirements().encode())
    (bundle / "site.toml").write_bytes(text.encode())
    for name, model in models.items():
        (bundle / name).write_bytes(model)
    for template in files("firmware_configs").joinpath("unit").iterdir():
        content = filled(
            f"unit/{template.name}",
            UNIT=unit,
            PI_PYTHON=PI_PYTHON,
            WHEEL=shlex.quote(wheel.name),
            MODELS=shlex.join(models),
            CAMERA_PACKAGES="python3-picamera2" if has_camera_module else "",
        )
        (bundle / template.name).write_bytes(content.encode())  # line feeds, even from Windows
    (bundle / "install.sh").chmod(0o755)

    user, source, target = (
        unit_user(site.name, unit),
        site.broker.credentials,
        bundle / "credentials",
    )
    write_secret(target / ".gitignore", b"*\n")
    write_secret(password_file(target, user), password_file(source, user).read_bytes())
    if (source / AUTHORITY_FILE).exists():
        write_secret(target / AUTHORITY_FILE, (source / AUTHORITY_FILE).read_bytes())
    return certified


def _models(site: Site, unit: str) -> dict[str, bytes]:
    """The files that its cameras' `model` keys name. They go beside the unit's site file."""
    from counting.video.learning.model import load_model

    found = {}
    for camera in site.unit(unit).cameras.values():
        if camera.model and camera.model.parent.resolve() != site.path.parent.resolve():
            raise InputError(f"{camera.model}: a unit's model must lie beside the site file")
        if camera.model:
            found[camera.model.name] = load_model(camera.model, camera.view).to_bytes()
    return found


def _check_folder(site: Site, bundle: Path) -> None:
    in_use = bundle.exists() and (not bundle.is_dir() or any(bundle.iterdir()))
    holds_office_keys = site.broker.credentials.resolve().is_relative_to(bundle.resolve())
    if holds_office_keys or (in_use and not (bundle / _MARK).exists()):
        raise InputError(f"{bundle}: in use for something else; give --out a new folder")


def _site_text(site: Site) -> str:
    """On a unit the credentials lie beside the site file, wherever the office keeps its own."""
    text = re.sub(r"(?m)^[ \t]*(broker\.)?credentials[ \t]*=.*\n?", "", site.text)
    if "credentials" in parse_site(text, site.path).broker.model_fields_set:
        raise InputError(f"{site.path}: write `credentials` on a line of its own under [broker]")
    return text
