"""Stored runs and boards: those of an earlier format still open, and old runs can be pruned."""

import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import duckdb
import polars as pl
import pytest
from alembic import command
from alembic.config import Config
from fastapi.testclient import TestClient
from polars.testing import assert_frame_equal
from sqlalchemy import MetaData, Table, create_engine
from typer.testing import CliRunner

import phosplan
from phosplan.board import migrations
from phosplan.board.app import BoardOptions, create_app
from phosplan.board.sso.provider import Identity
from phosplan.board.sso.settings import GroupRights
from phosplan.board.sso.users import log_in_identity
from phosplan.cli.commands import app
from phosplan.models.core.edits import Edit
from phosplan.models.replanning.carry_over import OrderProgress
from phosplan.tasks.history import read_history
from phosplan.tasks.stored_runs import latest_run, list_runs
from tests.support import mine, plant
from tests.support.boards import Visitor
from tests.support.cases import hour
from tests.support.postgres import PASSWORD as DATABASE_PASSWORD

# One run of each planner, on synthetic cases. Never regenerate it: it stands for what users have stored.
VERSION_1 = Path(__file__).parents[1] / "stored" / "version-1.tar.xz"
# Likewise. EXPORT was planned, the order p was promised, and the plan was rolled on by a day. It holds only that last
# run, and a board on which liner has a draft with a move and a breakdown.
ROLLED_WITH_BOARD = VERSION_1.with_name("version-1-board.tar.xz")
# Likewise. It is that board's database in version 2. A breakdown of L1 was added to liner's draft, which was kept as a
# scenario and run. The breakdown was then undone in the draft.
BOARD_VERSION_2 = VERSION_1.with_name("version-2-board.tar.xz")
# Likewise, in version 3. liner was given this API key, and sso-user logged in by single sign-on.
BOARD_VERSION_3 = VERSION_1.with_name("version-3-board.tar.xz")
STORED_KEY = "phosplan_ePjLZvPktsjLLQrQJj1fRAGC8TFcCER4_gizRySeArI"
EXPORT = plant.frames(
    settings={"horizon_end": "h72"},
    orders=f"{plant.ORDERS},earliest_start | a,A,40,,h10, | b,B,40,,,h30",
    inventory="item_id,quantity,capacity | A,0, | B,0,",
    movements="item_id,time,quantity | A,h20,-50",
)


@pytest.fixture
def out(tmp_path):
    shutil.unpack_archive(VERSION_1, tmp_path, filter="data")
    return tmp_path


@pytest.fixture
def rolled_out(tmp_path):
    shutil.unpack_archive(ROLLED_WITH_BOARD, tmp_path / "rolled", filter="data")
    return tmp_path / "rolled"


@pytest.fixture
def board(rolled_out):
    app = create_app(BoardOptions(rolled_out, clock=hour(24), local=True))
    with TestClient(app, base_url="http://127.0.0.1") as client:
        yield client


def assert_whole(run):
    verdict = run.planner.check(run.case, run.plan)
    assert (verdict.violations, verdict.objective) == ((), pytest.approx(run.outcome["objective"]))
    for name, frame in run.plan.items():
        if (run.folder / f"{name}.parquet").exists():
            stored = pl.read_parquet(run.folder / f"{name}.parquet").drop("run_id")
            assert_frame_equal(frame.select(stored.columns), stored)


def prune(out, *options):
    return CliRunner().invoke(app, ["prune", "--out", str(out), *map(str, options)], catch_exceptions=False)


def test_runs_of_version_1_open_whole(out):
    assert read_history(out)["format_version"].to_list() == [1] * 4
    for run in list_runs(out):
        assert_whole(run)


def test_a_run_of_version_1_is_rolled_forward(out):
    (run,) = (run for run in list_runs(out) if run.planner.name == "lines")
    day = run.case.settings["horizon_start"].date()
    rolled = phosplan.roll("lines", run.case.tables, settings=run.case.settings, out=out, date=day, solver="highs")

    assert rolled.tables["schedule"].equals(run.plan["schedule"])


