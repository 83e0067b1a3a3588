"""The command line. Commands import what they need when they run, which keeps `--help` quick."""

import signal

from phosplan.cli.commands import app


def main() -> None:
    # A scheduler's SIGTERM cleans up like Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    app(prog_name="phosplan")
