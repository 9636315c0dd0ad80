"""`smoltwatch provision`."""

from pathlib import Path
from typing import Annotated

import typer

from smoltwatch.terminal import progress, warn

app = typer.Typer()


@app.command("provision")
def provision(
    site_file: Annotated[Path, typer.Argument(metavar="SITE.toml", help="The office's copy.")],
    name: Annotated[str, typer.Option(metavar="UNIT", help="The unit, as the site file has it.")],
    out: Annotated[
        Path | None, typer.Option(help="The bundle's folder, if not SITE-UNIT here.")
    ] = None,
    revoke: Annotated[
        bool, typer.Option("--revoke", help="Withdraw the unit's credential instead.")
    ] = False,
    offline: Annotated[
        bool,
        typer.Option("--offline", help="Download the unit's Python libraries into the bundle."),
    ] = False,
) -> None:
    """Make a unit's credential, and the bundle that installs it on a Pi. Run it at the office."""
    from fieldrecords.site import load_site
    from ingest.provisioning import bundle, credentials, libraries

    site = load_site(site_file)
    broker = site.broker
    if revoke:
        credentials.revoke(site, name)
        print(f"Revoked {site.name}/{name}. Its stored records stay.")
    else:
        out = out or Path(f"{site.name}-{name}")
        certified = bundle.provision(site, name, out)
        print(f"Wrote {out}. It holds the unit's password: delete it once installed.")
        print(f"Copy it to the Pi and run there:  sudo sh {out.resolve().name}/install.sh")
        if certified:
            print("The broker has a new certificate: restart it if it is running.")
        if offline:
            with progress("Downloading the unit's libraries", None):
                libraries.download_wheels(out)
    if not broker.embedded:
        print("Mosquitto knows nothing of this until:  sudo systemctl reload mosquitto")
    if not broker.tls:
        warn(
            f"{broker.url} is open to its own machine, with or without a credential, and to no"
            " other; for a unit elsewhere, set [broker] url to mqtts://OFFICE-HOST"
        )
