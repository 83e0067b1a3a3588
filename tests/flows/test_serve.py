"""Tests `phosplan serve` and the deployed flows, with a real Prefect server and worker."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from base64 import b64decode
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from pkgutil import resolve_name
from queue import SimpleQueue
from threading import Thread

import httpx
import polars as pl
import psutil
import pytest
from distributed import LocalCluster
from prefect.blocks.system import Secret
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings

import phosplan
from phosplan.board.rights import Role, User
from phosplan.models.registry import PLANNERS
from tests.support import boards, erp, mine, plant, yard
from tests.support.postgres import PASSWORD, free_port

PHOSPLAN = [sys.executable, "-m", "phosplan"]
NEWEST_FIRST = {"flow_runs": "START_TIME_DESC", "logs": "TIMESTAMP_DESC", "artifacts": "CREATED_DESC"}


@dataclass
class RunningServices:
    """Gives a test access to the Prefect server and the board that `phosplan serve` has started."""

    port: int
    api: httpx.Client
    folder: Path
    board_port: int

    def find(self, kind, **filters):
        """Return the server's objects of one kind, such as flow_runs, that match the filters."""
        return self.api.post(f"/{kind}/filter", json=filters).raise_for_status().json()

    def submit_form(self, deployment, **body):
        """Create a flow run of a deployment, and return it. The server refuses parameters that do not fit the form."""
        found = self.api.get(f"/deployments/name/{deployment}").raise_for_status().json()
        # The server answers 503 while its database is busy, and Prefect's own client then tries again too.
        for _ in range(20):
            created = self.api.post(f"/deployments/{found['id']}/create_flow_run", json=body)
            if created.status_code != 503:
                break
            time.sleep(1)
        return created.raise_for_status().json()

    def trigger(self, deployment, **parameters):
        """Start a deployment, and return the flow run once the worker has ended it."""
        run = self.submit_form(deployment, parameters=parameters)
        deadline = time.monotonic() + 300
        while run["state_type"] not in ("COMPLETED", "FAILED", "CRASHED") and time.monotonic() < deadline:
            time.sleep(0.5)
            run = self.api.get(f"/flow_runs/{run['id']}").json()
        return run

    def as_its_client(self):
        """Return a context in which Prefect in this process talks to the server."""
        return temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{self.port}/api"})

    def call(self, deployment, **parameters):
        """Run a deployment's flow like `trigger`, but in this process, which saves starting another."""
        found = self.api.get(f"/deployments/name/{deployment}").raise_for_status().json()
        with self.as_its_client():
            state = resolve_name(found["entrypoint"])(**found["parameters"] | parameters, return_state=True)
            APILogWorker.drain_all()
            EventsWorker.drain_all()
        return self.api.get(f"/flow_runs/{state.state_details.flow_run_id}").json()

    def call_by_form(self, deployment, **parameters):
        """Do as `call` does, with the parameters that the server makes of the form. The worker gets no run."""
        unstarted = self.submit_form(deployment, parameters=parameters, state={"type": "CANCELLED"})
        return self.call(deployment, **unstarted["parameters"])

    def stop_schedules(self):
        """Pause all schedules, or a test on a Monday morning would meet a run that it did not start."""
        for deployment in self.find("deployments"):
            for schedule in deployment["schedules"]:
                path = f"/deployments/{deployment['id']}/schedules/{schedule['id']}"
                while (answer := self.api.patch(path, json={"active": False})).status_code == 503:
                    time.sleep(1)
                answer.raise_for_status()

    def run_python(self, script, **variables):
        """Run a script in a new process that talks to the server, with these environment variables."""
        environment = os.environ | variables | {"PREFECT_API_URL": f"http://127.0.0.1:{self.port}/api"}
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)

    def artifacts(self, run):
        """Return the content of a flow run's artifacts, by key."""
        return {each["key"]: each["data"] for each in self.find("artifacts", flow_runs={"id": {"any_": [run["id"]]}})}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Run `phosplan serve` for the module's tests, and check afterwards that Ctrl-C ends all its processes."""
    folder = tmp_path_factory.mktemp("serve")
    mine.write(folder / "cases" / "blending")
    plant.write(folder / "cases" / "lines")
    port, board_port = free_port(), free_port()
    command = [*PHOSPLAN, "serve", "--cases", "cases", "--port", str(port), "--board-port", str(board_port)]
    environment = os.environ | {"PREFECT_HOME": str(folder / "prefect")}
    del environment["PHOSPLAN_WARM_UP"]  # as on a site, so the board's jobs run in its spare process
    with psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("Ready") for line in process.stdout)
            with httpx.Client(base_url=f"http://127.0.0.1:{port}/api", timeout=60, trust_env=False) as api:
                served = RunningServices(port, api, folder, board_port)
                served.stop_schedules()
                yield served
            children = process.children(recursive=True)
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(90) == 0
    assert len(children) >= 2
    assert psutil.wait_procs(children, timeout=10)[1] == []