def test_a_run_of_version_1_is_built_on_and_read_with_new_ones(out):
    chosen = phosplan.choose("latest", 1, out=out)
    with duckdb.connect() as database:
        database.execute((out / "views.sql").read_text())
        runs = database.execute("SELECT count(DISTINCT run_id) FROM all_runs('mixers', 'schedule')").fetchone()

    assert (chosen.objective, runs) == (120, (2,))


def test_a_rolled_run_of_version_1_opens_with_all_that_it_hands_on(rolled_out):
    run = latest_run(rolled_out, "lines")

    assert_whole(run)
    assert run.carry_over.order_progress == [
        OrderProgress(("a",), 40, 40, str(hour(10))),
        OrderProgress(("p",), 20, 20, str(hour(60))),
    ]
    assert (set(run.carry_over.export_digests), run.carry_over.backlog, run.carry_over.omits_demand) == (
        {"inventory"},
        {("A", None): 10},
        False,
    )
    shipment = {"item_id": "B", "time": hour(60), "quantity": -60, "end": None, "plant_id": None}
    assert run.carry_over.edits == [Edit("movements", None, shipment)]


def test_a_rolled_run_of_version_1_is_rolled_again_with_its_promise_and_its_stocks(rolled_out):
    stored = latest_run(rolled_out, "lines")
    phosplan.roll("lines", EXPORT, out=rolled_out, date=date(2027, 1, 5), solver="highs")
    again = latest_run(rolled_out, "lines")

    assert again.outcome["follows"] == stored.id
    assert (again.carry_over.edits, again.carry_over.backlog) == (stored.carry_over.edits, stored.carry_over.backlog)
    assert again.plan["schedule"]["order_id"].to_list() == ["b"]
    assert_frame_equal(again.plan["stocks"], stored.plan["stocks"])


def test_a_board_of_version_1_keeps_its_users_and_its_log(board):
    log = Visitor(board, "admin", "lines").get("/api/log")
    north = Visitor(board, "north", "campaigns").get("/api/session")

    assert (north["role"], north["plants"]) == ("plant_planner", ["campaigns/North"])
    assert [row["action"] for row in log if row["user"] == "liner"] == ["breakdown", "move", "take token", "login"]


def test_a_draft_of_version_1_is_published(board, rolled_out):
    liner = Visitor(board, "liner", "lines").begin()
    assert [step["conflict"] for step in liner.get()["draft"]["steps"]] == ["", ""]
    liner.publish()
    run = latest_run(rolled_out, "lines")

    assert run.plan["schedule"].filter(order_id="b")["start"].item() == hour(40)
    assert run.case.tables["maintenance"].rows() == [("L2", hour(30), hour(34))]


def copy_board_of_version_1(file, url):
    """Give a PostgreSQL database the schema of version 1, and the users and drafts of a SQLite file."""
    source, target = create_engine(f"sqlite:///{file}"), create_engine(url.replace("://", "+psycopg://", 1))
    with source.connect() as old, target.begin() as new:
        config = Config(attributes={"connection": new})
        config.set_main_option("script_location", str(Path(migrations.__file__).parent))
        command.upgrade(config, "1")
        for name in ("board_users", "board_drafts"):
            rows = old.execute(Table(name, MetaData(), autoload_with=old).select()).mappings().all()
            new.execute(Table(name, MetaData(), autoload_with=new).insert(), [dict(row) for row in rows])
    source.dispose()
    target.dispose()


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_draft_of_version_1_is_kept_as_a_scenario_after_the_migration(kind, rolled_out, request, monkeypatch):
    url = None
    if kind == "postgresql":
        monkeypatch.setenv("PGPASSWORD", DATABASE_PASSWORD)
        url = request.getfixturevalue("postgres").new_database()
        copy_board_of_version_1(rolled_out / "board.sqlite", url)
    options = BoardOptions(rolled_out, database=url, clock=hour(24), local=True)
    with TestClient(create_app(options), base_url="http://127.0.0.1") as client:
        liner = Visitor(client, "liner", "lines")
        kept = liner.call("POST", "/scenarios", {"name": "Old draft", "start_afresh": True})["id"]
        assert liner.get()["draft"] is None
        liner.call("POST", f"/scenarios/{kept}/adoption", {})

        assert [step["words"].split()[0] for step in liner.get()["draft"]["steps"]] == ["Move", "Breakdown"]


