"""A small site under `phosplan serve`, which is restarted whenever it ends, as a service manager would."""

import json
import os
import socket
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.measure import PHOSPLAN

# Two synthetic cases that take no time to solve, as CSV text with " | " between the lines.
CASES = {
    "blending": {
        "assays": "ore_id,component_id,value | rich,BPL,70 | poor,BPL,50",
        "charters": "product_id,component_id,min,max,target | P,BPL,,,70",
        "components": "component_id,unit,deviation_cost | BPL,percent,100",
        "distortions": "routing_id,component_id,factor",
        "extraction": "ore_id,date,quantity",
        "inventory": "ore_id,primary_stock,secondary_stock | rich,0,1000 | poor,0,1000",
        "orders": (
            "order_id,product_id,quantity,earliest_end,latest_end,coproduct_of,site_id,routing_id | A,P,100,,,,,"
        ),
        "ores": "ore_id,site_id,stock_max,min_share,min_lot | rich,M,,, | poor,M,,,",
        "product_routings": "product_id,routing_id | P,dry",
        "routing_units": "routing_id,unit_id",
        "routings": "routing_id,mass_yield,cost_per_tonne,treatment_tonnes_per_day | dry,1,1,",
        "settings": "name,value | horizon_start,2027-01-04 | horizon_end,2027-01-09",
        "sites": (
            "site_id,conveyors,conveyor_tonnes_per_day,stock_min,stock_max,max_ores_at_end,blend_tonnes_per_day"
            " | M,1,40,,,,1000"
        ),
    },
    "lines": {
        "changeovers": "line_type,from_product,to_product,hours,cost | fast,A,B,1,5 | fast,B,A,2,7",
        "lines": "line_id,line_type | L1,fast | L2,slow",
        "orders": "order_id,product_id,quantity,earliest_end,latest_end | a,A,40,, | b,B,40,,",
        "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour | fast,A,10,10 | fast,B,10,10 | slow,A,5,8",
        "settings": "name,value | horizon_start,2027-01-04 00:00 | horizon_end,2027-01-04 16:00",
    },
}
_PATIENCE_SECONDS, _PAUSE_SECONDS = 300, 0.5


class ServedSite:
    """Runs `serve` on the two cases, with one scheduled deployment of the weekly flow."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.out = folder, folder / "out"
        for planner, tables in CASES.items():
            (folder / "cases" / planner).mkdir(parents=True)
            for name, text in tables.items():
                (folder / "cases" / planner / f"{name}.csv").write_text(text.replace(" | ", "\n") + "\n")
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
            self._ports = [str(each.getsockname()[1]) for each in (one, other)]
        self._api = httpx.Client(base_url=f"http://127.0.0.1:{self._ports[0]}/api", timeout=60, trust_env=False)
        self._write_deployment(datetime.now(UTC) - timedelta(days=1))
        self.starts = 0
        self._start()

    def schedule(self, due: datetime) -> None:
        """Move the schedule's next time, so that Prefect's own scheduler creates the run, and soon."""
        schedules = self._write_deployment(due)
        deployment = self.require(lambda: self._call("GET", "/deployments/name/weekly/soak"))
        self.require(lambda: self._call("PATCH", f"/deployments/{deployment['id']}", {"schedules": schedules}) == {})

    def find_runs(self, **filters: object) -> list[dict[str, Any]] | None:
        """Return the flow runs that match, or None while the server does not answer."""
        return self._call("POST", "/flow_runs/filter", {"flow_runs": filters})

    def require(self, condition: Callable[[], Any], pause: float = _PAUSE_SECONDS) -> Any:
        """Wait like `wait_for`, for something without which the benchmark cannot go on."""
        if result := self.wait_for(condition, pause=pause):
            return result
        raise RuntimeError(f"The site is stuck. Its log ends with:\n{(self.out / 'serve.log').read_text()[-5000:]}")

    def wait_for(
        self, condition: Callable[[], Any], seconds: float = _PATIENCE_SECONDS, pause: float = _PAUSE_SECONDS
    ) -> Any:
        """Keep `serve` running until the condition gives a value, and return that, or None if the time runs out."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if self.process.poll() is not None:
                self._start()
            if result := condition():
                return result
            time.sleep(pause)
        return None

    def find_processes(self, role: str) -> list[psutil.Process]:
        """Return the processes of serve, the server, the worker, the board or a flow run."""
        if role == "serve":
            return [self.process]
        found = []
        for child in self.process.children(recursive=role == "flow run"):
            with suppress(psutil.Error):
                if "PREFECT__FLOW_RUN_ID" in child.environ() if role == "flow run" else role in child.cmdline():
                    found.append(child)
        return found

    def stop(self) -> list[psutil.Process]:
        """Stop `serve`, and return the processes that are left of any of its starts."""
        if self.process.poll() is None:
            self.process.terminate()
            self.process.wait(120)
        self._api.close()
        processes = psutil.process_iter(["environ"])
        return [each for each in processes if (each.info["environ"] or {}).get("PHOSPLAN_OUT") == str(self.out)]

    def _start(self) -> None:
        command = [*PHOSPLAN, "serve", "--cases", "cases", "--deployments", "prefect.yaml"]
        command += ["--port", self._ports[0], "--board-port", self._ports[1]]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        environment["PREFECT_HOME"] = str(self.folder / "prefect")
        # The scheduler must see a schedule that has moved before its time comes, a few seconds later.
        environment["PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS"] = "2"
        printed = self.folder / "printed.txt"
        with printed.open("w") as file:
            self.process = psutil.Popen(
                command, cwd=self.folder, env=environment, stdout=file, stderr=subprocess.STDOUT
            )
        self.starts += 1
        while "Ready" not in printed.read_text():
            if self.process.poll() is not None:
                raise RuntimeError(f"serve did not start: {printed.read_text()}")
            time.sleep(0.25)

    def _write_deployment(self, due: datetime) -> list[dict[str, Any]]:
        """Write the deployments' file with a weekly schedule through this time, and return that for Prefect's API."""
        schedule = {"interval": 7 * 86400, "anchor_date": due.isoformat()}
        parameters = {"cases": "{{ $PHOSPLAN_CASES }}", "out": "{{ $PHOSPLAN_OUT }}", "roll": True, "solver": "highs"}
        deployment = {
            "name": "soak",
            "entrypoint": "phosplan.flows.planning.weekly",
            "work_pool": {"name": "phosplan"},
            "parameters": parameters | {"date": "2027-01-04", "settings": {"best_effort": "true"}},
            "schedules": [schedule | {"slug": "soak"}],
        }
        (self.folder / "prefect.yaml").write_text(json.dumps({"pull": [], "deployments": [deployment]}))
        return [{"slug": "soak", "schedule": schedule}]

    def _call(self, method: str, path: str, body: object = None) -> Any:
        try:
            answer = self._api.request(method, path, json=body).raise_for_status()
        except httpx.HTTPError:
            return None
        return answer.json() if answer.content else {}
