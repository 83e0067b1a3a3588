"""The board on a full network: opening a plant in Chromium, judging moves, and twenty users at once."""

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
from benchmarks.board_client import PASSWORD, log_in, running_board
from benchmarks.campaigns import network
from benchmarks.section import Section
from phosplan.board.rights import Role, User

USERS, MOVES, HOUR = 20, 100, 3_600_000


def _row(section: Section, what: str, seconds: list[float], most: float | None = None) -> None:
    section.row(what, len(seconds), f"{statistics.median(seconds):.2f} s", f"{max(seconds):.2f} s")
    if most:
        section.at_most(f"The board: {what.lower()} in at most {{}}", max(seconds), most, "{:.2f} s")


def _try_a_move(client: httpx.Client, work: dict[str, dict], random: Random) -> tuple[str, int] | None:
    """The campaign and its new start, if the move was accepted."""
    name = random.choice(sorted(name for name, each in work.items() if "place" in each))
    start = work[name]["start"] + random.choice((-24, -3, -1, 1, 3, 24)) * HOUR
    move = {"kind": "move", "work": name, "start": datetime.fromtimestamp(start / 1000, UTC).isoformat()}
    if client.post("/draft/changes", json=move).is_error:
        return None
    work[name]["start"] = start
    return name, start


def _work_of(client: httpx.Client, plant: str) -> dict[str, dict]:
    return client.get("/chart", params={"plant": plant}).raise_for_status().json()["work"]


def _open(browser: Browser, url: str, name: str):
    """From sending the password until the bars are drawn."""
    page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
    page.goto(url)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    started = time.monotonic()
    page.keyboard.press("Enter")
    page.wait_for_selector(".bar[data-work]")
    return page, time.monotonic() - started


def _alone(section: Section, url: str, plants: list[str]) -> None:
    with sync_playwright() as playwright, closing(log_in(url, "user0")) as client:
        browser, seconds = playwright.chromium.launch(executable_path=shutil.which("chromium")), []
        for number in range(len(plants)):
            page, took = _open(browser, url, f"user{number}")
            seconds.append(took)
            page.close()
        _row(section, "A plant opens", seconds, 2)
        client.put("/draft", json={"plants": plants[:1]}).raise_for_status()
        work, random, seconds = _work_of(client, plants[0]), Random(0), []
        for _ in range(MOVES):
            started = time.monotonic()
            _try_a_move(client, work, random)
            seconds.append(time.monotonic() - started)
        _row(section, "A move is judged", seconds, 0.3)
        page, _ = _open(browser, url, "user1")
        started = time.monotonic()
        client.post("/draft/publication").raise_for_status()
        published = time.monotonic()
        page.wait_for_selector("#message.news")
        _row(section, "Publishing", [published - started])
        _row(section, "Another plant shows what is published", [time.monotonic() - published], 2)


def _together(section: Section, url: str, plants: list[str], out: Path) -> None:
    """Two share most plants, and take turns with its token. A publication that is refused is made anew."""
    clients = [log_in(url, f"user{number}") for number in range(USERS)]
    moved: dict[str, int] = {}

    def work_as(number: int) -> int:
        client, plant, random = clients[number], plants[number % len(plants)], Random(number)
        for refusals in range(USERS):
            while client.put("/draft", json={"plants": [plant]}).status_code == 409:
                time.sleep(2)
            work = {name: each for name, each in _work_of(client, plant).items() if name not in moved}
            while not (move := _try_a_move(client, work, random)):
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


def the_board(bench: Bench) -> None:
    out = bench.scratch / "out"
    schedule = phosplan.plan("campaigns", network(bench), out=out, time_limit=20).tables["schedule"]
    plants = schedule["plant_id"].unique().sort().to_list()
    users = [
        User(f"user{number}", Role.plant_planner, [f"campaigns/{plants[number % len(plants)]}"])
        for number in range(USERS)
    ]
    bench.section.table("What", "Times", "Median", "Slowest")
    with running_board(out, users) as url:
        _alone(bench.section, url, plants)
        _together(bench.section, url, plants, out)