def test_a_board_of_version_2_keeps_its_draft_its_undone_step_and_its_scenario(rolled_out, request):
    shutil.unpack_archive(BOARD_VERSION_2, rolled_out, filter="data")
    liner = Visitor(request.getfixturevalue("board"), "liner", "lines").begin()
    (scenario,) = liner.get("/scenarios")["scenarios"]
    assert (scenario["name"], scenario["cost"], len(liner.get()["draft"]["steps"])) == ("L1 breaks down", 40, 2)

    liner.call("POST", "/draft/redo")
    assert [step["words"] for step in liner.get()["draft"]["steps"]] == [step["words"] for step in scenario["steps"]]
    liner.call("POST", f"/scenarios/{scenario['id']}/adoption", {})
    liner.publish()
    stops = latest_run(rolled_out, "lines").case.tables["maintenance"]
    assert sorted(stops.rows()) == [("L1", hour(41), hour(43)), ("L2", hour(30), hour(34))]


def test_a_board_of_version_3_keeps_its_api_key_and_its_user_of_single_sign_on(rolled_out, request):
    shutil.unpack_archive(BOARD_VERSION_3, rolled_out, filter="data")
    board = request.getfixturevalue("board")
    services = board.app.state.services
    renamed = Identity("https://provider.test", "subject-1", "renamed", [])
    session = log_in_identity(services.database, renamed, GroupRights(role="viewer"), "127.0.0.1")
    draft = board.get("/api/plans/lines", headers={"Authorization": f"Bearer {STORED_KEY}"}).json()["draft"]

    assert services.accounts.require_session(session)[0].name == "sso-user"
    assert len(draft["steps"]) == 2


def test_a_later_format_and_a_damaged_run_are_named_and_never_pruned(out, caplog):
    blending, *_, mixers = list_runs(out)
    (mixers.folder / "run.json").write_text(json.dumps(mixers.manifest | {"format_version": 99}))
    (blending.folder / "runs.parquet").write_text("torn")
    shutil.rmtree(out / "latest")

    with pytest.raises(phosplan.PhosplanError, match="format version 99"):
        phosplan.choose(mixers.id, 1, out=out)
    assert read_history(out).height == 3
    assert blending.id in caplog.text
    assert prune(out, "--keep", 0).stdout == "Removed: 0.\n"


def test_pruning_never_removes_the_latest_plan(tmp_path):
    def publish(days_ago, **changes):
        folder = phosplan.plan("blending", mine.frames(**changes), solver="highs", out=tmp_path).folder
        outcome = pl.read_parquet(folder / "runs.parquet")
        outcome.with_columns(pl.col("finished_at") - timedelta(days_ago)).write_parquet(folder / "runs.parquet")
        return folder

    def left():
        return {run.folder for run in list_runs(tmp_path)}

    oldest, old, latest = publish(40), publish(30), publish(20)
    failed = publish(0, charters=f"{mine.CHARTERS} | P,BPL,99,,")

    assert prune(tmp_path).exit_code == 2
    assert prune(tmp_path, "--keep", 3, "--dry-run").stdout == f"{oldest}\nWould remove: 1.\n"
    assert left() == {oldest, old, latest, failed}
    prune(tmp_path, "--keep", 1, "--older-than", 35)
    assert left() == {old, latest, failed}
    prune(tmp_path, "--keep", 0)
    assert left() == {latest} == {(tmp_path / "latest" / "blending").resolve()}
