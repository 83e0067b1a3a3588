"""Users, their passwords and their sessions."""

import re
import secrets
import time
from functools import cache
from hashlib import sha256

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import func, select

from phosplan.board.database import Database
from phosplan.board.rights import RequestError, Role, User
from phosplan.models.core.errors import UsageError
from phosplan.models.registry import PLANNERS, get_planner, planner_names

SESSION_SECONDS = 12 * 3600
_SHORTEST = 10
# Failed logins within the window, for one name and from one address.
_WINDOW_SECONDS, _BY_NAME, _BY_ADDRESS = 900, 5, 50
_BY_COMMAND = "(command line)"
_HASHER = PasswordHasher()


class Accounts:
    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, user: User, password: str) -> None:
        if not re.fullmatch(r"[\w.@-]{1,64}", user.name):
            raise UsageError("A name has up to 64 letters, digits, and the signs . @ - _")
        values = _rights(user) | {"password": _hashed(password)}
        with self._db.writing() as connection:
            if connection.execute(select(self._db.users).filter_by(name=user.name)).first():
                raise UsageError(f"There is a user {user.name} already.")
            connection.execute(self._db.users.insert().values(name=user.name, **values))
            self._db.record(connection, _BY_COMMAND, "add user", detail=_described(user))

    def set_rights(self, user: User) -> None:
        self._update(user.name, "set rights", _described(user), _rights(user))

    def set_password(self, name: str, password: str) -> None:
        self._update(name, "set password", name, {"password": _hashed(password)})

    def remove(self, name: str) -> None:
        """With their sessions, tokens and drafts."""
        with self._db.writing() as connection:
            if not connection.execute(self._db.users.delete().filter_by(name=name)).rowcount:
                raise UsageError(f"There is no user {name}.")
            self._db.record(connection, _BY_COMMAND, "remove user", detail=name)

    def _update(self, name: str, action: str, detail: str, values: dict[str, object]) -> None:
        """It ends their sessions, frees their tokens, and lifts a lock after failed logins."""
        db = self._db
        with db.writing() as connection:
            if not connection.execute(db.users.update().filter_by(name=name).values(values)).rowcount:
                raise UsageError(f"There is no user {name}.")
            for deletion in (
                db.sessions.delete().filter_by(user=name),
                db.tokens.delete().filter_by(user=name),
                db.attempts.delete().filter_by(name=name),
            ):
                connection.execute(deletion)
            db.record(connection, _BY_COMMAND, action, detail=detail)

    def users(self) -> list[User]:
        with self._db.reading() as connection:
            rows = connection.execute(select(self._db.users).order_by("name"))
            return [User(row.name, Role(row.role), row.plants) for row in rows]

    def log_in(self, name: str, password: str, address: str) -> str:
        """Returns the session's secret, of which only a digest is kept."""
        db, secret = self._db, secrets.token_urlsafe(32)
        if not _matches(stored := self._attempt(name, address), password):
            with db.writing() as connection:
                db.record(connection, name if stored else "(unknown)", "failed login", detail=address)
            raise RequestError(401, "The name or the password is wrong.")
        session = {
            "digest": _digest(secret),
            "csrf": secrets.token_urlsafe(32),
            "expires": time.time() + SESSION_SECONDS,
        }
        with db.writing() as connection:
            connection.execute(db.attempts.delete().filter_by(name=name))
            connection.execute(db.sessions.delete().where(db.sessions.c.expires < time.time()))
            connection.execute(db.sessions.insert().values(user=name, **session))
            db.record(connection, name, "login", detail=address)
        return secret

    def _attempt(self, name: str, address: str) -> str | None:
        """It is counted before the password is tried, so that many at once gain nothing. Returns the hash."""
        attempts = self._db.attempts
        with self._db.writing() as connection:
            connection.execute(attempts.delete().where(attempts.c.time < time.time() - _WINDOW_SECONDS))
            for where, most in (({"name": name}, _BY_NAME), ({"address": address}, _BY_ADDRESS)):
                failed = connection.execute(select(func.count()).select_from(attempts).filter_by(**where)).scalar_one()
                if failed >= most:
                    minutes = _WINDOW_SECONDS // 60
                    raise RequestError(429, f"There were too many failed logins. Try again in {minutes} minutes.")
            connection.execute(attempts.insert().values(name=name, address=address, time=time.time()))
            stored: str | None = connection.execute(select(self._db.users.c.password).filter_by(name=name)).scalar()
        return stored

    def session(self, secret: str) -> tuple[User, str]:
        """Its user, and the token that their changes must carry."""
        sessions = self._db.sessions
        wanted = (
            select(self._db.users, sessions.c.csrf)
            .join(sessions)
            .where(sessions.c.digest == _digest(secret), sessions.c.expires > time.time())
        )
        with self._db.reading() as connection:
            if (row := connection.execute(wanted).first()) is None:
                raise RequestError(401, "Log in first.")
        return User(row.name, Role(row.role), row.plants), row.csrf

    def log_out(self, secret: str) -> None:
        with self._db.writing() as connection:
            connection.execute(self._db.sessions.delete().filter_by(digest=_digest(secret)))


def _rights(user: User) -> dict[str, object]:
    for plant in user.plants:
        planner, _, part = plant.partition("/")
        if planner not in PLANNERS or (part and not get_planner(planner).plants.is_divided):
            forms = "".join(f", or {name}/PLANT_ID" for name in planner_names(lambda each: each.plants.is_divided))
            raise UsageError(f"There is no plant '{plant}'. Write a planner's name{forms}.")
    if user.role is Role.plant_planner and not user.plants:
        raise UsageError("A plant planner needs a --plant.")
    return {"role": user.role.value, "plants": list(user.plants)}


def _described(user: User) -> str:
    return " ".join([user.name, user.role, *user.plants])


def _hashed(password: str) -> str:
    if len(password) < _SHORTEST:
        raise UsageError(f"A password has at least {_SHORTEST} characters.")
    return _HASHER.hash(password)


@cache
def _decoy() -> str:
    return _HASHER.hash(secrets.token_hex())


def _matches(stored: str | None, password: str) -> bool:
    """An unknown name takes as long as a wrong password."""
    try:
        return _HASHER.verify(stored or _decoy(), password)
    except VerificationError:
        return False


def _digest(secret: str) -> str:
    return sha256(secret.encode()).hexdigest()
