"""Tests the process in which `phosplan serve` compiles the searches."""

import os

import psutil

from phosplan.serving import compiling
from phosplan.serving.processes import ProcessLauncher


def test_each_example_is_solved_to_compile_its_search(monkeypatch, capsys):
    monkeypatch.setattr(compiling, "_SOLVE_SECONDS", 0.1)

    compiling.compile_searches()

    assert capsys.readouterr().out.endswith("The searches are compiled.\n")


def test_it_runs_at_the_lowest_priority_and_can_be_stopped(tmp_path):
    launcher = ProcessLauncher(tmp_path / "serve.log", dict(os.environ))

    with launcher.start_process(program=compiling.__name__) as process:
        launcher.wait_until(lambda: psutil.Process(process.pid).nice() == 19, compiler=process)

    assert process.returncode < 0
