"""Prepares the runs of a comparison of scenarios, and publishes its table and its report.

Those runs have an output folder of their own, so they never replace a planner's latest plan.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.models.core.edits import with_tables
from phosplan.models.core.errors import UsageError
from phosplan.models.core.tables import Case
from phosplan.models.registry import get_planner
from phosplan.tasks import output_folder
from phosplan.tasks.file_modes import create_folder, create_output_folder, share
from phosplan.tasks.ingest import ingest
from phosplan.tasks.mine_to_ship import is_supplied_by_mine
from phosplan.tasks.problems import InvalidInput
from phosplan.tasks.publish import write_parquet
from phosplan.tasks.reading.sources import SecretLookup
from phosplan.tasks.record import REPORT_FILE, RunRecord
from phosplan.tasks.replanning.rollover import carry
from phosplan.tasks.replanning.scenarios import find_scenario_files, read_scenarios
from phosplan.tasks.report.page import inline_svg, render_template
from phosplan.tasks.run import RunRequest, new_run_id
from phosplan.tasks.stored_runs import MANIFEST_FILE, StoredRun
from phosplan.tasks.validate import validate

ScenarioOutcome = dict[str, Any]

_OUTCOME = {
    "scenario": pl.String,
    "status": pl.String,
    "objective": pl.Float64,
    "bound": pl.Float64,
    "scenario_run_id": pl.String,
    "message": pl.String,
}


def new_comparison_folder(out: Path) -> Path:
    """Return the path for a new comparison in an output folder."""
    return out.absolute() / "scenarios" / new_run_id(datetime.now(UTC))


def scenario_requests(
    base: RunRequest, files: Sequence[Path], folder: Path, secrets: SecretLookup
) -> dict[str, RunRequest]:
    """Return a run for the base case and for each scenario, by name, all of which publish to `folder`.

    `base.out` is the usual output folder, from which the base case takes its receipts from the mine.
    """
    files, case = find_scenario_files(list(files)), _base_case(base, secrets)
    if is_supplied_by_mine(case):  # its receipts are among the movements by now
        case = with_tables(case, conversions=case.tables["conversions"].clear())
    cases = [("base", case), *(each for file in files for each in read_scenarios(file, base.planner, case))]
    for name in (name for name, count in Counter(name for name, _ in cases).items() if count > 1):
        raise UsageError(f"Two scenarios are called {name}. Give one another name.")
    if base.out is not None:
        # Left to its runs, it would be made as a new output folder, which BI may not read.
        create_output_folder(base.out)
        create_folder(base.out, folder)
    options = (base.time_limit, base.solver, base.seed)
    return {name: RunRequest(base.planner_name, each.tables, folder, *options, each.settings) for name, each in cases}


def _base_case(base: RunRequest, secrets: SecretLookup) -> Case:
    """Read and validate the base case, which may be the folder of a stored run."""
    if not isinstance(base.case, Mapping) and (Path(base.case) / MANIFEST_FILE).exists():
        if (stored := StoredRun(Path(base.case).resolve())).planner.name != base.planner_name:
            raise UsageError(f"{base.case} is a run of {stored.planner.name}.")
        base = RunRequest(base.planner_name, stored.case.tables, settings={**stored.case.settings, **base.settings})
    with output_folder.staging_folder(None) as folder:
        ingested, _ = carry(base, ingest(base, folder, secrets))
        if not (validation := validate(base, ingested)).passed:
            raise InvalidInput(validation.problems)
        return ingested.case


def scenario_outcome(record: RunRecord) -> ScenarioOutcome:
    """Sum up a scenario's run as plain data, so that it can come back from another machine."""
    errors = [str(problem) for problem in record.problems if problem.severity == "error"]
    figures = [
        (each.name, f"{each.label} ({each.unit})" if each.unit else each.label, float(each.value))
        for each in (record.view.figures if record.view else ())
    ]
    return record.summary() | {"message": " ".join([record.message, *errors[:3]]), "figures": figures}


def publish_comparison(planner: str, outcomes: Mapping[str, ScenarioOutcome], folder: Path) -> dict[str, Any]:
    """Write the table and the report that compare the scenarios, and return what `--json` prints."""
    from phosplan.tasks.report.comparison import draw_comparison, draw_scatter  # Matplotlib is slow to import

    labels = {name: label for each in outcomes.values() for name, label, _ in each["figures"]}
    rows = [
        each
        | {"scenario": scenario, "scenario_run_id": each["run_id"]}
        | {name: value for name, _, value in each["figures"]}
        for scenario, each in outcomes.items()
    ]
    schema = _OUTCOME | dict.fromkeys(labels, pl.Float64)
    table = pl.DataFrame([{name: row.get(name) for name in schema} for row in rows], schema=schema)
    planned, labels = table.drop_nulls("objective"), {"objective": "Objective", **labels}
    varying = {name: label for name, label in labels.items() if planned[name].round(6).n_unique() > 1}
    charts = [draw_comparison(planned, varying)] if varying else []
    if (axes := get_planner(planner).scatter_figures) and set(axes) <= varying.keys():
        charts.append(draw_scatter(planned, {name: labels[name] for name in axes}))
    create_output_folder(folder)
    write_parquet(table, folder.name, folder / "comparison.parquet")
    page = render_template(
        "comparison.html",
        planner=planner,
        name=folder.name,
        rows=table.to_dicts(),
        labels=varying or {"objective": "Objective"},
        charts=list(map(inline_svg, charts)),
    )
    (folder / REPORT_FILE).write_text(page, encoding="utf-8")
    for name in ("comparison.parquet", REPORT_FILE):
        share(folder, folder / name)
    return {
        "run_id": folder.name,
        "planner": planner,
        "scenarios": table.to_dicts(),
        "tables": {"comparison": str(folder / "comparison.parquet")},
        "report": str(folder / REPORT_FILE),
    }
