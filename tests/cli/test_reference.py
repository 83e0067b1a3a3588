"""Tests the help texts, and the page that lists every command. Each command's own test reads its JSON as declared."""

import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from phosplan.cli.commands import app
from phosplan.cli.help_sections import SECTIONS
from phosplan.cli.json_keys import JSON_OUTPUTS
from phosplan.cli.reference import PAGE_NAME, commands_page, list_commands
from tests.support.json_output import read_json

ROOT = Path(__file__).parents[2]
COMMANDS = list_commands()
PROBLEM = {"severity": "error", "file": "f", "row": 2, "column": None, "value": None, "message": "", "advice": ""}


def test_the_page_is_current():
    assert (ROOT / "docs" / PAGE_NAME).read_text(encoding="utf-8") == commands_page(), "Run `make docs`."


def test_every_command_is_in_a_section_of_the_help():
    printed = CliRunner().invoke(app, ["--help"]).stdout

    assert {name.split()[0] for name in COMMANDS} == {name for names in SECTIONS.values() for name in names}
    assert re.findall(r"─ (\w.*?) ─", printed) == ["Options", *SECTIONS]


@pytest.mark.parametrize(("command", "flag"), [("", "--version"), ("run", "--local"), ("user add", "--help")])
def test_the_help_shows_no_value_after_a_flag(command, flag):
    printed = CliRunner().invoke(app, [*command.split(), "--help"]).stdout

    assert flag in printed
    assert "bool" not in printed


def test_every_command_and_option_has_a_sentence_of_help():
    helps = [(name, each.name, each.help) for name, command in COMMANDS.items() for each in (command, *command.params)]

    assert [each for each in helps if not re.fullmatch(r"[A-Z].* .* .*\.\s*", each[2] or "", re.S)] == []


def test_every_command_that_prints_json_has_its_keys_declared():
    printing = {name for name, command in COMMANDS.items() if any("--json" in each.opts for each in command.params)}

    assert printing == {typed.split()[0] for typed in JSON_OUTPUTS}


@pytest.mark.parametrize(
    ("printed", "words"),
    [
        ({"problems": []}, "lacks"),
        ({"valid": None, "problems": []}, "declared as boolean"),
        ({"valid": False, "problems": [PROBLEM | {"row": "2"}]}, "declared as integer"),
        ({"valid": False, "problems": [PROBLEM | {"sheet": "s"}]}, r"Declare validate.problems\[\].sheet"),
    ],
)
def test_json_that_differs_from_its_declaration_is_noticed(printed, words):
    with pytest.raises(AssertionError, match=words):
        read_json("validate", json.dumps(printed))
