"""Parses database URLs, and keeps their passwords apart from all that is shown or stored."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

# Matches a URL or a connection string that holds a password.
URL_WITH_PASSWORD = r"://[^/?:]*:[^?]*@|([Pp]assw(or)?d|PASSW(OR)?D|[Pp]wd|PWD)( *=|%3[Dd])"

_PASSWORD_OPTION = re.compile(r"(?<=[?&])(?:password|pwd)=([^&]*)&?", re.IGNORECASE)
_FILE_KINDS = ("sqlite", "duckdb")
# Takes the whole of a SQLAlchemy URL from the command line to the flow, whose parameters Prefect stores.
_URL_VARIABLE = "_PHOSPLAN_DATABASE_URL"
# The kind of database, by the suffix of its file.
DATABASE_SUFFIXES = {".sqlite": "sqlite", ".sqlite3": "sqlite", ".db": "sqlite", ".duckdb": "duckdb"}


@dataclass(frozen=True)
class DatabaseAddress:
    """A parsed database URL or file path, with its password held separately."""

    kind: str  # sqlite, duckdb, postgresql, or the scheme of any other URL
    location: str  # a file's path; for PostgreSQL user@host:port/database?options; else host:port/database
    password: str | None = field(default=None, repr=False)
    private_url: str = field(default="", repr=False)  # for SQLAlchemy, with the options, of which any may be a secret

    @property
    def url(self) -> str:
        """Return the URL without any password."""
        return f"{self.kind}://{'/' if self.kind in _FILE_KINDS else ''}{self.location}"

    @property
    def label(self) -> str:
        """Return the URL to show. It omits the options too, since one of them may be another secret."""
        return self.url if self.kind in _FILE_KINDS else self.url.partition("?")[0]


def parse_database_url(source: str | Path, folder: Path = Path()) -> DatabaseAddress | None:
    """Parse a database's URL or file path, or return None if `source` does not name a database.

    A relative path is taken from `folder`. A URL of an unknown form gives an address with only its kind.
    """
    # Restore the second slash, which is lost if the URL was made into a Path.
    restored = re.sub(r"^(postgres[\w+]*|[\w+]{2,}(?=:/[^/]*@)):/(?!/)", r"\1://", str(source))
    scheme, is_url, rest = restored.partition("://")
    if not is_url and re.search(URL_WITH_PASSWORD, scheme):
        return DatabaseAddress("connection string", "")
    if not is_url:
        path = (folder / source).absolute()
        kind = DATABASE_SUFFIXES.get(path.suffix.lower())
        return DatabaseAddress(kind, str(path)) if kind and not path.is_dir() else None
    kind = scheme.lower().partition("+")[0]
    if kind in _FILE_KINDS:
        # Three slashes start a relative path and four an absolute one, but people write three for both.
        paths = [(folder / path).absolute() for path in (rest.removeprefix("/"), rest)]
        return DatabaseAddress(kind, str(next((path for path in paths if path.exists()), paths[0])))
    if kind not in ("postgres", "postgresql"):
        return _parse_sqlalchemy_url(scheme.lower(), rest)
    server, *options = re.split(r"(?=\?\w+=)", rest, maxsplit=1)
    password_option = _PASSWORD_OPTION.search("".join(options))
    login, at, place = server.rpartition("@")
    place += _PASSWORD_OPTION.sub("", "".join(options)).rstrip("?&")
    user, _, password = login.partition(":")
    password = password_option[1] if password_option else password
    return DatabaseAddress("postgresql", user + at + place, unquote(password) or None)


def _parse_sqlalchemy_url(scheme: str, rest: str) -> DatabaseAddress:
    """Parse the URL of a database that is read through SQLAlchemy."""
    server, *options = re.split(r"(?=\?\w+=)", rest, maxsplit=1)
    login, at, place = server.rpartition("@")
    user, _, password = login.partition(":")
    is_plain = re.fullmatch(r"(\[[\w:.]+\]|[\w.\\,-]*)(:\d+)?(/[^;=?]*)?", place) and "/" not in user
    if not is_plain or not re.fullmatch(r"\w+(\+\w+)?", scheme):
        return DatabaseAddress(scheme, "")  # the rest is dropped, since a password could be anywhere in it
    return DatabaseAddress(scheme, place, unquote(password) or None, f"{scheme}://{user}{at}{place}{''.join(options)}")


def move_secrets_to_environment(source: str, address: DatabaseAddress) -> str:
    """Return the URL of `source` without its secrets, and keep those in this process's environment."""
    if address.private_url:
        os.environ[_URL_VARIABLE] = source
    elif address.password:
        os.environ["PGPASSWORD"] = address.password
    return address.url


def restore_secrets(address: DatabaseAddress) -> DatabaseAddress:
    """Return the whole address if this one came from `move_secrets_to_environment`, and else this one."""
    kept = parse_database_url(os.environ.get(_URL_VARIABLE, ""))
    return kept if kept and kept.url == address.private_url and not address.password else address
