"""`smoltwatch office`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.data_option import OfficeData, default_data_folder
from smoltwatch.terminal import log_to_stderr, stop_on_signal

app = typer.Typer()

# A page gives up the interpreter at each query, and by default then waits 5 ms behind a busy
# receiver. Hundreds of such waits make seconds.
_SWITCH_S = 0.0005


@app.command("office")
def office(
    site_files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[SITE.toml...]", help="With none, make a site on the pages."),
    ] = None,
    data: OfficeData = None,
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Beyond loopback this needs accounts.")
    ] = "127.0.0.1:8000",
    host_name: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A name by which others reach it. Turns logins on."),
    ] = None,
    certificate: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Serve HTTPS, with the key and chain in this PEM file."),
    ] = None,
    folder: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR", help="Pages may read video only here. Beyond loopback, else nowhere."
        ),
    ] = None,
) -> None:
    """Serve the pages on which video is counted and seasons are estimated, and hear the units."""
    from fieldrecords.site import load_site
    from ingest.office import WebSettings, open_office

    sites = [load_site(path) for path in site_files or ()]
    data = data or default_data_folder()
    web = WebSettings(*host_and_port(http), host_name or (), certificate, folder or ())
    log_to_stderr()
    sys.setswitchinterval(_SWITCH_S)
    stop = stop_on_signal()
    with open_office(sites, data, web) as running:
        print(f"The office is at {running.url}", flush=True)
        print(f"It keeps its data in {data.absolute()}", file=sys.stderr, flush=True)
        running.serve_until(stop)


def host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (port.isdecimal() and int(port) < 65536):
        raise InputError(f"--http {address}: write it as HOST:PORT, such as 127.0.0.1:8000")
    return host.strip("[]") or "127.0.0.1", int(port)
