"""Opens any other database through SQLAlchemy, with the driver that the site has installed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from urllib.parse import quote, quote_plus

import sqlalchemy
from sqlalchemy.exc import DBAPIError, NoSuchModuleError, OperationalError

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading.drivers import Snapshot, TransientError
from phosplan.tasks.reading.grids import Grid, cells_from_rows
from phosplan.tasks.reading.urls import DatabaseAddress

# What makes a transaction read-only and of one moment, in the databases that can do so without locking out writers.
_MYSQL_SNAPSHOT = ("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ", "START TRANSACTION READ ONLY")
_SNAPSHOT_STATEMENTS = {"mysql": _MYSQL_SNAPSHOT, "mariadb": _MYSQL_SNAPSHOT, "oracle": ("SET TRANSACTION READ ONLY",)}
# Drivers call a wrong login or query an operational error too, so only these are tried again.
_PASSING_FAILURES = re.compile(
    r"refused|can't (create a )?connect|(cannot|could not|unable to) connect|lost connection"
    r"|connection (reset|is closed)|timed? ?out|deadlock|is locked|unreachable|no route to host|name resolution"
    r"|gone away|too many connections|no listener|communication link failure|starting up|shutting down"
    r"|shutdown in progress",
    re.IGNORECASE,
)
# A message may name a column or a login that is called, say, timeout.
_QUOTED_NAME = re.compile(r"""(['"`])[\w.@%-]+\\?\1|no such \w+: \S+""")
_COMMENTS_AND_QUOTES = re.compile(r"""--[^\n]*|/\*.*?\*/|'[^']*'|"[^"]*"|`[^`]*`""", re.DOTALL)
_SECRET_OPTION = re.compile(r"(?:pass|pwd|secret|token|key)\w*=([^&;]+)", re.IGNORECASE)


class _SqlAlchemySnapshot:
    """Reads a database within an open transaction, which is never committed."""

    def __init__(self, connection: sqlalchemy.Connection, url: sqlalchemy.URL) -> None:
        self._connection, self._url = connection, url

    def table_names(self) -> list[str]:
        inspector = sqlalchemy.inspect(self._connection)
        return [*inspector.get_table_names(), *inspector.get_view_names()]

    def quote(self, name: str) -> str:
        return self._connection.dialect.identifier_preparer.quote(name)

    def read(self, query: str) -> Grid:
        # Some databases commit a statement like DROP by themselves.
        if not re.fullmatch(r"(?i)[\s(]*(select|with)\b[^;]*;?\s*", _COMMENTS_AND_QUOTES.sub(" ", query)):
            raise UnreadableError("A query must be one SELECT.", "Write one.")
        options = {"no_parameters": True, "stream_results": True}
        with _translate_errors(self._url), self._connection.exec_driver_sql(query, execution_options=options) as rows:
            return Grid(cells_from_rows(enumerate(chain([[*rows.keys()]], rows))))


@contextmanager
def open_with_sqlalchemy(address: DatabaseAddress) -> Iterator[Snapshot]:
    """Connect to a database by its SQLAlchemy URL, and yield a view of it in one transaction."""
    url = _build_url(address)
    with _translate_errors(url), _create_engine(url).connect() as connection:
        for statement in _SNAPSHOT_STATEMENTS.get(connection.dialect.name, ()):
            connection.exec_driver_sql(statement)
        yield _SqlAlchemySnapshot(connection, url)


def _build_url(address: DatabaseAddress) -> sqlalchemy.URL:
    """Return the URL to connect to, with its password."""
    try:
        url = sqlalchemy.make_url(address.private_url)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        advice = "Write a SQLAlchemy URL, like mysql+pymysql://user@host/database."
        raise UnreadableError(f"This kind of source ({address.kind}) is not read.", advice) from None
    if address.password and "odbc_connect" in url.query:  # SQLAlchemy then ignores the rest of the URL
        login = f"{str(url.query['odbc_connect']).rstrip(';')};PWD={{{address.password.replace('}', '}}')}}}"
        url = url.update_query_dict({"odbc_connect": login})
    return url.set(password=address.password)


def _create_engine(url: sqlalchemy.URL) -> sqlalchemy.Engine:
    advice = "Install it where phosplan runs, or name an installed driver in the URL, like mysql+pymysql://."
    try:
        return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except NoSuchModuleError:
        message = f"SQLAlchemy has no dialect for {url.drivername}, so its package is missing or the URL is misspelt."
        raise UnreadableError(message, advice) from None
    except ImportError as error:
        raise UnreadableError(f"The driver for {url.drivername} is not installed ({error}).", advice) from None


@contextmanager
def _translate_errors(url: sqlalchemy.URL) -> Iterator[None]:
    """Turn an error into a `TransientError` or an `UnreadableError` whose text holds no password."""
    try:
        yield
    except (UnreadableError, TransientError):
        raise
    except Exception as error:  # a driver may raise anything, as for an option that it does not know
        cause = " ".join(_hide_secrets(str(getattr(error, "orig", None) or error), url).split())
        is_lost = isinstance(error, DBAPIError) and error.connection_invalidated
        # Drivers differ in the class that they raise while connecting. An error in a query may quote any word.
        is_connecting = isinstance(error, DBAPIError) and error.statement is None
        may_pass = is_connecting or isinstance(error, OperationalError | OSError)
        if is_lost or (may_pass and _PASSING_FAILURES.search(_QUOTED_NAME.sub("", cause))):
            raise TransientError(cause) from None
        advice = "Check the URL, the login, and the mapping's query."
        raise UnreadableError(f"The database could not be read ({cause}).", advice) from None


def _hide_secrets(text: str, url: sqlalchemy.URL) -> str:
    options = "&".join(f"{name}={value}" for name, value in url.query.items())
    for secret in filter(None, [url.password, *_SECRET_OPTION.findall(options)]):
        spellings = (f"(?:{re.escape(char)}|{re.escape(quote_plus(char))}|{quote(char, safe='')})" for char in secret)
        text = re.sub("".join(spellings), "***", text)
    return text
