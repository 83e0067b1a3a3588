"""This package is the command line. Commands import what they need when they run, which keeps `--help` quick."""

import io
import signal
import sys

from phosplan.cli.commands import app
from phosplan.tasks.garbage_collection import collect_rarely


def main() -> None:
    """Run the `phosplan` command with the process's arguments."""
    collect_rarely()
    # Treat a scheduler's SIGTERM like Ctrl-C, so that the run cleans up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not fail a run that has been published.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="phosplan")
