"""Defines the commands that start the planning board and manage its users and their API tokens."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from phosplan.board.rights import COMMAND_LINE_USER, Role, User
from phosplan.cli.options import DEFAULT_OUT, Out, PublicUrl, TrustedProxies, exit_on_error

if TYPE_CHECKING:
    from phosplan.board.accounts import Accounts
    from phosplan.board.api_keys import ApiKeys
    from phosplan.board.database import Database

app = typer.Typer()
users = typer.Typer(help="Manage the users of the board.", no_args_is_help=True)
app.add_typer(users, name="user")
tokens = typer.Typer(help="Manage the API tokens, with which scripts use the board.", no_args_is_help=True)
app.add_typer(tokens, name="token")

DatabaseUrl = Annotated[
    str | None,
    Option(
        metavar="URL",
        envvar="PHOSPLAN_BOARD_DATABASE",
        help="The database that holds the board's users, drafts and log. "
        "By default it is board.sqlite in the output folder.",
    ),
]
Name = Annotated[str, Argument(metavar="NAME", help="The name with which the user logs in.")]
RoleOption = Annotated[Role, Option(help="The role, which says what the user may do with their plants.")]
Plants = Annotated[
    list[str] | None,
    Option(
        "--plant",
        metavar="PLANT",
        help="Give the user this plant, such as campaigns/North. A planner's name gives all its plants. "
        "It may be repeated.",
    ),
]


@app.command()
def board(
    out: Out = DEFAULT_OUT,
    port: Annotated[int, Option(min=1, max=65535, metavar="N", help="The port to listen on.")] = 4300,
    host: Annotated[
        str,
        Option(metavar="ADDRESS", help="The address to listen on. Any but loopback needs a proxy with HTTPS in front."),
    ] = "127.0.0.1",
    names: Annotated[
        list[str] | None,
        Option("--name", metavar="HOST", help="A host name under which a proxy serves the board. It may be repeated."),
    ] = None,
    database: DatabaseUrl = None,
    token_minutes: Annotated[
        float,
        Option(
            min=0.01, metavar="MINUTES", help="A plant stays reserved for a user this long after their last change."
        ),
    ] = 30,
    now: Annotated[datetime | None, Option(metavar="TIME", help="Take this time, in UTC, as the present.")] = None,
    local: Annotated[
        bool, Option("--local", help="Run the board's jobs, such as re-optimising, without Prefect.")
    ] = False,
    public_url: PublicUrl = None,
    trusted_proxies: TrustedProxies = None,
    sso: Annotated[
        Path | None, Option(metavar="FILE", envvar="PHOSPLAN_SSO", help="The TOML file that sets up single sign-on.")
    ] = None,
) -> None:
    """Start the planning board alone, with no schedules. It runs until Ctrl-C."""
    with exit_on_error():
        import uvicorn

        from phosplan.board.app import BoardOptions, create_app
        from phosplan.serving.ports import require_free_port

        require_free_port(port, host)
        clock = now and now.replace(tzinfo=UTC)
        options = BoardOptions(
            out,
            database,
            host,
            tuple(names or ()),
            token_minutes,
            clock,
            local,
            public_url=public_url,
            trusted_proxies=tuple(trusted_proxies or ()),
            sso=sso,
        )
        service = create_app(options)
        for warning in service.state.services.addresses.list_warnings():
            typer.echo(f"Warning: {warning}", err=True)
        if sso and os.name == "posix" and sso.stat().st_mode & stat.S_IROTH:
            typer.echo(f"Warning: Every user of this machine can read {sso}. Run: chmod o-r {sso}", err=True)
        if not sso and not service.state.services.accounts.list_users():
            print(f"There is no user yet. Add one: phosplan user add NAME --role administrator --out {out}")
        print(f"The board: http://{host}:{port}" + (f", for users at {public_url}" if public_url else ""), flush=True)
        # The application reads the proxy's headers itself.
        uvicorn.run(
            service, host=host, port=port, log_level="warning", timeout_graceful_shutdown=60, proxy_headers=False
        )


@contextmanager
def _open_database(out: Path, url: str | None) -> Iterator["Database"]:
    """Yield the board's database, and end the command with a message if there is an error."""
    with exit_on_error():
        from phosplan.board.database import Database

        with closing(Database(out, url)) as database:
            yield database


