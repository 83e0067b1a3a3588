"""The board on a full network: opening a plant in Chromium, judging moves, and twenty users at once."""

import shutil
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from random import Random

import httpx
import polars as pl
from playwright.sync_api import Browser, sync_playwright

import phosplan
from benchmarks.bench import Bench
from benchmarks.campaigns import network
from benchmarks.section import Section
from phosplan.board.rights import Role, User
from tests import boards

USERS, MOVES, HOUR = 20, 100, 3_600_000


def _row(section: Section, what: str, seconds: list[float], most: float | None = None) -> None:
    section.row(what, len(seconds), f"{statistics.median(seconds):.2f} s", f"{max(seconds):.2f} s")
    if most:
        section.at_most(f"The board: {what.lower()} in at most {{}}", max(seconds), most, "{:.2f} s")


def _try_a_move(visitor: boards.Visitor, work: dict[str, dict], random: Random) -> tuple[str, int] | None:
    """The campaign and its new start, if the move was accepted."""
    name = random.choice(sorted(name for name, each in work.items() if "place" in each))
    start = work[name]["start"] + random.choice((-24, -3, -1, 1, 3, 24)) * HOUR
    with suppress(boards.TurnedDown):
        visitor.change(kind="move", work=name, start=datetime.fromtimestamp(start / 1000, UTC).isoformat())
        work[name]["start"] = start
        return name, start
    return None


def _open(browser: Browser, url: str, name: str):
    """From sending the password until the bars are drawn."""
    page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
    page.goto(url)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(boards.PASSWORD)
    started = time.monotonic()
    page.keyboard.press("Enter")
    page.wait_for_selector(".bar[data-work]")
    return page, time.monotonic() - started


def _alone(section: Section, url: str, client: httpx.Client, plants: list[str]) -> None:
    with sync_playwright() as playwright:
        browser, seconds = playwright.chromium.launch(executable_path=shutil.which("chromium")), []
        for number in range(len(plants)):
            page, took = _open(browser, url, f"user{number}")
            seconds.append(took)
            page.close()
        _row(section, "A plant opens", seconds, 2)
        visitor, random, seconds = boards.Visitor(client, "user0", "campaigns").begin(plants[0]), Random(0), []
        work = visitor.get("/chart", plant=plants[0])["work"]
        for _ in range(MOVES):
            started = time.monotonic()
            _try_a_move(visitor, work, random)
            seconds.append(time.monotonic() - started)
        _row(section, "A move is judged", seconds, 0.3)
        page, _ = _open(browser, url, "user1")
        started = time.monotonic()
        visitor.publish()
        published = time.monotonic()
        page.wait_for_selector("#message.news")
        _row(section, "Publishing", [published - started])
        _row(section, "Another plant shows what is published", [time.monotonic() - published], 2)


def _together(section: Section, client: httpx.Client, plants: list[str], out: Path) -> None:
    """Two share most plants, and take turns with its token. A publication that is refused is made anew."""
    visitors = [boards.Visitor(client, f"user{number}", "campaigns") for number in range(USERS)]
    moved: dict[str, int] = {}

    def work_as(number: int) -> int:
        visitor, plant, random = visitors[number], plants[number % len(plants)], Random(number)
        for refusals in range(USERS):
            while visitor.request("PUT", "/draft", {"plants": [plant]}).status_code == 409:
                time.sleep(2)
            work = {
                name: each for name, each in visitor.get("/chart", plant=plant)["work"].items() if name not in moved
            }
            while not (move := _try_a_move(visitor, work, random)):
                pass
            moved[move[0]] = move[1]
            if visitor.request("POST", "/draft/publication").is_success:
                return refusals
            del moved[move[0]]
            visitor.call("DELETE", "/draft")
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
    boards.add_users(out, users=users)
    bench.section.table("What", "Times", "Median", "Slowest")
    with boards.served(out) as (url, _), httpx.Client(base_url=url, trust_env=False, timeout=900) as client:
        _alone(bench.section, url, client, plants)
        _together(bench.section, client, plants, out)
