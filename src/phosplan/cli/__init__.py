"""The command line. Commands import what they need when they run, which keeps `--help` quick."""

import io
import signal
import sys

from phosplan.cli.commands import app
from phosplan.tasks.garbage_collection import collect_rarely


def main() -> None:
    collect_rarely()
    # A scheduler's SIGTERM cleans up like Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not fail a run that has been published.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="phosplan")
