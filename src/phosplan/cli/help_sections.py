"""Sorts the commands into sections by what a user wants to do, for `--help` and for the manual."""

from typing import Any

from typer.core import TyperGroup

SECTIONS = {
    "Plan a case": ("demo", "init", "map", "validate", "run", "runs", "choose"),
    "Go on from a plan": ("roll", "explain", "apply", "compare", "release"),
    "Answer sales": ("promise", "price", "accept", "assess"),
    "Look after a site": ("serve", "board", "user", "token", "notify", "site", "doctor", "prune"),
}


class SectionedCommands(TyperGroup):
    """Lists its commands under the headings of `SECTIONS`, and in that order."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        commands: dict[str, Any] = dict(self.commands)
        for heading, names in SECTIONS.items():
            for name in names:
                commands[name].rich_help_panel = heading
        self.commands = {name: commands[name] for names in SECTIONS.values() for name in names} | commands
        _hide_type_of_flags(self)


def _hide_type_of_flags(command: Any) -> None:
    """Keep the help of a command and its subcommands from showing `--local <bool>`, as if a flag took a value."""
    for parameter in command.get_params(command.context_class(command)):  # unlike `params`, this has --help
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _hide_type_of_flags(subcommand)
