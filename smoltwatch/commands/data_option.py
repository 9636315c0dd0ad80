"""`--data` for the commands that work on an office, which all fall back on the same folder."""

from pathlib import Path
from typing import Annotated

import typer

OfficeData = Annotated[
    Path | None,
    typer.Option(
        "--data", metavar="DIR", help="The office's data folder.", show_default="this user's own"
    ),
]


def default_data_folder() -> Path:
    """Where this system keeps a user's application data."""
    from platformdirs import user_data_path

    return user_data_path("smoltwatch", appauthor=False)
