"""The manual's examples are run as they stand, and its links lead somewhere.

A `text` block after an example is what that prints: its lines in order, with … for anything. A command ends with
status 0, unless its comment says "exits with N".
"""

import inspect
import io
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from pkgutil import resolve_name

import polars as pl
import pytest
import yaml
from typer.main import get_command
from typer.testing import CliRunner

import phosplan
from phosplan.cli.commands import app
from phosplan.models.registry import PLANNERS

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.M | re.S)
COMMAND = re.compile(r"^.*<<EOF\n(?:.*\n)*?EOF$|^.+$", re.M)

SELF_CONTAINED = ("python.md", "gurobi.md", "access.md")
# By page and by how they start: the blocks that are not run here, and why.
NOT_HERE = {
    ("README.md", "make demo"): "It installs. test_packaging.py runs the demo.",
    ("access.md", "phosplan serve"): "It needs a proxy. board/test_proxy.py runs the board behind one.",
    ("access.md", "issuer = "): "board/test_sso.py reads it.",
    ("access.md", "KEY="): "It needs a running board. board/test_api_keys.py takes the same steps.",
    ("access.md", '{"time"'): "It is a line of the access log.",
    ("board-api.md", "API="): "It needs a running board. board/test_imports.py takes the same steps.",
    ("getting-started.md", "make demo"): "It installs. test_packaging.py runs the demo.",
    ("getting-started.md", "python3 -m venv"): "It downloads. test_packaging.py runs the demo from the wheel.",
    ("mapping.md", "[settings]"): "tasks/test_mapping.py runs it.",
    **{
        ("mapping.md", f"# {job}"): "tasks/test_queries.py runs it."
        for job in ("Filter", "Join", "Build", "Take", "Sum", "Unpivot")
    },
    ("mapping.md", "{"): "tasks/test_site_suites.py runs it.",
    ("mixers.md", "bay 0"): "It is a picture of a row of mixers.",
    ("notifications.md", "phosplan weekly:"): "It is a message. flows/test_notifications.py sends such messages.",
    ("notifications.md", "PREFECT_API_URL="): "It needs a server. flows/test_notifications.py sends a trial.",
    ("notifications.md", "import os"): "flows/test_serve.py runs it.",
    ("operating.md", "export PREFECT_API_URL"): "It needs a locked server, which flows/test_serve_restarts.py has.",
    ("operating.md", "phosplan serve --cases trial"): "flows/test_serve_restarts.py starts a trial.",
    ("operating.md", "mv /srv"): "flows/test_serve_parts.py moves a site.",
    ("operating.md", "export DO_NOT_TRACK"): "It needs a remote server.",
    ("operating.md", "PHOSPLAN_CASES="): "It needs a remote server.",
    ("operating.md", "dask scheduler"): "It needs other machines. flows/test_serve.py uses a cluster on this one.",
    ("results.md", "FROM 'out/"): "tasks/test_publish.py runs it.",
    ("results.md", "FROM latest("): "tasks/test_publish.py runs it.",
    ("results.md", "let\n"): "It needs Power BI.",
    ("results.md", "out/\n"): "It is a picture of the output folder.",
    ("scenarios.md", 'name = "hard week"'): "replanning/test_scenarios.py runs it.",
}
FOLLOWED = {"getting-started.md", "mixers.md", "operating.md", "site.md", "scenarios.md", "replanning.md"}
FOLLOWED |= {"releasing.md", "pricing.md", "promising.md", "service.md", "input.md", "layouts.md", "results.md"}
FOLLOWED |= {"command-line.md", *SELF_CONTAINED}


@dataclass(frozen=True)
class Block:
    page: str
    language: str
    text: str

    def starts(self, page, start):
        return self.page == page and self.text.startswith(start)


def read(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page):
    return [Block(page, *found) for found in FENCED.findall(read(page))]


def examples(page):
    return [block for block in blocks(page) if not any(block.starts(*key) for key in NOT_HERE)]


