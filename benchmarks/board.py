"""Measures the board on a full network: opening a plant in Chromium, checking moves, and twenty users at once.

The pages' accessibility is measured with the shipped examples, and so are drags on the lines, as a part of their own.
"""

import shutil
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from random import Random

import httpx
import polars as pl
from playwright.sync_api import Browser, sync_playwright

import phosplan
from benchmarks.bench import Bench
from benchmarks.board_client import log_in, open_login_form, running_board
from benchmarks.board_drags import measure_drags
from benchmarks.board_pages import measure_accessibility
from benchmarks.campaigns import network_case
from benchmarks.section import Section
from phosplan.board.rights import Role, User
from phosplan.models.registry import PLANNERS
from phosplan.tasks.stored_runs import latest_run

USERS, MOVES = 20, 100
HOUR = 3_600_000  # in milliseconds, like the board's times


def _report_times(section: Section, what: str, seconds: list[float], limit: float | None = None) -> None:
    """Add a row with the median and the slowest of these times. With `limit`, the slowest is also a target."""
    section.row(what, len(seconds), f"{statistics.median(seconds):.2f} s", f"{max(seconds):.2f} s")
    if limit:
        section.at_most(f"The board: {what.lower()} in at most {{}}", max(seconds), limit, "{:.2f} s")


def _try_random_move(client: httpx.Client, work: dict[str, dict], random: Random) -> tuple[str, int] | None:
    """Shift a random campaign by some hours. Return its id and new start, or None if the move is refused."""
    name = random.choice(sorted(name for name, each in work.items() if "place" in each))
    start = work[name]["start"] + random.choice((-24, -3, -1, 1, 3, 24)) * HOUR
    move = {"kind": "move", "work": name, "start": datetime.fromtimestamp(start / 1000, UTC).isoformat()}
    if client.post("/draft/changes", json=move).is_error:
        return None
    work[name]["start"] = start
    return name, start


def _time_drags(client: httpx.Client, work: dict[str, dict], random: Random) -> list[float]:
    """Drag random campaigns by up to four days, as the page does, and undo each. Return the seconds for each."""
    names, seconds = sorted(name for name, each in work.items() if "place" in each), []
    for name in random.choices(names, k=MOVES):
        start = datetime.fromtimestamp((work[name]["start"] + random.randint(-96, 96) * HOUR) / 1000, UTC)
        answer = client.post(
            "/draft/changes", json={"kind": "move", "work": name, "start": start.isoformat(), "push": True}
        )
        seconds.append(answer.elapsed.total_seconds())
        if answer.is_success:
            client.delete("/draft/changes").raise_for_status()
            client.get(str(client.base_url).rstrip("/")).raise_for_status()
    return seconds


def _fetch_work_items(client: httpx.Client, plant: str) -> dict[str, dict]:
    return client.get("/chart", params={"plant": plant}).raise_for_status().json()["work"]


def _open_plant_page(browser: Browser, url: str, name: str):
    """Log in, and return the page and the seconds from sending the password until the bars are drawn."""
    page = open_login_form(browser, f"{url}/#/campaigns/plan", name)
    started = time.monotonic()
    page.keyboard.press("Enter")
    page.wait_for_selector(".bar[data-work]")
    return page, time.monotonic() - started


def _measure_single_user(section: Section, url: str, plants: list[str]) -> None:
    """Time opening each plant, checking moves, publishing, and how soon another user sees the new plan."""
    with sync_playwright() as playwright, closing(log_in(url, "user0")) as client:
        browser, seconds = playwright.chromium.launch(executable_path=shutil.which("chromium")), []
        for number in range(len(plants)):
            page, took = _open_plant_page(browser, url, f"user{number}")
            seconds.append(took)
            page.close()
        _report_times(section, "A plant opens", seconds, 2)
        client.put("/draft", json={"plants": plants[:1]}).raise_for_status()
        work, random, seconds = _fetch_work_items(client, plants[0]), Random(0), []
        for _ in range(MOVES):
            started = time.monotonic()
            _try_random_move(client, work, random)
            seconds.append(time.monotonic() - started)
        _report_times(section, "A move is judged", seconds, 0.3)
        _report_times(section, "A drag that may push is judged", _time_drags(client, work, random))
        page, _ = _open_plant_page(browser, url, "user1")
        started = time.monotonic()
        client.post("/draft/publication").raise_for_status()
        published = time.monotonic()
        page.wait_for_selector("#message .news")
        _report_times(section, "Publishing", [published - started], 6)
        _report_times(section, "Another plant shows what is published", [time.monotonic() - published], 2)


