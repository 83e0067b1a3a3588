"""Defines the commands that set a site up as a service, and that check it."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from phosplan.cli.options import DEFAULT_OUT, AsJson, Out, Readers, exit_on_error

app = typer.Typer()

PrefectPort = Annotated[int, Option(min=1, max=65535, metavar="N", help="The port of Prefect, on 127.0.0.1.")]


@app.command()
def site(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write the two files into.")],
    public_url: Annotated[str, Option(metavar="URL", help="The board's address, such as https://plan.example.com.")],
    cases: Annotated[Path, Option(metavar="DIR", help="The site's folder of cases.")],
    out: Out,
    certificate: Annotated[Path, Option(metavar="FILE", help="The TLS certificate, with its chain.")],
    key: Annotated[Path, Option(metavar="FILE", help="The certificate's private key.")],
    user: Annotated[str, Option(metavar="NAME", help="The system account that runs the service.")] = "phosplan",
    port: PrefectPort = 4200,
    board_port: Annotated[
        int, Option(min=1, max=65535, metavar="N", help="The port of the board, on 127.0.0.1.")
    ] = 4300,
    readers: Readers = None,
    sso: Annotated[Path | None, Option(metavar="FILE", help="The TOML file that sets up single sign-on.")] = None,
    deployments: Annotated[
        Path | None, Option(metavar="FILE", help="Take the schedules and deployments from this copy of prefect.yaml.")
    ] = None,
    notify: Annotated[
        list[str] | None,
        Option(
            metavar="BLOCK", help="Send a message to this Prefect block after each scheduled run. It may be repeated."
        ),
    ] = None,
    writable: Annotated[
        list[Path] | None, Option(metavar="DIR", help="Let the service write to this folder too. It may be repeated.")
    ] = None,
) -> None:
    """Write a systemd unit and an nginx configuration for a site.

    It installs nothing, and prints the commands that do.
    """
    with exit_on_error():
        from phosplan.site.settings import Site
        from phosplan.site.writing import describe_next_steps, list_warnings, write_site

        settings = Site(
            public_url=public_url,
            cases=cases.resolve(),
            out=out.resolve(),
            # These stay links, which a renewal points to new files.
            certificate=certificate.absolute(),
            key=key.absolute(),
            user=user,
            port=port,
            board_port=board_port,
            readers=readers,
            sso=sso and sso.absolute(),
            deployments=deployments and deployments.absolute(),
            notify=notify or (),
            writable=[each.resolve() for each in writable or ()],
        )
        unit, proxy = write_site(settings, folder)
        print(f"Wrote {unit} and {proxy}. Nothing is installed yet. Read them, and then run these as root:\n")
        print(describe_next_steps(settings, folder.absolute()), flush=True)
        for warning in list_warnings(settings):
            typer.echo(f"Warning: {warning}", err=True)


@app.command()
def doctor(
    cases: Annotated[Path | None, Option(metavar="DIR", help="The folder of cases that serve is given.")] = None,
    out: Out = DEFAULT_OUT,
    port: PrefectPort = 4200,
    board_port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="The port of the board. Give 0 if there is no board.")
    ] = 4300,
    readers: Readers = None,
    as_json: AsJson = False,
) -> None:
    """Check the Gurobi licence, ports, folders, compiled searches and schedules.

    Run it as the service's account. It exits with 1 if a check has failed or could not be made.
    """
    with exit_on_error():
        from phosplan.doctor import examine_site
        from phosplan.doctor.findings import format_findings

        if readers:
            os.environ["PHOSPLAN_READERS"] = readers
        findings = examine_site(cases and cases.absolute(), out.absolute(), port, board_port)
    passed = all(finding.passes for finding in findings)
    if as_json:
        print(json.dumps({"passed": passed, "checks": [asdict(finding) for finding in findings]}))
    else:
        print(format_findings(findings))
    raise typer.Exit(0 if passed else 1)
