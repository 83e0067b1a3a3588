"""`python -m phosplan`."""

from phosplan.cli import main

main()
