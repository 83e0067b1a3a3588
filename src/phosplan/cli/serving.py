"""Defines the command `phosplan serve`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from phosplan import examples
from phosplan.cli.options import DEFAULT_OUT, DEMO_OUT, PublicUrl, Readers, TrustedProxies, exit_on_error


def serve(
    cases: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            exists=True,
            file_okay=False,
            help="The folder of cases, each named after its planner. By default the shipped examples are served.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The output folder. By default it is out, or out/demo for the examples."),
    ] = None,
    port: Annotated[int, Option(min=1, max=65535, metavar="N", help="The port of Prefect, on 127.0.0.1.")] = 4200,
    board_port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="The port of the board. Give 0 for no board.")
    ] = 4300,
    deployments: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            exists=True,
            dir_okay=False,
            help="Take the schedules and deployments from this copy of prefect.yaml.",
        ),
    ] = None,
    moved_from: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="The old path of a moved output folder. The site then keeps its schedules and history."
        ),
    ] = None,
    lock_prefect: Annotated[
        bool,
        Option(
            "--lock-prefect", envvar="PHOSPLAN_LOCK_PREFECT", help="Make Prefect ask for a login, which is generated."
        ),
    ] = False,
    public_url: PublicUrl = None,
    trusted_proxies: TrustedProxies = None,
    sso: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            exists=True,
            dir_okay=False,
            envvar="PHOSPLAN_SSO",
            help="The TOML file that sets up single sign-on.",
        ),
    ] = None,
    notify: Annotated[
        list[str] | None,
        Option(
            metavar="BLOCK",
            envvar="PHOSPLAN_NOTIFY",
            help="Send a message to this Prefect block after each scheduled run. It may be repeated.",
        ),
    ] = None,
    readers: Readers = None,
) -> None:
    """Start the planning board and the scheduled runs.

    It starts the board, a Prefect server and a worker, and registers the deployments. They run until Ctrl-C.
    """
    passed_on = {
        "PHOSPLAN_LOCK_PREFECT": "true" if lock_prefect else None,
        "PHOSPLAN_PUBLIC_URL": public_url,
        "PHOSPLAN_TRUSTED_PROXIES": ",".join(trusted_proxies or ()),
        "PHOSPLAN_SSO": sso and sso.absolute(),
        "PHOSPLAN_NOTIFY": ",".join(notify or ()),
        "PHOSPLAN_READERS": readers,
    }
    with exit_on_error():
        from phosplan.serving.services import ServeOptions, serve_until_stopped

        options = ServeOptions(
            cases=(cases or examples.FOLDER).absolute(),
            out=(out or (DEFAULT_OUT if cases else DEMO_OUT)).absolute(),
            port=port,
            board_port=board_port,
            deployments=deployments and deployments.absolute(),
            moved_from=moved_from,
            lock_prefect=lock_prefect,
            variables={name: str(value) for name, value in passed_on.items() if value},
        )
        serve_until_stopped(options)
