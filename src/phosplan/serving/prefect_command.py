"""Runs Prefect's command line with a garbage collector that runs rarely, which saves a quarter of its start."""

from runpy import run_module

from phosplan.tasks.garbage_collection import collect_rarely

if __name__ == "__main__":
    collect_rarely()
    run_module("prefect", run_name="__main__")
