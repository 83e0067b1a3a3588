"""Runs the command line as `python -m phosplan`."""

from phosplan.cli import main

main()
