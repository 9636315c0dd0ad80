"""`smoltwatch account`: who may log in to an office that listens beyond loopback."""

import getpass
import sys
from typing import Annotated, Literal

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.data_option import OfficeData, default_data_folder
from smoltwatch.terminal import print_table

account = typer.Typer(no_args_is_help=True, help="Add, list or remove the office's accounts.")
app = typer.Typer()
app.add_typer(account, name="account")


@account.command("add")
def add(
    name: str,
    role: Annotated[Literal["viewer", "reviewer", "admin"], typer.Option()],
    data: OfficeData = None,
) -> None:
    """Add an account, or replace its role and password.

    Asks for the password, or reads it from standard input.
    """
    from ingest.accounts import set_account
    from ingest.store import Store

    if sys.stdin.isatty():
        password = getpass.getpass("Password: ")
        if password != getpass.getpass("Again: "):
            raise InputError("the two passwords differ")
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    set_account(Store(data or default_data_folder()), name, role, password)


@account.command("remove")
def remove(name: str, data: OfficeData = None) -> None:
    """Remove an account, and end its sessions. Its decisions stay."""
    from ingest.accounts import remove_account
    from ingest.store import Store

    remove_account(Store(data or default_data_folder(), create=False), name)


@account.command("list")
def show(data: OfficeData = None) -> None:
    """List the accounts and their roles."""
    from ingest.accounts import list_accounts
    from ingest.store import Store

    print_table(
        ["name", "role"],
        [
            (u.name, u.role)
            for u in list_accounts(Store(data or default_data_folder(), create=False))
        ],
    )
