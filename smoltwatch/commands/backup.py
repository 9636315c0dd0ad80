"""`smoltwatch backup`, `restore` and `resend`."""

from pathlib import Path
from typing import Annotated

import typer

from smoltwatch.commands.data_option import OfficeData, default_data_folder

app = typer.Typer()


@app.command("backup")
def backup(
    target: Annotated[Path, typer.Argument(help="A new file, or a folder for a dated one.")],
    data: OfficeData = None,
) -> None:
    """Copy the office's store, safely while it runs. Clips are not included."""
    from ingest.store.backup import back_up

    copy, records = back_up(data or default_data_folder(), target)
    print(f"Copied {records:,} records to {copy}.")


@app.command("restore")
def restore(
    backup: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    data: OfficeData = None,
) -> None:
    """Put a backup into a data folder that holds no store."""
    from ingest.store.backup import restore

    records = restore(backup, data or default_data_folder())
    print(f"Restored {records:,} records. Start the office, and units will send what came later.")


@app.command("resend")
def resend(data: OfficeData = None) -> None:
    """Ask every unit for all the records it still keeps, as after rolling back a snapshot."""
    from ingest.store import Store
    from ingest.store.identity import rename_store

    rename_store(Store(data or default_data_folder(), create=False))
    print("Each unit will send its records again when it next reaches the office.")
