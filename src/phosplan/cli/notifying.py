"""Defines the command that sends a trial message."""

from typing import Annotated

import typer
from typer import Argument

from phosplan.cli.options import exit_on_error
from phosplan.flows.environment import prepare_prefect
from phosplan.models.core.errors import UsageError

app = typer.Typer()


@app.command()
def notify(
    blocks: Annotated[
        list[str] | None,
        Argument(
            metavar="[BLOCK]...", help="The Prefect blocks to send to. By default they are those in PHOSPLAN_NOTIFY."
        ),
    ] = None,
) -> None:
    """Send a trial message, to see that those of scheduled runs will arrive.

    It exits with 1 if a message was not delivered.
    """
    with exit_on_error():
        raise typer.Exit(0 if _send_trial(blocks or []) else 1)


def _send_trial(blocks: list[str]) -> bool:
    """Send the trial message to each block, print how that went, and return whether all were delivered."""
    prepare_prefect()
    from phosplan.flows.delivery import DeliveryError, configured_blocks, deliver
    from phosplan.flows.embedded import ensure_server
    from phosplan.flows.messages import Message
    from phosplan.flows.notifications import board_or_prefect_link

    if not (names := blocks or configured_blocks()):
        raise UsageError("Name a notification block, or set PHOSPLAN_NOTIFY.")
    body = f"This is a trial. The messages of scheduled runs will arrive like this one.\n\n{board_or_prefect_link()}"
    all_delivered = True
    with ensure_server() as wait_for_the_server:
        wait_for_the_server()
        for name in names:
            try:
                deliver(Message("phosplan: a trial message", body.strip()), name)
            except DeliveryError as error:
                typer.echo(f"{name}: not delivered. {error}", err=True)
                all_delivered = False
            else:
                print(f"{name}: sent.")
    return all_delivered
