import json
import re
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from threading import Event, Thread

import duckdb
import openpyxl
import polars as pl
import pytest

import phosplan
from phosplan.flows.pipeline import RunObserver, StepRunner, run_pipeline
from phosplan.models.blending import planner
from phosplan.models.blending.result_tables import RESULTS
from phosplan.models.core.edits import change_row
from phosplan.tasks import expectations, output_folder
from phosplan.tasks.history import COMMON_TABLES, read_history
from phosplan.tasks.replanning.derived_runs import derived_run_request
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_runs import latest_run
from tests.support import mine, plant

ROOT = Path(__file__).parents[2]


def publish(out, **changes):
    return phosplan.plan("blending", mine.frames(**changes), solver="highs", out=out)


def latest(out):
    return (out / "latest" / "blending").resolve()


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Two plans, then an infeasible run and an invalid one."""
    out = tmp_path_factory.mktemp("history") / "plant's [week=1]" / "out"
    runs = [publish(out), publish(out, orders=f"{mine.ORDERS} | {{=B}},P,50,,,,,")]
    runs.append(publish(out, charters=f"{mine.CHARTERS} | P,BPL,99,,"))
    with pytest.raises(phosplan.InvalidInput):
        publish(out, orders=f"{mine.ORDERS} | A,P,-1,,,,,")
    return out, runs


def test_tables_have_their_declared_schema_even_when_empty(history):
    _, (run, *_) = history
    for table in (*RESULTS, *COMMON_TABLES):
        frame = pl.read_parquet(run.folder / f"{table.name}.parquet", glob=False)
        assert frame.schema == pl.Schema({"run_id": pl.String, **table.schema})
        assert set(frame["run_id"]) == (
            set()
            if table.name in ("calcination", "feeds", "problems", "changes", "order_actuals", "stock_actuals")
            or table.name in ("ratios", "margin_cost")
            else {run.run_id}
        )


def test_every_run_is_in_the_history_and_the_last_good_plan_is_the_latest(history):
    out, (_, second, infeasible) = history

    assert read_history(out).select("status", "objective", "orders", "errors").rows() == [
        ("invalid_input", None, 1, 1),
        ("infeasible", None, 1, 0),
        ("optimal", pytest.approx(50), 1, 0),
        ("optimal", pytest.approx(100), 1, 0),
    ]
    assert latest(out) == second.folder
    assert not (infeasible.folder / "schedule.parquet").exists()
    assert list((out / ".staging").iterdir()) == []


def test_the_documented_queries(history, monkeypatch):
    out, (first, second, _) = history
    monkeypatch.chdir(out.parent)
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "results.md").read_text(encoding="utf-8"), re.DOTALL)
    with duckdb.connect() as database:
        database.execute((out / "views.sql").read_text())
        found = [set(database.sql(query).pl()["run_id"]) for query in "".join(queries).split(";")[:-1]]

    plans, everything = {first.run_id, second.run_id}, set(read_history(out)["run_id"])
    assert found == [{second.run_id}, plans, {second.run_id}, plans, everything]


def test_the_workbook_holds_the_plan_and_text_stays_text(history):
    _, (_, run, _) = history
    workbook = openpyxl.load_workbook(run.folder / "plan.xlsx")

    assert workbook.sheetnames[:3] == ["summary", "schedule", "blends"]
    assert dict(workbook["summary"].values)["Objective"] == pytest.approx(50)
    assert list(workbook["blends"].values) == [("order_id", "ore_id", "tonnes", "percent"), ("{=B}", "rich", 50, 100)]
    assert workbook["blends"]["A2"].data_type == "s"
    work, orders = (dict(zip(*workbook[name].values, strict=True)) for name in ("Work list", "Order list"))
    assert (work["Order"], work["Status"], work["Quantity (t)"], work["End"]) == (
        "{=B}",
        "On time",
        50,
        orders["Complete"],
    )
    assert workbook["Order list"]["A2"].data_type == "s"
    for sheet in (workbook["schedule"], workbook["Work list"]):
        assert (sheet.page_setup.orientation, sheet.page_setup.fitToHeight) == ("landscape", 0)
        assert (sheet.print_title_rows, sheet.oddFooter.right.text) == ("$1:$1", "&A, page &P of &N")


def test_two_planners_share_an_output_folder(tmp_path):
    blending = publish(tmp_path)
    lines = phosplan.plan("lines", plant.frames(), solver="highs", out=tmp_path)
    with duckdb.connect() as database:
        database.execute((tmp_path / "views.sql").read_text())
        assert database.sql("SELECT planner FROM runs ORDER BY finished_at").fetchall() == [("blending",), ("lines",)]
        for run in (blending, lines):
            for name in ("schedule", "costs", "stocks"):
                found = database.sql(f"FROM latest('{run.planner}', '{name}')").pl()
                assert (found.columns[1:], found.height) == (run.tables[name].columns, run.tables[name].height)


def test_parquet_has_instants_and_the_workbook_has_the_clock_of_the_plant(tmp_path):
    night = {"horizon_start": "2027-10-31", "horizon_end": "2027-10-31", "timezone": "Europe/Paris"}
    orders = f"{plant.ORDERS},pinned_start | b,B,10,,,2027-10-31 02:00+02:00"
    run = phosplan.plan("lines", plant.frames(settings=night, orders=orders), solver="highs", out=tmp_path)
    workbook = openpyxl.load_workbook(run.folder / "plan.xlsx")

    start, end = pl.read_parquet(run.folder / "schedule.parquet").select("start", "end").row(0)
    assert (start.isoformat(), end.isoformat()) == ("2027-10-31T00:00:00+00:00", "2027-10-31T01:00:00+00:00")
    assert [(cell.value, cell.number_format) for cell in workbook["schedule"][2][5:7]] == [
        (datetime(2027, 10, 31, 2), f'yyyy-mm-dd hh:mm "{name}"') for name in ("CEST", "CET")
    ]
    assert dict(workbook["summary"].values)["Time zone"] == "Europe/Paris"
    assert dict(zip(*list(workbook["Work list"].values)[:2], strict=True))["Start"] == workbook["schedule"]["F2"].value


@pytest.mark.parametrize("fault", ["plan", "objective", "crash"])
def test_a_plan_that_fails_the_check_is_never_published(fault, tmp_path, monkeypatch):
    good, honest_solve = publish(tmp_path), planner.PLANNER.solve

    def faulty(problem, options):
        solution = honest_solve(problem, options)
        if fault == "crash":
            raise ZeroDivisionError("a bug")
        if fault == "objective":
            return replace(solution, objective=99.0)
        return replace(
            solution, tables=solution.tables | {"blends": solution.tables["blends"].with_columns(tonnes=9.0)}
        )

    monkeypatch.setattr(planner.PLANNER, "solve", faulty)
    with pytest.raises(phosplan.PhosplanError, match="a bug" if fault == "crash" else "failed the independent check"):
        publish(tmp_path)

    failed = read_history(tmp_path).row(0, named=True)
    manifest = json.loads((tmp_path / "runs" / "blending" / failed["run_id"] / "run.json").read_text())
    assert (failed["status"], failed["objective"]) == ("failed", None)
    assert manifest["traceback"] if fault == "crash" else manifest["violations"]
    assert list(tmp_path.glob("runs/*/*/schedule.parquet")) == [good.folder / "schedule.parquet"]
    assert latest(tmp_path) == good.folder


def test_readers_see_whole_runs_while_others_are_published(tmp_path):
    template = publish(tmp_path)
    days, done, seen = template.tables["stocks"].height, Event(), []

    def read():
        with duckdb.connect() as database:
            database.execute((tmp_path / "views.sql").read_text())
            while not done.is_set():
                for macro in ("latest", "all_runs"):
                    counts = database.sql(f"SELECT count(*) FROM {macro}('blending', 'stocks') GROUP BY run_id")
                    seen.append((macro, [count for (count,) in counts.fetchall()]))
            seen.append(("finished", [days]))

    reader = Thread(target=read)
    reader.start()
    for _ in range(25):
        run = RunRequest("blending", "", tmp_path)
        with output_folder.staging_folder(run.out) as folder:
            for file in template.folder.glob("*.parquet"):
                frame = pl.read_parquet(file).with_columns(run_id=pl.lit(run.id))
                frame.with_columns(finished_at=run.started_at).write_parquet(folder / file.name)
            output_folder.commit_run(run, tmp_path, folder, as_latest=True)
    done.set()
    reader.join()

    assert seen[-1][0] == "finished"
    assert all(counts == [days] for macro, counts in seen if macro == "latest")
    assert all(set(counts) == {days} for _, counts in seen)


def test_a_given_plan_is_published_without_the_libraries_that_are_slow_to_import(tmp_path):
    publish(tmp_path)
    script = """if True:
        import pathlib, sys
        from phosplan.flows.pipeline import RunObserver, StepRunner, run_pipeline
        from phosplan.tasks.replanning import drafts
        from phosplan.tasks.stored_runs import latest_run

        run = latest_run(out := pathlib.Path(sys.argv[1]), "blending")
        request = drafts.publication_request(run, out, drafts.ReplayedDraft(drafts.open_draft(run), [], {}), "")
        record = run_pipeline(StepRunner(request, RunObserver()))
        print(bool(record.plan and record.file("report.html")), *{"matplotlib", "great_expectations"} & {*sys.modules})
    """

    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True).split() == ["True"]


def test_a_run_from_a_stored_one_validates_what_is_edited_and_lists_every_rule(tmp_path):
    publish(tmp_path)
    origin = latest_run(tmp_path, "blending")
    edit = change_row("orders", origin.case.tables["orders"].row(0, named=True), quantity=-1.0)
    request = derived_run_request(origin, tmp_path, [edit], "")
    in_full = replace(request, derived=replace(request.derived, valid_tables=frozenset()))
    record, expected = (run_pipeline(StepRunner(run, RunObserver())) for run in (request, in_full))

    assert (record.problems[0].column, record.problems[0].message) == ("quantity", "This is out of range.")
    assert record.validation == expected.validation


@pytest.mark.parametrize("change", ["a stricter rule", "another release", "no record of the rules"])
def test_an_unchanged_table_is_tested_again_unless_it_has_passed_todays_rules(tmp_path, monkeypatch, change):
    publish(tmp_path)
    origin = latest_run(tmp_path, "blending")
    assert "orders" in derived_run_request(origin, tmp_path, [], "").derived.valid_tables

    def with_least_quantity(column):
        return column_rules(replace(column, at_least=1e9, above=None) if column.name == "quantity" else column)

    column_rules = expectations._column_rules
    if change == "a stricter rule":
        monkeypatch.setattr(expectations, "_column_rules", with_least_quantity)
    elif change == "another release":
        monkeypatch.setattr("phosplan.tasks.validate.version", lambda _: "99.0")
    else:
        del origin.manifest["table_rules"]
    request = derived_run_request(origin, tmp_path, [], "")

    assert not request.derived.valid_tables
    if change == "a stricter rule":
        record = run_pipeline(StepRunner(request, RunObserver()))
        assert "Make it at least 1e+09." in [problem.advice for problem in record.problems]


def test_a_fault_in_the_report_does_not_cost_the_plan(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("phosplan.tasks.report.page.draw_gantt", lambda *_: 1 / 0)
    run = publish(tmp_path)

    assert latest(tmp_path) == run.folder
    assert [(run.folder / name).exists() for name in ("schedule.parquet", "plan.xlsx", "report.html")] == [1, 1, 0]
    assert "report.html could not be made" in caplog.text


def test_an_output_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").write_text("")

    with pytest.raises(phosplan.PhosplanError, match=r"cannot be written to .*file"):
        publish(tmp_path / "file")