def test_it_compiles_the_searches_in_the_background(served):
    """At the lowest priority it may take long on a busy machine, so it need not have ended."""
    processes = [each.info for each in psutil.process_iter(["cmdline", "cwd"])]
    commands = [each["cmdline"] or () for each in processes if each["cwd"] == str(served.folder)]
    log = served.folder / "out" / "serve.log"

    if not any("phosplan.serving.compiling" in command for command in commands):
        time.sleep(0.5)  # for its last line to reach the log
        assert "The searches are compiled." in log.read_text()


def test_the_deployments_and_their_forms(served):
    flows = {flow["id"]: flow["name"] for flow in served.find("flows")}
    deployments = {f"{flows[each['flow_id']]}/{each['name']}": each for each in served.find("deployments")}

    on_request = (*PLANNERS, "choose", "roll", "explain", "apply", "promise", "compare", "release")
    on_request += ("price", "accept", "assess")
    assert set(deployments) == {"weekly/monday", "roll/nightly", *(f"{flow}/ad-hoc" for flow in on_request)}
    assert deployments["weekly/monday"]["parameters"]["roll"] is True
    assert [each["schedule"]["cron"] for each in deployments["weekly/monday"]["schedules"]] == ["0 5 * * 1"]
    for name, deployment in deployments.items():
        fields = deployment["parameter_openapi_schema"]["properties"]
        assert all(field["description"] for field in fields.values())
        never_solves = name in ("choose/ad-hoc", "promise/ad-hoc", "accept/ad-hoc", "release/ad-hoc")
        assert never_solves or fields["solver"]["enum"] == ["auto", "gurobi", "highs"]


