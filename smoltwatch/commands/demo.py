"""`smoltwatch demo`."""

from pathlib import Path
from typing import Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.office import host_and_port
from smoltwatch.terminal import stop_on_signal

app = typer.Typer()


@app.command("demo")
def demo(
    once: Annotated[bool, typer.Option("--once", help="Exit when everything is stored.")] = False,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep its files in this new folder.")
    ] = None,
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="127.0.0.1:8000, or any free port.")
    ] = None,
) -> None:
    """Run an office and a simulated site, and print the page's address."""
    import tempfile
    from contextlib import nullcontext

    from ingest.office import WebSettings
    from smoltwatch.demo.run import free_port, run_demo

    web = WebSettings(*host_and_port(http)) if http else WebSettings(port=free_port(8000))
    if data:
        data.mkdir(parents=True, exist_ok=True)
        if any(data.iterdir()):
            raise InputError(f"{data} is not empty, and simulated fish must not mix with real ones")
    with (
        nullcontext(data)
        if data
        else tempfile.TemporaryDirectory(prefix="smoltwatch-", ignore_cleanup_errors=True) as folder
    ):
        run_demo(Path(folder), web, stop_on_signal(), once=once)
