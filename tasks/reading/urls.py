"""Parses database URLs, and keeps their passwords apart from all that is shown or stored."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

# Matches a URL or a connection string that holds a password.
URL_WITH_PASSWORD = r"://[^/?:]*:[^?]*@|([Pp]assword|PASSWORD|pwd|PWD) *="

_PASSWORD_OPTION = re.compile(r"(?<=[?&])(?:password|pwd)=([^&]*)&?", re.IGNORECASE)
_FILE_KINDS = ("sqlite", "duckdb")
# The kind of database, by the suffix of its file.
DATABASE_SUFFIXES = {".sqlite": "sqlite", ".sqlite3": "sqlite", ".db": "sqlite", ".duckdb": "duckdb"}


@dataclass(frozen=True)
class DatabaseAddress:
    """A parsed database URL or file path, with its password held separately."""

    kind: str  # sqlite, duckdb, postgresql, or the scheme of an unsupported database
    location: str  # a file's path, or user@host:port/database?options
    password: str | None = field(default=None, repr=False)

    @property
    def url(self) -> str:
        """Return the URL to connect to, without the password."""
        return f"{self.kind}://{'/' if self.kind in _FILE_KINDS else ''}{self.location}"

    @property
    def label(self) -> str:
        """Return the URL to show. It omits the options too, since one of them may be another secret."""
        return self.url if self.kind in _FILE_KINDS else self.url.partition("?")[0]


def parse_database_url(source: str | Path, folder: Path = Path()) -> DatabaseAddress | None:
    """Parse a database's URL or file path, or return None if `source` does not name a database.

    A relative path is taken from `folder`. An unsupported database gives an address with only its kind.
    """
    # Restore the second slash, which is lost if the URL was made into a Path.
    scheme, is_url, rest = re.sub(r"^(postgres[\w+]*):/(?!/)", r"\1://", str(source)).partition("://")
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
        return DatabaseAddress(kind, "")  # the rest is dropped, since a password could be anywhere in it
    server, *options = re.split(r"(?=\?\w+=)", rest, maxsplit=1)
    password_option = _PASSWORD_OPTION.search("".join(options))
    login, at, place = server.rpartition("@")
    place += _PASSWORD_OPTION.sub("", "".join(options)).rstrip("?&")
    user, _, password = login.partition(":")
    password = password_option[1] if password_option else password
    return DatabaseAddress("postgresql", user + at + place, unquote(password) or None)
