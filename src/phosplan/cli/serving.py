"""Defines the command `phosplan serve`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from phosplan import examples
from phosplan.cli.options import DEFAULT_OUT, DEMO_OUT, PublicUrl, TrustedProxies, exit_on_error


def serve(
    cases: Annotated[
        Path | None,
        Option(metavar="DIR", exists=True, file_okay=False, help="A folder of cases. Default: the shipped examples."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The output folder. Default: out, or out/demo for the examples.")
    ] = None,
    port: Annotated[int, Option(min=1, max=65535, metavar="N", help="On 127.0.0.1.")] = 4200,
    board_port: Annotated[int, Option(min=0, max=65535, metavar="N", help="Of the board. 0: no board.")] = 4300,
    deployments: Annotated[
        Path | None, Option(metavar="FILE", exists=True, dir_okay=False, help="Your own copy of prefect.yaml.")
    ] = None,
    moved_from: Annotated[
        Path | None, Option(metavar="DIR", help="The output folder's old path, whose schedules and history it takes.")
    ] = None,
    lock_prefect: Annotated[
        bool, Option("--lock-prefect", envvar="PHOSPLAN_LOCK_PREFECT", help="Lock Prefect with a generated secret.")
    ] = False,
    public_url: PublicUrl = None,
    trusted_proxies: TrustedProxies = None,
    sso: Annotated[
        Path | None,
        Option(
            metavar="FILE", exists=True, dir_okay=False, envvar="PHOSPLAN_SSO", help="The settings for single sign-on."
        ),
    ] = None,
    notify: Annotated[
        list[str] | None,
        Option(
            metavar="BLOCK",
            envvar="PHOSPLAN_NOTIFY",
            help="The Prefect block that gets a message after each scheduled run; may be repeated.",
        ),
    ] = None,
    readers: Annotated[
        str | None, Option(metavar="GROUP", envvar="PHOSPLAN_READERS", help="The system group that may read the plans.")
    ] = None,
) -> None:
    """Start a Prefect server with a worker and the deployments, and the planning board, until Ctrl-C."""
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
