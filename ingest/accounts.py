"""Who may use the office's pages beyond loopback: accounts, passwords and sessions."""

import hashlib
import re
import secrets
import threading
import time
from dataclasses import dataclass
from functools import cache
from typing import Literal, get_args

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from fieldrecords.errors import InputError
from ingest.store import Store

Role = Literal["viewer", "reviewer", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)

PASSWORD_LENGTHS = range(10, 1001)
SESSION_S = 14 * 86400
# Per name and per address. The second is higher since an office may share one address.
FAILURES_PER_NAME = 5
FAILURES_PER_ADDRESS = 20
FAILURES_FORGOTTEN_S = 15 * 60

_EVERY_SITE = ""
_hasher = PasswordHasher()


@dataclass(frozen=True)
class User:
    name: str
    role: Role

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


@dataclass(frozen=True)
class _Account:
    role: Role
    password_hash: str


@dataclass(frozen=True)
class _Session:
    name: str
    password_hash: str  # a new password ends the sessions of the old one
    expires: float


class TooManyAttempts(Exception):
    pass


def list_accounts(store: Store) -> list[User]:
    accounts = store.states("account", _EVERY_SITE, _Account)
    return [User(name, account.role) for name, account in accounts.items()]


def set_account(store: Store, name: str, role: Role, password: str) -> None:
    if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
        raise InputError(f"{name!r} cannot be an account: use up to 64 letters, digits or . _ @ -")
    if len(password) not in PASSWORD_LENGTHS:
        raise InputError(
            f"a password needs {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters"
        )
    store.put_state("account", _EVERY_SITE, name.lower(), _Account(role, _hasher.hash(password)))


def set_role(store: Store, name: str, role: Role) -> None:
    if (account := _account(store, name)) is None:
        raise InputError(f"there is no account {name!r}")
    store.put_state("account", _EVERY_SITE, name.lower(), _Account(role, account.password_hash))


def remove_account(store: Store, name: str) -> None:
    if _account(store, name) is None:
        raise InputError(f"there is no account {name!r}")
    store.put_state("account", _EVERY_SITE, name.lower(), None)


def _account(store: Store, name: str) -> _Account | None:
    return store.state("account", _EVERY_SITE, name.lower(), _Account)


class Logins:
    """Checks passwords one at a time, which bounds both guessing and the hash's memory."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._turn = threading.Lock()
        self._failures: list[tuple[float, str, str]] = []  # when, name, address

    def log_in(self, name: str, password: str, address: str) -> str | None:
        """A session's token, or None if the name or password is wrong."""
        name = name.strip().lower()
        with self._turn:
            now = time.monotonic()
            self._failures = [f for f in self._failures if now - f[0] < FAILURES_FORGOTTEN_S]
            if (
                sum(f[1] == name for f in self._failures) >= FAILURES_PER_NAME
                or sum(f[2] == address for f in self._failures) >= FAILURES_PER_ADDRESS
            ):
                raise TooManyAttempts
            account = _account(self._store, name)
            # An unknown name takes as long as a known one.
            matches = _matches(account.password_hash if account else _decoy_hash(), password)
            if not (account and matches):
                self._failures.append((now, name, address))
                return None
        token = secrets.token_urlsafe(32)
        session = _Session(name, account.password_hash, time.time() + SESSION_S)
        with self._store.transaction():
            for key, old in self._store.states("session", _EVERY_SITE, _Session).items():
                if old.expires < time.time():
                    self._store.put_state("session", _EVERY_SITE, key, None)
            self._store.put_state("session", _EVERY_SITE, _digest(token), session)
        return token

    def user(self, token: str) -> User | None:
        session = self._store.state("session", _EVERY_SITE, _digest(token), _Session)
        if session is None or session.expires < time.time():
            return None
        account = _account(self._store, session.name)
        if account is None or account.password_hash != session.password_hash:
            return None
        return User(session.name, account.role)

    def log_out(self, token: str) -> None:
        self._store.put_state("session", _EVERY_SITE, _digest(token), None)


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _matches(password_hash: str, password: str) -> bool:
    try:
        return _hasher.verify(password_hash, password)
    except VerificationError:
        return False


@cache
def _decoy_hash() -> str:
    return _hasher.hash(secrets.token_urlsafe())
