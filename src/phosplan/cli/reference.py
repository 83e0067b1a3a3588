"""Writes the manual's list of commands, from the parser and from the declared JSON keys. `make docs` runs it."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from typer.main import get_command

from phosplan.cli.commands import app
from phosplan.cli.help_sections import SECTIONS
from phosplan.cli.json_keys import JSON_OUTPUTS, JsonObject, ListOf, Nested
from phosplan.models.core.tables import Column, ColumnKind

PAGE_NAME = "commands.md"

# Typer keeps its classes of commands and of parameters private.
Command = Any
Parameter = Any

# The page of the manual that explains a command, with an example.
_EXPLAINED_IN = {
    "getting-started.md": ("demo", "init"),
    "mapping.md#drafting-one": ("map",),
    "input.md": ("validate",),
    "command-line.md": ("run",),
    "results.md": ("runs",),
    "mixers.md#the-trade-off": ("choose",),
    "replanning.md#roll-forward": ("roll",),
    "repairs.md": ("explain", "apply"),
    "scenarios.md": ("compare",),
    "releasing.md": ("release",),
    "promising.md": ("promise",),
    "pricing.md": ("price", "accept", "assess"),
    "operating.md#the-servers": ("serve",),
    "board.md": ("board",),
    "access.md#users-of-the-board": ("user",),
    "access.md#api-keys-for-scripts": ("token",),
    "notifications.md": ("notify",),
    "site.md": ("site", "doctor", "prune"),
}

_OPENING = """\
<!-- Generated from the parser and from cli/json_keys.py by `make docs`. -->
# Every command

Look up a command's options here, or the keys that it prints with `--json`. `phosplan COMMAND --help` shows the same
options, and `phosplan --version` prints the version. [The command line](command-line.md) shows how to use the commands
in a script.
"""
_JSON_OPENING = """\
## JSON

These keys are public, and a later version only adds to them. An instant is text in ISO 8601, such as
`2027-01-04T06:00:00+00:00`. A name in capitals stands for any number of keys.
"""


def commands_page() -> str:
    """Return the text of the page: a table of contents, every command, and every JSON object."""
    commands = list_commands()
    sections = {heading: [each for each in commands if each.split()[0] in names] for heading, names in SECTIONS.items()}
    contents = _table(("To", "Use"), ((heading, ", ".join(map(_link, names))) for heading, names in sections.items()))
    parts = [_OPENING, contents]
    for heading, names in sections.items():
        parts += [f"## {heading}\n", *(_command_section(name, commands[name]) for name in names)]
    return "\n".join([*parts, _JSON_OPENING, *map(_object_section, _distinct_objects())])


def list_commands() -> dict[str, Command]:
    """Return every command that `--help` shows, by what a user types, such as "run" or "user add"."""
    return dict(_walk(get_command(app), ""))


def _walk(group: Command, prefix: str) -> Iterator[tuple[str, Command]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _walk(command, f"{prefix}{name} ")
        elif not command.hidden:
            yield prefix + name, command


def _command_section(name: str, command: Command) -> str:
    needed = [_spelling(each) for each in command.params if each.required or _is_argument(each)]
    more = [f"[Read more]({page})." for page, names in _EXPLAINED_IN.items() if name.split()[0] in names]
    description = " ".join([*command.help.split(), *more])
    rows = ((f"`{_spelling(each)}`", _default(each), _meaning(each)) for each in command.params)
    parts = [
        f"### {name}\n",
        f"`{' '.join(['phosplan', name, *needed])}`\n",
        f"{description}\n",
        _table(("Argument or option", "Default", "Meaning"), rows),
    ]
    for typed, printed in JSON_OUTPUTS.items():
        first, *options = typed.split()
        if first == name:
            parts.append(f"With `{' '.join([*options, '--json'])}` it prints: {_type_text(printed)}.\n")
    return "\n".join(parts)


def _is_argument(parameter: Parameter) -> bool:
    return bool(parameter.param_type_name == "argument")


def _spelling(parameter: Parameter) -> str:
    """Return a parameter as it is typed, such as "CASE", "--local" or "--out DIR"."""
    if _is_argument(parameter):
        return str(parameter.metavar)
    option: str = parameter.opts[0]
    return option if parameter.is_flag else f"{option} {parameter.metavar or option.lstrip('-').upper()}"


def _default(parameter: Parameter) -> str:
    if parameter.required:
        return "required"
    return "" if parameter.default is None or parameter.default is False else f"`{parameter.default}`"


def _meaning(parameter: Parameter) -> str:
    choices = [f"`{each}`" for each in parameter.type_descriptor.choices or ()]
    sentences = [
        parameter.help,
        f"Give {', '.join(choices[:-1])} or {choices[-1]}." if choices else "",
        f"The variable `{parameter.envvar}` also sets it." if parameter.envvar else "",
    ]
    return " ".join(filter(None, sentences))


def _distinct_objects() -> Iterable[JsonObject]:
    """Return the first object of each title. For a run's summary, that is the one with the key of a weekly run."""
    objects: dict[str, JsonObject] = {}
    for printed in JSON_OUTPUTS.values():
        for each in _list_objects(printed):
            objects.setdefault(each.title, each)
    return objects.values()


def _list_objects(declared: JsonObject | ListOf | ColumnKind) -> Iterator[JsonObject]:
    """Yield a declared object, and then all those inside it."""
    if isinstance(declared, ListOf):
        yield from _list_objects(declared.item)
    elif isinstance(declared, JsonObject):
        yield declared
        for key in declared.keys:
            if isinstance(key, Nested):
                yield from _list_objects(key.holds)


def _object_section(declared: JsonObject) -> str:
    keys = [*declared.keys, *filter(None, [declared.other_keys])]
    rows = ((f"`{key.name}`", _key_type(key), key.description) for key in keys)
    return f"### {declared.title}\n\n{_table(('Key', 'Type', 'Meaning'), rows)}"


def _key_type(key: Column | Nested) -> str:
    if isinstance(key, Nested):
        return _type_text(key.holds) + (", or absent" if key.optional else "")
    return f"{key.kind}{f' ({key.unit})' if key.unit else ''}{' or null' if key.nullable else ''}"


def _type_text(declared: JsonObject | ListOf | ColumnKind) -> str:
    if isinstance(declared, ListOf):
        return f"list of {_type_text(declared.item)}"
    return _link(declared.title) if isinstance(declared, JsonObject) else str(declared)


def _link(heading: str) -> str:
    return f"[{heading}](#{heading.lower().replace(' ', '-')})"


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]]) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1], PAGE_NAME).write_text(commands_page(), encoding="utf-8")
