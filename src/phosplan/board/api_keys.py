"""Manages the API keys, with which a script acts as a user. The command line calls them API tokens."""

import re
import secrets
import time
from dataclasses import dataclass

from sqlalchemy import select

from phosplan.board.accounts import digest_secret
from phosplan.board.database import Database
from phosplan.board.rights import RequestError, Role, User
from phosplan.models.core.errors import UsageError

# It tells a key from another program's bearer token, and lets a scanner find one that has leaked.
KEY_PREFIX = "phosplan_"
KEY_PATTERN = re.compile(rf"{KEY_PREFIX}[\w-]{{43}}")
MAX_KEY_DAYS = 3650
MAX_LABEL_LENGTH = 100
_DAY = 86_400
# The board learns only at a login that the identity provider still knows a user, so their keys need one this often.
_SSO_CONFIRMATION_DAYS = 30
# A key's last use is noted no more often, so that a script's reads do not each write to the disk.
_LAST_USE_SECONDS = 60


@dataclass(frozen=True)
class ApiKey:
    """Describes a key, without its secret. Times are in seconds since 1970."""

    id: str
    user: str
    label: str
    created: float
    expires: float | None
    last_used: float | None


class ApiKeys:
    """Stores the keys in the board's database, each only as a digest."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, user: str, label: str, days: int | None, *, actor: str) -> tuple[ApiKey, str]:
        """Make a key that lasts so many days, or until it is revoked. Return it with its secret, which is not kept."""
        label = label.strip()
        if not 0 < len(label) <= MAX_LABEL_LENGTH or not label.isprintable():
            raise UsageError(f"A label is one line of 1 to {MAX_LABEL_LENGTH} characters.")
        if days is not None and not 1 <= days <= MAX_KEY_DAYS:
            raise UsageError(f"A key lasts from 1 to {MAX_KEY_DAYS} days, or has no expiry.")
        db, now, secret = self._db, time.time(), KEY_PREFIX + secrets.token_urlsafe(32)
        key = ApiKey(secrets.token_hex(6), user, label, now, now + days * _DAY if days else None, None)
        with db.write_transaction() as connection:
            if not connection.execute(select(db.users).filter_by(name=user)).first():
                raise UsageError(f"There is no user {user}.")
            connection.execute(db.api_keys.insert().values(digest=digest_secret(secret), **vars(key)))
            db.log_action(connection, actor, "add API key", detail=f"{key.id} of {user}: {label}")
        return key, secret

    def list_keys(self, user: str | None = None) -> list[ApiKey]:
        """Return the keys of one user or of all, oldest first. Those that have expired are among them."""
        db = self._db
        query = select(*(db.api_keys.c[name] for name in ApiKey.__annotations__)).order_by("created")
        with db.read_connection() as connection:
            if user is not None:
                if not connection.execute(select(db.users).filter_by(name=user)).first():
                    raise UsageError(f"There is no user {user}.")
                query = query.filter_by(user=user)
            return [ApiKey(*row) for row in connection.execute(query)]

    def revoke(self, key_id: str, *, actor: str, owner: str | None = None) -> None:
        """Delete a key. With `owner`, another user's key counts as one that does not exist."""
        db = self._db
        with db.write_transaction() as connection:
            row = connection.execute(select(db.api_keys).filter_by(id=key_id)).first()
            if row is None or owner not in (None, row.user):
                raise RequestError(404, "There is no API key with this id.")
            connection.execute(db.api_keys.delete().filter_by(id=key_id))
            db.log_action(connection, actor, "revoke API key", detail=f"{key_id} of {row.user}: {row.label}")

    def require_key(self, secret: str) -> tuple[User, str]:
        """Return a key's user, with the rights that they have now, and the key's id. Otherwise refuse with 401."""
        db, keys, now = self._db, self._db.api_keys, time.time()
        query = select(db.users, keys).join_from(db.users, keys).where(keys.c.digest == digest_secret(secret))
        with db.read_connection() as connection:
            row = connection.execute(query).first()
        if row is None:
            raise RequestError(401, "The API key is wrong, or has been revoked.")
        if row.expires is not None and row.expires <= now:
            raise RequestError(401, "The API key has expired.")
        if row.sso_subject is not None and (row.sso_confirmed or 0) < now - _SSO_CONFIRMATION_DAYS * _DAY:
            raise RequestError(401, f"The API key is suspended until {row.name} next logs in by single sign-on.")
        if (row.last_used or 0) < now - _LAST_USE_SECONDS:
            with db.write_transaction() as connection:
                connection.execute(keys.update().filter_by(id=row.id).values(last_used=now))
        return User(row.name, Role(row.role), row.plants), row.id
