"""The page on which admins add, change and remove accounts."""

from fastapi import APIRouter, Request, Response

from fieldrecords.errors import InputError
from ingest.accounts import (
    PASSWORD_LENGTHS,
    ROLES,
    list_accounts,
    remove_account,
    set_account,
    set_role,
)
from ingest.store import Store
from ingest.web.pages import Admin, StoreDep, render, see_other
from ingest.web.site_form import Posted

router = APIRouter()


@router.get("/accounts")
def accounts_page(request: Request, store: StoreDep, _user: Admin, saved: bool = False) -> Response:
    return _page(request, store, None, saved)


@router.post("/accounts")
def change_account(request: Request, store: StoreDep, _user: Admin, posted: Posted) -> Response:
    name, password = posted.get("name", "").strip(), posted.get("password", "")
    role = next((role for role in ROLES if role == posted.get("role")), ROLES[0])
    try:
        with store.transaction():
            exists = name.lower() in (account.name for account in list_accounts(store))
            if "remove" in posted:
                remove_account(store, name)
            elif "add" in posted and exists:
                raise InputError(f"there is an account called {name} already")
            elif password or "add" in posted:
                set_account(store, name, role, password)
            else:
                set_role(store, name, role)
            admins = [account for account in list_accounts(store) if account.may("admin")]
            if request.app.state.needs_login and not admins:
                raise InputError("the office would have no admin left; make another one first")
    except InputError as error:
        return _page(request, store, str(error), False)
    return see_other("/accounts?saved=1")


def _page(request: Request, store: Store, problem: str | None, saved: bool) -> Response:
    return render(
        request,
        "settings/accounts.html",
        status=400 if problem else 200,
        accounts=list_accounts(store),
        roles=ROLES,
        shortest=PASSWORD_LENGTHS[0],
        problem=problem,
        saved=saved,
    )
