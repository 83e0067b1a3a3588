"""Manages the board's users, their passwords and their login sessions."""

import re
import secrets
import time
from functools import cache
from hashlib import sha256

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import Connection, func, select

from phosplan.board.database import Database
from phosplan.board.rights import COMMAND_LINE_USER, RequestError, Role, User
from phosplan.models.core.errors import UsageError
from phosplan.models.registry import PLANNERS, get_planner, planner_names

SESSION_SECONDS = 12 * 3600
NAME_PATTERN = re.compile(r"[\w.@-]{1,64}")
NAME_RULE = "A name has up to 64 letters, digits, and the signs . @ - _"
_MIN_PASSWORD_LENGTH = 10
# Logins are refused after so many failures within the window, for one name or from one address.
_FAILURE_WINDOW_SECONDS = 900
_MAX_FAILURES_BY_NAME = 5
_MAX_FAILURES_BY_ADDRESS = 50
_HASHER = PasswordHasher()


class Accounts:
    """Stores users and their sessions in the board's database."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def add_user(self, user: User, password: str) -> None:
        """Add a user. Refuse an invalid or taken name, a plant of no known planner, and a short password."""
        if not NAME_PATTERN.fullmatch(user.name):
            raise UsageError(NAME_RULE)
        values = validate_rights(user) | {"password": _hash_password(password)}
        with self._db.write_transaction() as connection:
            if connection.execute(select(self._db.users).filter_by(name=user.name)).first():
                raise UsageError(f"There is a user {user.name} already.")
            connection.execute(self._db.users.insert().values(name=user.name, **values))
            self._db.log_action(connection, COMMAND_LINE_USER, "add user", detail=describe_user(user))

    def set_rights(self, user: User) -> None:
        """Replace the role and the plants of the user of this name, and log them out."""
        self._update_user(user.name, "set rights", describe_user(user), validate_rights(user))

    def set_password(self, name: str, password: str) -> None:
        """Replace a user's password, and log them out."""
        self._update_user(name, "set password", name, {"password": _hash_password(password)})

    def remove_user(self, name: str) -> None:
        """Remove a user, with their sessions, API keys, editing tokens and drafts."""
        with self._db.write_transaction() as connection:
            if not connection.execute(self._db.users.delete().filter_by(name=name)).rowcount:
                raise UsageError(f"There is no user {name}.")
            self._db.log_action(connection, COMMAND_LINE_USER, "remove user", detail=name)

    def _update_user(self, name: str, action: str, detail: str, values: dict[str, object]) -> None:
        """Set these columns of a user, end their sessions, release their tokens, and forget their failed logins."""
        db = self._db
        with db.write_transaction() as connection:
            if (row := connection.execute(select(db.users).filter_by(name=name)).first()) is None:
                raise UsageError(f"There is no user {name}.")
            if row.sso_subject is not None:
                raise UsageError(f"{name} logs in by single sign-on, so change that at the identity provider.")
            connection.execute(db.users.update().filter_by(name=name).values(values))
            for deletion in (
                db.sessions.delete().filter_by(user=name),
                db.tokens.delete().filter_by(user=name),
                db.attempts.delete().filter_by(name=name),
            ):
                connection.execute(deletion)
            db.log_action(connection, COMMAND_LINE_USER, action, detail=detail)

    def list_users(self) -> list[User]:
        """Return all users, sorted by name."""
        with self._db.read_connection() as connection:
            rows = connection.execute(select(self._db.users).order_by("name"))
            return [User(row.name, Role(row.role), row.plants) for row in rows]

    def list_sso_names(self) -> set[str]:
        """Return the names of the users who log in by single sign-on."""
        users = self._db.users
        with self._db.read_connection() as connection:
            return set(connection.execute(select(users.c.name).where(users.c.sso_subject.is_not(None))).scalars())

    def log_in(self, name: str, password: str, address: str, *, is_shared_address: bool = False) -> str:
        """Check the password, start a session and return its secret.

        `address` is the client's IP address. If it is only a proxy's, failures from it do not lock out all its users.
        """
        db, password_hash = self._db, self._begin_login_attempt(name, address, is_shared_address)
        is_correct = _is_correct_password(password_hash, password)
        with db.write_transaction() as connection:
            # The user may have been removed, or given a new password, while this one was being checked.
            is_current = connection.execute(select(db.users).filter_by(name=name, password=password_hash)).first()
            if is_correct and is_current:
                connection.execute(db.attempts.delete().filter_by(name=name))
                return start_session(db, connection, name, address)
            db.log_action(connection, "(unknown)" if password_hash is None else name, "failed login", detail=address)
        raise RequestError(401, "The name or the password is wrong.")

    def _begin_login_attempt(self, name: str, address: str, is_shared_address: bool) -> str | None:
        """Count a login as failed until it succeeds, and return the user's password hash, or None for an unknown name.

        Refuse if too many have failed. Counting comes before the password is tried, so parallel guesses gain nothing.
        """
        attempts = self._db.attempts
        with self._db.write_transaction() as connection:
            connection.execute(attempts.delete().where(attempts.c.time < time.time() - _FAILURE_WINDOW_SECONDS))
            limits = [({"name": name}, _MAX_FAILURES_BY_NAME)]
            if not is_shared_address:
                limits.append(({"address": address}, _MAX_FAILURES_BY_ADDRESS))
            for where, limit in limits:
                failed = connection.execute(select(func.count()).select_from(attempts).filter_by(**where)).scalar_one()
                if failed >= limit:
                    minutes = _FAILURE_WINDOW_SECONDS // 60
                    raise RequestError(429, f"There were too many failed logins. Try again in {minutes} minutes.")
            connection.execute(attempts.insert().values(name=name, address=address, time=time.time()))
            query = select(self._db.users.c.password).filter_by(name=name)
            password_hash: str | None = connection.execute(query).scalar()
        return password_hash

    def require_session(self, secret: str) -> tuple[User, str]:
        """Return a session's user and the CSRF token that their changes must carry, or refuse with 401."""
        sessions = self._db.sessions
        query = (
            select(self._db.users, sessions.c.csrf)
            .join(sessions)
            .where(sessions.c.digest == digest_secret(secret), sessions.c.expires > time.time())
        )
        with self._db.read_connection() as connection:
            if (row := connection.execute(query).first()) is None:
                raise RequestError(401, "Log in first.")
        return User(row.name, Role(row.role), row.plants), row.csrf

    def log_out(self, secret: str) -> None:
        """End the session that has this secret."""
        with self._db.write_transaction() as connection:
            connection.execute(self._db.sessions.delete().filter_by(digest=digest_secret(secret)))