def follow(page, folder, shorter=()):
    """Does what the page says, in the folder. `shorter` is added to each `phosplan run`."""
    printed = ""
    with chdir(folder):
        for block in examples(page):
            if block.language == "text":
                assert re.search(pattern_of(block.text), squeezed(printed), re.M), f"{block.text}\nis not in\n{printed}"
            elif block.language == "python":
                with redirect_stdout(io.StringIO()) as output:
                    exec(block.text, {})
                printed = output.getvalue()
            else:
                assert block.language == "sh", f"Run this block, or list it in NOT_HERE: {block}"
                printed = "".join(typed(command, shorter) for command in COMMAND.findall(block.text))


def typed(command, shorter):
    """phosplan runs in this process, which saves its imports."""
    program, *arguments = shlex.split(command.partition("\n")[0], comments=True)
    if [program, *arguments] == [".", ".venv/bin/activate"]:
        return ""
    if program != "phosplan":
        python = f'python() {{ {shlex.quote(sys.executable)} "$@"; }}'
        return subprocess.check_output(["bash", "-ec", f"{python}\n{command}"], text=True)
    if arguments[0] == "serve":  # it never ends, and flows/test_serve.py runs it
        get_command(app).commands["serve"].make_context("serve", arguments[1:])
        return ""
    arguments += shorter if arguments[0] == "run" else []
    ended = CliRunner().invoke(app, arguments, input="a long enough password\n", catch_exceptions=False)
    status = re.search(r"# exits with (\d)", command)
    assert ended.exit_code == (int(status[1]) if status else 0), f"{command}\n{ended.output}"
    return ended.output


def squeezed(text):
    return "".join(f"{' '.join(line.split())}\n" for line in text.splitlines())


def pattern_of(shown):
    lines = [re.split(" ?… ?", line) for line in squeezed(shown).splitlines() if line not in ("", "…")]
    return r"(?:.*\n)*?".join(f"^{'.*'.join(map(re.escape, parts))}\n" for parts in lines)


def result(out, name):
    return pl.read_parquet(out / "latest" / "lines" / f"{name}.parquet")


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walk")
    follow("getting-started.md", folder)
    return folder


@pytest.fixture
def after_the_walk(walked, tmp_path):
    return shutil.copytree(walked, tmp_path / "walk", symlinks=True)


def test_getting_started(walked):
    assert result(walked / "out", "schedule")["order_id"].sort().to_list() == ["1001", "1002", "1003", "1004"]
    assert (walked / "cases/lines/orders.csv").read_text().endswith("1004,MAP,1600,,2027-01-05 16:00\n")
    assert all((walked / "out/latest/lines" / name).is_file() for name in ("report.html", "plan.xlsx"))


def test_the_trade_off(tmp_path):
    follow("mixers.md", tmp_path, ["--set", "work_limit=2000"])

    assert len(list(tmp_path.glob("out/runs/mixers/*/schedule.parquet"))) == 2


@pytest.mark.parametrize(
    ("page", "orders"),
    [
        ("replanning.md", ["1001"]),
        ("promising.md", ["1001", "1002", "1003", "1004", "1005"]),
        ("service.md", ["1002", "1004"]),
        ("results.md", ["1001", "1002", "1003", "1004"]),
    ],
)
def test_a_page_goes_on_from_getting_started(page, orders, after_the_walk):
    follow(page, after_the_walk)

    assert result(after_the_walk / "out", "schedule")["order_id"].sort().to_list() == orders


@pytest.mark.parametrize(
    ("page", "orders"),
    [
        ("input.md", [("1001", "DAP", 2400), ("1002", "MAP", 1600)]),
        ("layouts.md", [("1001", "DAP", 2400), ("1002", "MAP", 1600), ("1003", "DAP", 1000)]),
    ],
)
def test_an_untidy_export_is_read_as_the_page_says(page, orders, after_the_walk):
    follow(page, after_the_walk)
    schedule = phosplan.plan("lines", after_the_walk / "cases/lines").tables["schedule"]

    assert sorted(schedule["order_id", "product_id", "quantity"].rows()) == orders