def _measure_concurrent_users(section: Section, url: str, plants: list[str], out: Path) -> None:
    """Let all users publish one move each at the same time, and count the moves that are lost.

    Most plants have two users, who take turns with the token. A user whose publication is refused tries another move.
    """
    clients = [log_in(url, f"user{number}") for number in range(USERS)]
    moved: dict[str, int] = {}

    def work_as(number: int) -> int:
        client, plant, random = clients[number], plants[number % len(plants)], Random(number)
        for refusals in range(USERS):
            while client.put("/draft", json={"plants": [plant]}).status_code == 409:
                time.sleep(2)
            work = {name: each for name, each in _fetch_work_items(client, plant).items() if name not in moved}
            while not (move := _try_random_move(client, work, random)):
                pass
            moved[move[0]] = move[1]
            if client.post("/draft/publication").is_success:
                return refusals
            del moved[move[0]]
            client.delete("/draft").raise_for_status()
        raise RuntimeError("A user could never publish.")

    started = time.monotonic()
    with ThreadPoolExecutor(USERS) as executor:
        refusals = sum(executor.map(work_as, range(USERS)))
    schedule = pl.read_parquet(out / "latest" / "campaigns" / "schedule.parquet")
    starts = dict(schedule.select("campaign_id", pl.col("start").dt.epoch("ms")).rows())
    lost = sum(starts[name] != start for name, start in moved.items())
    measured = f"{lost} of {len(moved)} lost and {refusals} refused, in {time.monotonic() - started:.0f} s"
    section.target(f"The board: {USERS} users at once lose no change", measured, not lost and len(moved) == USERS)


def _measure_network(bench: Bench) -> None:
    """Plan the benchmark's network of plants, start a board on it, and run the measurements."""
    out = bench.scratch / "out"
    schedule = phosplan.plan("campaigns", network_case(bench), out=out, time_limit=20).tables["schedule"]
    plants = schedule["plant_id"].unique().sort().to_list()
    users = [
        User(f"user{number}", Role.plant_planner, [f"campaigns/{plants[number % len(plants)]}"])
        for number in range(USERS)
    ]
    bench.section.table("What", "Times", "Median", "Slowest")
    with running_board(out, users) as url:
        _measure_single_user(bench.section, url, plants)
        _measure_concurrent_users(bench.section, url, plants, out)


def _measure_examples(bench: Bench) -> None:
    """Plan each planner's shipped example, and measure the pages on a board of those plans."""
    out = bench.scratch / "examples"
    for planner in PLANNERS:
        phosplan.plan(planner, phosplan.example(planner), out=out, solver="highs", time_limit=20)
    with running_board(out, [User("admin", Role.administrator, [])]) as url:
        measure_accessibility(bench.section, url, "admin")


def measure_board(bench: Bench) -> None:
    """Measure the board on the network, and its pages on the examples."""
    _measure_network(bench)
    _measure_examples(bench)


def measure_lines_drags(bench: Bench) -> None:
    """Plan the shipped lines example, and measure random drags on a board of that plan."""
    out = bench.scratch / "out"
    phosplan.plan("lines", phosplan.example("lines"), out=out, solver="highs", time_limit=20)
    with (
        running_board(out, [User("admin", Role.administrator, [])]) as url,
        closing(log_in(url, "admin", "lines")) as client,
    ):
        measure_drags(bench.section, client, latest_run(out, "lines").case)