def test_an_ad_hoc_run_publishes_parquet_and_artifacts(served):
    run = served.trigger("blending/ad-hoc", solver="highs", settings={"horizon_end": "2027-01-03"})

    assert run["state_type"] == "COMPLETED"
    latest = served.folder / "out" / "latest" / "blending"
    assert pl.read_parquet(latest / "blends.parquet").drop("run_id").rows() == [("A", "rich", 100, 100)]
    assert pl.read_parquet(latest / "stocks.parquet")["date"].max() == mine.day(3)
    artifacts = served.artifacts(run)
    assert "| Objective | 100 |" in artifacts["blending-summary"]
    assert json.loads(artifacts["blending-schedule"])[0]["order_id"] == "A"
    assert b64decode(artifacts["blending-gantt"].removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
    tasks = {task["name"].split("-")[0] for task in served.find("task_runs", flow_runs={"id": {"any_": [run["id"]]}})}
    assert tasks >= {"ingest", "validate", "derive", "solve", "check", "publish"}


def test_a_point_of_a_trade_off_is_published_from_its_form(served, tmp_path):
    case = yard.write(tmp_path / "case", settings={"work_limit": 3000})
    phosplan.plan("mixers", case, settings={"trade_off": 5}, out=tmp_path / "out")
    run = served.call("choose/ad-hoc", point=1, out=str(tmp_path / "out"))

    assert run["state_type"] == "COMPLETED"
    assert served.artifacts(run)["mixers-trade-off"].startswith("data:image/png")
    assert pl.read_parquet(tmp_path / "out" / "latest" / "mixers" / "runs.parquet")["objective"].item() == 120


def test_the_form_of_lines_is_typed(served):
    deployment = served.api.get("/deployments/name/lines/ad-hoc").json()
    fields = deployment["parameter_openapi_schema"]["definitions"]["Settings"]["properties"]
    wrong = {"parameters": {"settings": {"max_lots": 0}}}

    assert fields["objective"]["enum"] == ["cost", "makespan", "peak"]
    assert served.api.post(f"/deployments/{deployment['id']}/create_flow_run", json=wrong).is_client_error


def test_an_ad_hoc_run_of_lines_shows_local_times_and_alerts(served, tmp_path):
    case = plant.write(
        tmp_path, orders=f"{plant.ORDERS} | b,B,40,h6,h6", inventory="item_id,quantity,capacity | B,0,35"
    )
    settings = {"stocks": "report", "timezone": "Asia/Tokyo", "horizon_end": "2027-01-04"}
    run = served.call("lines/ad-hoc", case=str(case), settings=settings)

    assert run["state_type"] == "COMPLETED"
    artifacts = served.artifacts(run)
    alert = "- Overflow: B is over its capacity by up to 5 t, from Mon 4 Jan 06:00 to Tue 5 Jan 00:00"
    assert alert in artifacts["lines-summary"]
    assert json.loads(artifacts["lines-schedule"])[0]["end"] == "2027-01-04 06:00"
    assert artifacts["lines-gantt"].startswith("data:image/png")


def test_the_weekly_run_plans_with_both_planners(served):
    run = served.call("weekly/monday", roll=False, settings={"objective": "makespan"})

    assert run["state_type"] == "COMPLETED"
    latest = [
        pl.read_parquet(served.folder / "out" / "latest" / name / "runs.parquet") for name in ("blending", "lines")
    ]
    assert pl.concat(latest)["objective"].to_list() == pytest.approx([100, 8])


def test_sales_price_accept_and_assess_from_the_forms(served, tmp_path):
    asked = {"out": str(tmp_path / "out"), "now": "2027-01-01"}
    phosplan.plan("lines", plant.frames(), out=asked["out"], solver="highs")
    priced = served.call("price/ad-hoc", planner="lines", product="B", quantity=10, dates=["2027-01-04 16:00"], **asked)
    assert json.loads(served.artifacts(priced)["lines-prices"])[0]["extra_cost"] == 10
    (curve,) = tmp_path.glob("out/curves/*/*")
    assert served.call("accept/ad-hoc", curve=curve.name, point=1, order="n", **asked)["state_type"] == "COMPLETED"
    (file := tmp_path / "possible.csv").write_text("order_id,product_id,quantity,unserved_cost\np,B,10,25\n")
    assessed = served.call("assess/ad-hoc", planner="lines", orders=str(file), **asked)
    assert json.loads(served.artifacts(assessed)["lines-possible-orders"])[0]["margin_left"] == 15


def test_a_week_rolls_explains_applies_and_promises_from_the_forms(served, tmp_path):
    out, orders = str(tmp_path / "out"), f"{plant.ORDERS},earliest_start | b,B,40,,h27,h24"
    plant.write(tmp_path / "cases" / "lines", settings={"horizon_end": "h48"}, orders=orders)
    strict = {"settings": {"best_effort": "false"}, "solver": "highs"}
    week = served.call_by_form("weekly/monday", cases=str(tmp_path / "cases"), out=out, date="2027-01-05", **strict)
    offers = pl.read_parquet(tmp_path / "out/explanations/*/repairs.parquet")

    assert (week["state_type"], offers["kind"][0]) == ("FAILED", "window")
    assert "These conflict: the window of order b" in week["state"]["message"]
    assert served.call("apply/ad-hoc", run="lines", offer=1, out=out)["state_type"] == "COMPLETED"
    request = {"planner": "lines", "product": "A", "quantity": 10, "due": "2027-01-06", "now": "2027-01-05"}
    promised = served.call("promise/ad-hoc", **request, accept="n", out=out)
    assert served.artifacts(promised)["lines-promise"].startswith("Yes.")
    schedule = pl.read_parquet(tmp_path / "out/latest/lines/schedule.parquet")
    assert (sorted(schedule["order_id"]), schedule["start"].min().day) == (["b", "n"], 5)
    (tmp_path / "erp.toml").write_text('target = "."\n[tables.schedule]\nto = "erp.csv"')
    released = served.call("release/ad-hoc", run="lines", mapping=str(tmp_path / "erp.toml"), out=out)
    assert served.artifacts(released)["lines-release"].startswith("Released")
    assert sorted(pl.read_csv(tmp_path / "erp.csv")["order_id"]) == ["b", "n"]


def test_scenarios_run_on_a_dask_cluster(served, tmp_path):
    (tmp_path / "dearer.toml").write_text('[sweep]\ntable = "routings"\ncolumn = "cost_per_hour"\nvalues = [20]')
    environment = os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{served.port}/api"}
    with LocalCluster(host="127.0.0.1", n_workers=1, threads_per_worker=2, dashboard_address=None) as cluster:
        arguments = ["lines", plant.write(tmp_path / "case"), "dearer.toml", "--dask", cluster.scheduler_address]
        result = subprocess.run(
            [*PHOSPLAN, "compare", *arguments, "--json"], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        done = sum(
            group.states["forgotten"] + group.states["memory"]
            for each in cluster.scheduler.computations
            for group in each.groups
        )

    assert result.returncode == 0, result.stderr
    assert ([each["objective"] for each in json.loads(result.stdout)["scenarios"]], done) == ([85, 165], 2)


def test_scenarios_run_from_their_form(served, tmp_path):
    (tmp_path / "short.toml").write_text('[settings]\nobjective = "makespan"')
    case, files = str(served.folder / "cases" / "lines"), [str(tmp_path / "short.toml")]
    run = served.call_by_form("compare/ad-hoc", planner="lines", case=case, scenarios=files, out=str(tmp_path))

    assert [row["objective"] for row in json.loads(served.artifacts(run)["lines-comparison"])] == [85, 8]


def test_the_board_starts_beside_the_server_and_reoptimises_as_a_flow_run(served):
    out = served.folder / "out"
    phosplan.plan("lines", plant.frames(), out=out, solver="highs")
    boards.add_users(out)
    with httpx.Client(base_url=f"http://127.0.0.1:{served.board_port}", trust_env=False, timeout=60) as client:
        planner = boards.Visitor(client, "admin", "lines").begin()
        planner.change(kind="move", work="a/1", place="L2", start="2027-01-04 08:00")

        assert planner.reoptimise() == "The new plan is in your draft."
    assert served.find("flow_runs", flows={"name": {"any_": ["reoptimise"]}})[0]["state_type"] == "COMPLETED"


def test_a_search_for_repairs_shows_its_progress_and_is_cancelled_without_a_crash(served):
    out, admin = served.folder / "out", User("repairer", Role.administrator, [])
    run = phosplan.plan("lines", plant.frames(orders=f"{plant.ORDERS} | a,A,40,, | b,B,40,,h3"), out=out).run_id
    boards.add_users(out, users=[admin])
    with httpx.Client(base_url=f"http://127.0.0.1:{served.board_port}", trust_env=False, timeout=60) as client:
        planner = boards.Visitor(client, admin.name, "lines")
        path = f"/api/jobs/{planner.call('POST', '/repairs', {'run': run})['id']}"
        while (job := planner.get(path))["status"] == "running" and not job["text"].startswith("Trying changes"):
            time.sleep(0.05)
        planner.call("DELETE", path)

        assert planner.get(path)["status"] == "cancelled"
    assert served.find("flow_runs", flows={"name": {"any_": ["find-repairs"]}})[0]["state_type"] == "CANCELLED"


def test_the_weekly_run_fails_when_a_planner_does(served):
    run = served.call("weekly/monday", settings={"horizon_end": "soon"})

    assert run["state_type"] == "FAILED"
    assert run["state"]["message"].startswith("blending: Invalid input.")


def test_the_documented_notification_tells_of_a_failure(served):
    messages = SimpleQueue()

    class WebhookHandler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.put(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(204)
            self.end_headers()

    page = (Path(__file__).parents[2] / "docs/notifications.md").read_text(encoding="utf-8")
    script = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    with HTTPServer(("127.0.0.1", 0), WebhookHandler) as webhook:
        Thread(target=webhook.serve_forever, daemon=True).start()
        served.run_python(script, WEBHOOK_URL=f"http://127.0.0.1:{webhook.server_port}")
        served.call("blending/ad-hoc", settings={"horizon_end": "2026-01-01"})
        message = messages.get(timeout=60)
        for automation in served.find("automations"):
            served.api.delete(f"/automations/{automation['id']}")
        webhook.shutdown()

    assert message.startswith("blending ended as Failed: Invalid input.")


def test_a_password_never_reaches_the_server_but_as_a_secret(served, postgres, tmp_path):
    url = postgres.new_database()
    with postgres.connect(url) as connection:
        erp.fill(connection, plant.typed(), "%s")
    with served.as_its_client():
        Secret(value=PASSWORD).save("erp")
    (tmp_path / "lines.toml").write_text(f'source = "{url}"\npassword_secret = "erp"')
    typed = url.replace("@", f":{PASSWORD}@")
    deployment = served.api.get("/deployments/name/lines/ad-hoc").json()["id"]

    assert served.trigger("lines/ad-hoc", case=str(tmp_path / "lines.toml"))["state_type"] == "COMPLETED"
    served.run_python(f"from phosplan.cli import app; app(['run', 'lines', {typed!r}, '--out', {str(tmp_path)!r}])")
    refused = served.api.post(f"/deployments/{deployment}/create_flow_run", json={"parameters": {"case": typed}})
    assert refused.is_client_error
    stored = [served.find(kind, offset=0, sort=sort) for kind, sort in NEWEST_FIRST.items()]
    assert url in json.dumps(stored)
    assert "c0rrect" not in json.dumps(stored) + (served.folder / "out" / "serve.log").read_text()


def test_a_relative_output_folder_is_refused(served):
    run = served.call("blending/ad-hoc", out="out")

    assert run["state_type"] == "FAILED"
    assert "out must be an absolute path" in run["state"]["message"]


def test_the_command_line_uses_the_configured_server(served, tmp_path):
    case = mine.write(tmp_path / "case", orders=f"{mine.ORDERS} | A,P,*lots*,,,,,")
    environment = os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{served.port}/api"}
    command = [*PHOSPLAN, "run", "blending", "case", "--json"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert (result.returncode, json.loads(result.stdout)["status"]) == (3, "invalid_input")
    (run,) = [run for run in served.find("flow_runs") if run["parameters"].get("case") == str(case)]
    assert run["state_type"] == "FAILED"
    assert r"value '\*lots\*'" in served.artifacts(run)["blending-summary"]


WITH_A_NOTICE = """
from phosplan.cli import main
from phosplan.models.lines import planner

solve = planner.PLANNER.solve
planner.PLANNER.solve = lambda case, options: options.on_notice("Wait.") or solve(case, options)
main()
"""


def test_a_notice_goes_to_the_log_and_to_standard_error(served, tmp_path):
    case = plant.write(tmp_path / "case")
    environment = os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{served.port}/api"}
    command = [sys.executable, "-c", WITH_A_NOTICE, "run", "lines", "case", "--json"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert json.loads(result.stdout)["status"] == "optimal"
    assert result.stderr.splitlines().count("Wait.") == 1
    (run,) = [run for run in served.find("flow_runs") if run["parameters"].get("case") == str(case)]
    assert "Wait." in [log["message"] for log in served.find("logs", logs={"flow_run_id": {"any_": [run["id"]]}})]


def test_only_its_own_pages_may_call_the_server(served):
    def allowed(origin):
        return served.api.get("/health", headers={"Origin": origin}).headers.get("access-control-allow-origin")

    own = f"http://127.0.0.1:{served.port}"
    assert [allowed(own), allowed("http://127.0.0.1:1")] == [own, None]


def test_a_port_in_use_is_a_clear_error(served, tmp_path):
    command = [*PHOSPLAN, "serve", "--port", str(served.port)]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert result.returncode == 1
    assert f"Port {served.port} cannot be used" in result.stderr
