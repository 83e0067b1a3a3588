"""Measures how long a planner waits around the solve of a run that is started on the board of `phosplan serve`."""

import json
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import median

import httpx
import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.bench import EXAMPLES, SECONDS, Bench
from benchmarks.board_client import add_users, find_free_ports, open_login_form
from benchmarks.measure import PHOSPLAN
from benchmarks.pipeline import with_new_prefect_home
from phosplan.board.rights import Role, User

CASES = {"mixers": "The mixers day", "lines": "The lines plant"}
TIME_LIMIT, MOST_SECONDS = 3, 3
_USER = User("planner", Role.administrator, ())
_PATIENCE_SECONDS = 60
# Playwright's own waiting looks only twice a second, which would be added to what is measured.
_WAIT_FOR_ELEMENT = f"""async (selector) => {{
  for (const end = Date.now() + {1000 * _PATIENCE_SECONDS}; !document.querySelector(selector); ) {{
    if (Date.now() > end) throw new Error(`The page does not show ${{selector}}.`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }}
}}"""


@dataclass(frozen=True)
class _Site:
    """A running `phosplan serve`."""

    process: psutil.Popen
    prefect_url: str
    board_url: str

    def wait_until_warm(self) -> None:
        """Wait until the searches are compiled, and the process for the board's next job has done its imports."""
        before = None
        while not (now := self._read_background_times()) or now != before:
            before = now
            time.sleep(0.5)

    def _read_background_times(self) -> dict[int, float]:
        """Return the processor time so far of the compiler and of the jobs' processes, by their ids."""
        times = {}
        for child in self.process.children(recursive=True):
            with suppress(psutil.Error):
                if {"phosplan.serving.compiling", "phosplan.flows.job_process"} & set(child.cmdline()):
                    times[child.pid] = round(child.cpu_times().user, 1)
        return times

    def find_solve(self, after: float) -> tuple[float, float]:
        """Return when the solve that began after this time started and ended, as Prefect has recorded it."""
        ended = {"name": {"like_": "solve"}, "state": {"type": {"any_": ["COMPLETED"]}}}
        while time.time() < after + _PATIENCE_SECONDS:
            answer = httpx.post(f"{self.prefect_url}/task_runs/filter", json={"task_runs": ended}, trust_env=False)
            for task in answer.json() if answer.is_success else ():
                start, end = (datetime.fromisoformat(task[name]).timestamp() for name in ("start_time", "end_time"))
                if start > after:
                    return start, end
            time.sleep(0.5)
        raise RuntimeError("Prefect has no record of the solve.")


@contextmanager
def _serving(folder: Path) -> Iterator[_Site]:
    """Run `phosplan serve` with no deployments that have a schedule, and give it once it is ready."""
    add_users(folder / "out", [_USER])
    deployment = {"name": "ad-hoc", "entrypoint": "phosplan.flows.planning.lines", "work_pool": {"name": "phosplan"}}
    (folder / "prefect.yaml").write_text(json.dumps({"pull": [], "deployments": [deployment]}))
    prefect_port, board_port = find_free_ports(2)
    command = [*PHOSPLAN, "serve", "--out", "out", "--deployments", "prefect.yaml"]
    command += ["--port", str(prefect_port), "--board-port", str(board_port)]
    environment = with_new_prefect_home(folder / "prefect")
    with psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            if not any(line.startswith("Ready") for line in process.stdout):
                raise RuntimeError("serve did not start.")
            yield _Site(process, f"http://127.0.0.1:{prefect_port}/api", f"http://127.0.0.1:{board_port}")
        finally:
            process.terminate()
            process.communicate()


def _upload_example(page: Page, site: _Site, planner: str) -> None:
    page.goto(f"{site.board_url}/#/{planner}/import")
    page.get_by_label("Choose files").set_input_files(sorted((EXAMPLES / planner).glob("*.csv")))
    page.wait_for_url(lambda url: url.endswith("step=check"))


def _time_run(page: Page, site: _Site, planner: str) -> tuple[float, float]:
    """Plan the upload. Return the seconds from the click to the solve, and from its end until the bars are drawn."""
    page.goto(f"{site.board_url}/#/{planner}/import?step=plan")
    page.get_by_label("Plan from scratch").check()
    page.get_by_label("Time limit, in seconds").fill(str(TIME_LIMIT))
    site.wait_until_warm()
    clicked = time.time()
    page.get_by_role("button", name="Plan and publish").click()
    page.get_by_text("The last plan stays until").wait_for()
    page.evaluate(_WAIT_FOR_ELEMENT, ".outcome")
    page.get_by_role("link", name="Open the chart").click()
    page.evaluate(_WAIT_FOR_ELEMENT, ".bar[data-work]")
    shown = time.time()
    start, end = site.find_solve(after=clicked)
    return start - clicked, shown - end


def measure_waiting(bench: Bench) -> None:
    """Plan two examples from their uploads in Chromium, once for each seed, and time the waits around the solves."""
    waits = {}
    with _serving(bench.scratch) as site, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = open_login_form(browser, site.board_url, _USER.name)
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Log out").wait_for()
        for planner, name in CASES.items():
            _upload_example(page, site, planner)
            waits[name] = [_time_run(page, site, planner) for _ in bench.seeds]
    bench.section.table("Case", "Wait", "Runs", "Median", "Slowest")
    for name, runs in waits.items():
        kinds = ("from the click to the solve", "from the solve to the chart")
        for kind, seconds in zip(kinds, zip(*runs, strict=True), strict=True):
            bench.section.row(name, kind, len(runs), *map(SECONDS.format, (median(seconds), max(seconds))))
            bench.section.at_most(f"{name} on the board: at most {{}} {kind}", max(seconds), MOST_SECONDS, SECONDS)