@contextmanager
def _open_accounts(out: Path, url: str | None) -> Iterator["Accounts"]:
    with _open_database(out, url) as database:
        from phosplan.board.accounts import Accounts

        yield Accounts(database)


@contextmanager
def _open_api_keys(out: Path, url: str | None) -> Iterator["ApiKeys"]:
    with _open_database(out, url) as database:
        from phosplan.board.api_keys import ApiKeys

        yield ApiKeys(database)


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
    print(f"{name} is now {role}{' of ' + ', '.join(plants) if plants else ''}.")


@users.command()
def password(name: Name, out: Out = DEFAULT_OUT, database: DatabaseUrl = None) -> None:
    """Set a user's password. That also lets them in again after too many failed logins."""
    with _open_accounts(out, database) as accounts:
        accounts.set_password(name, _read_password())
    print(f"Set the password of {name}.")


@users.command()
def remove(name: Name, out: Out = DEFAULT_OUT, database: DatabaseUrl = None) -> None:
    """Remove a user, with their drafts and API tokens. The log keeps what they did."""
    with _open_accounts(out, database) as accounts:
        accounts.remove_user(name)
    print(f"Removed {name}.")


@users.command("list")
def list_users(out: Out = DEFAULT_OUT, database: DatabaseUrl = None) -> None:
    """List the users, with their roles and plants, and mark those of single sign-on."""
    with _open_accounts(out, database) as accounts:
        listed, sso_names = accounts.list_users(), accounts.list_sso_names()
    for user in listed:
        marks = ["(single sign-on)"] if user.name in sso_names else []
        print(user.name, user.role, *user.plants, *marks, sep="\t")
    if not listed:
        typer.echo("There is no user yet. Add one with phosplan user add, or check --out.", err=True)


@tokens.command("add")
def add_token(
    user: Annotated[str, Argument(metavar="USER", help="The user whose rights the token has.")],
    label: Annotated[str, Option(metavar="TEXT", help="A note that says what the token is for.")],
    days: Annotated[
        int | None, Option(metavar="N", help="Let it expire after this many days. By default it never does.")
    ] = None,
    out: Out = DEFAULT_OUT,
    database: DatabaseUrl = None,
) -> None:
    """Make a token with a user's rights, and print it. It cannot be shown again."""
    with _open_api_keys(out, database) as keys:
        key, secret = keys.add(user, label, days, actor=COMMAND_LINE_USER)
    typer.echo(f"Added the token {key.id} for {user}. Keep it now, since it cannot be shown again.", err=True)
    print(secret)


@tokens.command("list")
def list_tokens(
    user: Annotated[str | None, Argument(metavar="[USER]", help="List only the tokens of this user.")] = None,
    out: Out = DEFAULT_OUT,
    database: DatabaseUrl = None,
) -> None:
    """List the tokens of one user or of all, with times in UTC."""
    with _open_api_keys(out, database) as keys:
        listed = keys.list_keys(user)
    print("id", "user", "label", "created", "expires", "last used", sep="\t")
    for key in listed:
        times = (key.created, key.expires, key.last_used)
        texts = (f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M}" if time else "never" for time in times)
        print(key.id, key.user, key.label, *texts, sep="\t")


@tokens.command("revoke")
def revoke_token(
    token_id: Annotated[str, Argument(metavar="ID", help="The token's id, as token list shows it.")],
    out: Out = DEFAULT_OUT,
    database: DatabaseUrl = None,
) -> None:
    """Revoke a token. It stops working at once."""
    with _open_api_keys(out, database) as keys:
        keys.revoke(token_id, actor=COMMAND_LINE_USER)
    print(f"Revoked {token_id}.")