def test_pricing(tmp_path):
    follow("pricing.md", tmp_path)

    assert result(tmp_path / "out", "schedule")["order_id"].sort().to_list() == ["1001", "1002", "1003"]


def test_releasing_to_the_erp(after_the_walk):
    follow("releasing.md", after_the_walk)

    assert len(list(after_the_walk.glob("out/releases/lines/*.json"))) == 3


def test_a_scenario_leaves_the_latest_plan_alone(walked, after_the_walk):
    follow("scenarios.md", after_the_walk)

    assert result(after_the_walk / "out", "runs").equals(result(walked / "out", "runs"))


def test_a_restored_backup_has_the_users_and_rolls_on_with_its_edits(after_the_walk):
    follow("operating.md", after_the_walk)
    follow("site.md", after_the_walk)
    shutil.rmtree(after_the_walk / "out")
    restored = after_the_walk / "restored"

    assert typed(f"phosplan user list --out {restored}", ()) == "me\tadministrator\n"
    # With the impossible date back in the case, there is a plan only if the repair was kept.
    orders = after_the_walk / "cases/lines/orders.csv"
    orders.write_text(orders.read_text().replace("16:00", "12:00"))
    rolled = phosplan.roll("lines", after_the_walk / "cases/lines", out=restored, date=date(2027, 1, 4))
    assert rolled.tables["schedule"].height == 4
    assert (after_the_walk / "my-prefect.yaml").read_bytes() == (ROOT / "prefect.yaml").read_bytes()


def test_a_run_without_a_plan_leaves_that_of_the_script_as_the_latest(after_the_walk):
    follow("command-line.md", after_the_walk)

    assert result(after_the_walk / "out", "runs")["status", "objective"].row(0) == ("optimal", 31_600)


@pytest.mark.parametrize("page", SELF_CONTAINED)
def test_an_example_in_an_empty_folder_prints_what_its_page_shows(page, tmp_path):
    assert "text" in [block.language for block in examples(page)]
    follow(page, tmp_path)


def test_every_block_is_run_or_has_a_reason():
    every = [block for page in PAGES for block in blocks(page)]

    assert [block for page in PAGES.keys() - FOLLOWED for block in examples(page)] == []
    assert [key for key in NOT_HERE if sum(block.starts(*key) for block in every) != 1] == []
    assert sum(read(page).count("```") for page in PAGES) == 2 * len(every)


def links(page):
    return re.findall(r"\]\(([^)\s]+)\)", FENCED.sub("", read(page)))


def anchors(file):
    headings = re.findall(r"^#+ (.*)$", FENCED.sub("", file.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    def is_there(link):
        path, _, anchor = link.partition("#")
        file = PAGES[page].parent / path if path else PAGES[page]
        return file.exists() and (not anchor or anchor in anchors(file))

    assert [link for link in links(page) if "://" not in link and not is_there(link)] == []


def test_the_readme_lists_every_page():
    assert {Path(link).name for link in links("README.md")} >= PAGES.keys() - {"README.md"}


def test_the_deployments_take_the_parameters_that_are_listed():
    listed = {}
    for names, own, solves in re.findall(r"^\| (`.*) \| (.*) \|(.*)\|$", section("operating.md", "Deployments"), re.M):
        shared = ["out", "time_limit", "solver", "seed"] if "Yes" in solves else ["out"]
        listed |= dict.fromkeys(re.findall(r"`(.*?)`", names), frozenset([*shared, *re.findall(r"`(.*?)`", own)]))
    listed |= {f"{planner}/ad-hoc": listed["blending/ad-hoc"] for planner in PLANNERS}
    deployed = yaml.safe_load((ROOT / "prefect.yaml").read_text(encoding="utf-8"))["deployments"]
    flows = [(each["name"], resolve_name(each["entrypoint"])) for each in deployed]

    assert {f"{flow.name}/{name}": set(inspect.signature(flow.fn).parameters) for name, flow in flows} == listed


def section(page, heading):
    return read(page).partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