def start_session(db: Database, connection: Connection, name: str, address: str) -> str:
    """Start a session for a user who has proved who they are, and return its secret. Only its digest is stored."""
    secret, now = secrets.token_urlsafe(32), time.time()
    session = {"digest": digest_secret(secret), "csrf": secrets.token_urlsafe(32), "expires": now + SESSION_SECONDS}
    connection.execute(db.sessions.delete().where(db.sessions.c.expires < now))
    connection.execute(db.sessions.insert().values(user=name, **session))
    db.log_action(connection, name, "login", detail=address)
    return secret


def validate_rights(user: User) -> dict[str, object]:
    """Check a user's role and plants, and return them as the values of their columns."""
    for plant in user.plants:
        planner, _, plant_id = plant.partition("/")
        if planner not in PLANNERS or (plant_id and not get_planner(planner).plants.is_divided):
            forms = "".join(f", or {name}/PLANT_ID" for name in planner_names(lambda each: each.plants.is_divided))
            raise UsageError(f"There is no plant '{plant}'. Write a planner's name{forms}.")
    if user.role is Role.plant_planner and not user.plants:
        raise UsageError("A plant planner needs a --plant.")
    return {"role": user.role.value, "plants": list(user.plants)}


def describe_user(user: User) -> str:
    """Return a user's name, role and plants, as the log gives them."""
    return " ".join([user.name, user.role, *user.plants])


def _hash_password(password: str) -> str:
    if len(password) < _MIN_PASSWORD_LENGTH:
        raise UsageError(f"A password has at least {_MIN_PASSWORD_LENGTH} characters.")
    return _HASHER.hash(password)


@cache
def _decoy_hash() -> str:
    """Return the hash of a random password, to be checked in place of an unknown user's."""
    return _HASHER.hash(secrets.token_hex())


def _is_correct_password(password_hash: str | None, password: str) -> bool:
    """Return whether the password has this hash. An unknown user takes as long to refuse as a wrong password."""
    try:
        return _HASHER.verify(password_hash or _decoy_hash(), password)
    except VerificationError:
        return False


def digest_secret(secret: str) -> str:
    """Return what is stored in place of a random secret. Unlike a password, it is too long to guess from this."""
    return sha256(secret.encode()).hexdigest()
