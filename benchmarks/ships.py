"""Benchmarks the lines planner with ships, and with two plants, against planning their parts one after the other."""

from dataclasses import replace

import numpy as np
import polars as pl

from benchmarks.bench import FRESH_DRAWS, MEGABYTES, WHOLE, Bench
from benchmarks.first_come import load_first_come
from benchmarks.lines_cases import HOURS, write_frames
from benchmarks.measure import Summary
from benchmarks.port_cases import Port, Tables, draw_two_plants, without_port, without_windows

# Ships that are loaded first come, first served may take so many hours beyond the horizon.
_EXTRA_HOURS = 500


def measure_ships(bench: Bench) -> None:
    """Plan production and ships together, beside planning the lines first. Then plan ten times the size."""
    section, quick, full, savings = bench.section, [], [], []
    section.table("Case", "Lines first", "In 10 s", "In 60 s", "Of that, demurrage", "Saving", "Bound", "Memory")
    for number, draw in enumerate(FRESH_DRAWS):
        port, seed = Port(draw), [bench.seeds[number % len(bench.seeds)]]
        has_windows = draw != FRESH_DRAWS[-1]
        name, tables = (
            (f"drawn {draw}", port.tables)
            if has_windows
            else (f"drawn {draw}, no windows", without_windows(port.tables))
        )
        apart, case = _plan_lines_first(bench, port, tables), write_frames(bench.scratch / str(draw), tables)
        quick.append(bench.run("lines", case, 10, seed))
        full.append(runs := bench.run("lines", case, 60, seed))
        savings.append(1 - runs.worst / apart)
        demurrage, bound = _cost_of(runs.summaries[0], "demurrage"), max(runs.each("bound"), default=0)
        memory = MEGABYTES.format(runs.megabytes)
        section.row(
            name, WHOLE.format(apart), quick[-1], runs, demurrage, f"{savings[-1]:.1%}", WHOLE.format(bound), memory
        )
    bench.values_table()
    case = write_frames(bench.scratch / "large", Port(FRESH_DRAWS[0], 10).tables)
    large = bench.values_row("540 orders, 150 ships, 20 berths", bench.run("lines", case, 45, bench.seeds[:1]))
    planned = sum(runs.planned for runs in quick)
    section.target("Ships: a checked plan in 10 s", f"{planned} of {len(quick)}", planned == len(quick))
    aim = "Ships: in 60 s, a lower cost than planning the lines first, on every case"
    section.target(aim, f"at least {min(savings):.1%} lower", min(savings) > 0)
    section.target("Ships, ten times the size: a checked plan in 45 s", str(large), large.planned)
    bench.memory_target("Ships, also at ten times the size", [*full, large])


def measure_plants(bench: Bench) -> None:
    """Plan two plants together, and apart."""
    section, savings = bench.section, []
    section.table("Case", "Limit", "Apart", "Together", "Of that, transfers", "Saving")
    for number, draw in enumerate(FRESH_DRAWS[:2]):
        tables, seed = draw_two_plants(draw), [bench.seeds[number % len(bench.seeds)]]
        apart, together = (
            bench.run("lines", write_frames(bench.scratch / f"{draw}-{name}", each), 15, seed)
            for name, each in (("apart", tables | {"transfers": tables["transfers"].clear()}), ("together", tables))
        )
        savings.append(1 - together.worst / apart.worst)
        transfers = _cost_of(together.summaries[0], "transfer")
        section.row(f"drawn {draw}", "15 s", apart, together, transfers, f"{savings[-1]:.1%}")
    aim = "Two plants together never cost more than apart"
    section.target(aim, f"at least {min(savings):.1%} less", all(saving >= 0 for saving in savings))


def _plan_lines_first(bench: Bench, port: Port, tables: Tables) -> float:
    """Return the cost of planning production without the ships, and of then loading them first come, first served."""
    case = write_frames(bench.scratch / "lines-first", without_port(tables))
    (summary,) = bench.run("lines", case, 5, bench.seeds[:1]).summaries
    stocks = pl.read_parquet(summary["tables"]["stocks"]).sort("time").partition_by("item_id", as_dict=True)
    levels = {item: np.pad(rows["quantity"].to_numpy(), (0, _EXTRA_HOURS), "edge") for (item,), rows in stocks.items()}
    berths = [replace(each, hours=np.append(each.hours, HOURS + np.arange(_EXTRA_HOURS))) for each in port.berths]
    return float(summary["objective"] + sum(call.demurrage for call in load_first_come(port.ships, berths, levels)))


def _cost_of(summary: Summary, term: str) -> str:
    """Return what a run's plan pays for one term of its costs, or "" if the run has no plan."""
    if summary.get("objective") is None:
        return ""
    return WHOLE.format(pl.read_parquet(summary["tables"]["costs"]).filter(term=term)["cost"].sum())
