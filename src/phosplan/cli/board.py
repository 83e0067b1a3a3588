"""Defines the commands that start the planning board and manage its users."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from phosplan.board.rights import Role, User
from phosplan.cli.options import DEFAULT_OUT, Out, exit_on_error

if TYPE_CHECKING:
    from phosplan.board.accounts import Accounts

app = typer.Typer()
users = typer.Typer(help="Manage the users of the board.", no_args_is_help=True)
app.add_typer(users, name="user")

DatabaseUrl = Annotated[
    str | None,
    Option(
        metavar="URL",
        envvar="PHOSPLAN_BOARD_DATABASE",
        help="For users, tokens, drafts and the log. Default: SQLite, in the output folder.",
    ),
]
Name = Annotated[str, Argument(metavar="NAME")]
RoleOption = Annotated[Role, Option(help="What they may do.")]
Plants = Annotated[
    list[str] | None,
    Option("--plant", metavar="PLANT", help="A planner's name, or campaigns/PLANT_ID; may be repeated."),
]


@app.command()
def board(
    out: Out = DEFAULT_OUT,
    port: Annotated[int, Option(min=1, max=65535, metavar="N")] = 4300,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="To listen on. Any other than loopback needs HTTPS in front.")
    ] = "127.0.0.1",
    names: Annotated[
        list[str] | None, Option("--name", metavar="HOST", help="Under which a proxy serves it; may be repeated.")
    ] = None,
    database: DatabaseUrl = None,
    token_minutes: Annotated[
        float, Option(min=0.01, metavar="MINUTES", help="After so long with no change, a token expires.")
    ] = 30,
    now: Annotated[datetime | None, Option(metavar="TIME", help="In UTC, in place of the clock.")] = None,
    local: Annotated[bool, Option("--local", help="Re-optimise without Prefect.")] = False,
) -> None:
    """Start the planning board on the plans in the output folder, until Ctrl-C."""
    with exit_on_error():
        import uvicorn

        from phosplan.board.app import BoardOptions, create_app
        from phosplan.serving.ports import require_free_port

        require_free_port(port, host)
        clock = now and now.replace(tzinfo=UTC)
        service = create_app(BoardOptions(out, database, host, tuple(names or ()), token_minutes, clock, local))
        if not service.state.services.accounts.list_users():
            print(f"There is no user yet. Add one: phosplan user add NAME --role administrator --out {out}")
        print(f"The board: http://{host}:{port}", flush=True)
        uvicorn.run(service, host=host, port=port, log_level="warning", timeout_graceful_shutdown=60)


@contextmanager
def _open_accounts(out: Path, url: str | None) -> Iterator["Accounts"]:
    """Yield the accounts in the board's database, and end the command with a message if there is an error."""
    with exit_on_error():
        from phosplan.board.accounts import Accounts
        from phosplan.board.database import Database

        with closing(Database(out, url)) as database:
            yield Accounts(database)


def _read_password() -> str:
    """Ask for a password, or read it from standard input if that is not a terminal.

    It is never an option, which the list of processes and the shell's history would show.
    """
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")


@users.command()
def add(
    name: Name, role: RoleOption, plants: Plants = None, out: Out = DEFAULT_OUT, database: DatabaseUrl = None
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    with _open_accounts(out, database) as accounts:
        accounts.add_user(User(name, role, plants or ()), _read_password())
    print(f"Added {name}, as {role}.")


@users.command()
def rights(
    name: Name, role: RoleOption, plants: Plants = None, out: Out = DEFAULT_OUT, database: DatabaseUrl = None
) -> None:
    """Replace a user's role and plants."""
    with _open_accounts(out, database) as accounts:
        accounts.set_rights(User(name, role, plants or ()))


@users.command()
def password(name: Name, out: Out = DEFAULT_OUT, database: DatabaseUrl = None) -> None:
    """Set a user's password. That also lets them in again after too many failed logins."""
    with _open_accounts(out, database) as accounts:
        accounts.set_password(name, _read_password())


@users.command()
def remove(name: Name, out: Out = DEFAULT_OUT, database: DatabaseUrl = None) -> None:
    """Remove a user, with their drafts. The log keeps what they did."""
    with _open_accounts(out, database) as accounts:
        accounts.remove_user(name)


@users.command("list")
def list_users(out: Out = DEFAULT_OUT, database: DatabaseUrl = None) -> None:
    """List the users, with their roles and plants."""
    with _open_accounts(out, database) as accounts:
        for user in accounts.list_users():
            print(user.name, user.role, *user.plants, sep="\t")
