"""Compiles the planners' searches, so that the first run need not: `python -m phosplan.serving.compiling`.

`serve` runs it in the background. It solves the examples for a moment, which compiles whatever is not in the cache yet.
A run may compile the same code meanwhile, since Numba puts each file of its cache in place in one step.
"""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from phosplan.tasks.garbage_collection import collect_rarely

# The examples that between them need the searches of ordinary cases, each with the settings that replace its own.
_EXAMPLES: tuple[tuple[str, dict[str, object]], ...] = (
    ("lines", {}),
    ("mixers", {}),
    ("mixers", {"trucks_per_bay": None}),
    ("campaigns", {}),
    ("campaigns", {"best_effort": True, "weight_inventory": 0.0, "weight_earliness": 0.0}),
)
_SOLVE_SECONDS = 1
_LOWEST_PRIORITY = 19


def compile_searches() -> None:
    """Solve each of the examples. What is printed goes to the log of `serve`."""
    from phosplan.models.core.solutions import SolveOptions
    from phosplan.models.registry import get_planner
    from phosplan.tasks.template import read_example

    for name, settings in _EXAMPLES:
        planner, case = get_planner(name), read_example(name)
        problem = planner.derive(replace(case, settings={**case.settings, **settings}))
        # Gurobi would take a licence that a run may need.
        planner.solve(problem, SolveOptions(_SOLVE_SECONDS, "highs", on_notice=print))
    print("The searches are compiled.")


def _lower_priority() -> None:
    """Let this process have only the processor time that nothing else wants."""
    os.nice(_LOWEST_PRIORITY)
    if os.getsid(0) == os.getpid():
        # Linux may share the processor among sessions first, and a session has a priority of its own.
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_LOWEST_PRIORITY), encoding="ascii")


if __name__ == "__main__":
    _lower_priority()  # before the slow imports, and before any thread starts
    collect_rarely()
    compile_searches()
