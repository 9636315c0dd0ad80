"""`smoltwatch doctor`."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.unit import check_linux
from smoltwatch.terminal import JsonFlag, print_json, warn

app = typer.Typer()

# Where a provisioned unit keeps them.
INSTALLED_SITE_FILE = Path("/etc/smoltwatch/site.toml")
INSTALLED_DATA = Path("/var/lib/smoltwatch")


@app.command("doctor")
def doctor(
    site_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="SITE.toml", help="The site file.", show_default="the installed one"
        ),
    ] = None,
    name: Annotated[str | None, typer.Option(help="Which unit, if the site has several.")] = None,
    data: Annotated[
        Path | None, typer.Option(help="The unit's data folder.", show_default="the installed one")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a unit's cameras, ports, disk, clock, broker and credentials. Exits 1 if any fails."""
    check_linux("doctor")
    from device.doctor import check_machine, check_unit
    from fieldrecords.site import load_site

    site_file = site_file or (INSTALLED_SITE_FILE if INSTALLED_SITE_FILE.is_file() else None)
    data = data or (INSTALLED_DATA if INSTALLED_DATA.is_dir() else Path())
    data, site_file = data.absolute(), site_file and site_file.absolute()
    if not os.access(".", os.W_OK):
        # lgpio makes a pipe in the working directory, which under sudo is someone else's home.
        scratch = tempfile.mkdtemp(prefix="smoltwatch-")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        os.chdir(scratch)
    if site_file is None:
        warn("no site file was given, so only this machine is checked")
        findings = check_machine(data)
    else:
        site = load_site(site_file)
        if name is None and len(site.units) != 1:
            known = ", ".join(site.units) or "it has none"
            raise InputError(f"{site_file}: say which unit with --name: {known}")
        findings = check_unit(site, name or next(iter(site.units)), data)
    checks = []
    for finding in findings:
        ok = finding.remedy is None
        checks.append(
            {"check": finding.what, "ok": ok, "found": finding.found, "remedy": finding.remedy}
        )
        if not as_json:  # one by one, since some take seconds
            found = "".join(c if c.isprintable() else " " for c in finding.found)
            print(f"{'ok  ' if ok else 'FAIL'}  {finding.what}: {found}", flush=True)
            if not ok:
                print(f"      {finding.remedy}", flush=True)
    healthy = all(check["ok"] for check in checks)
    if as_json:
        print_json({"ok": healthy, "checks": checks})
    raise typer.Exit(0 if healthy else 1)
