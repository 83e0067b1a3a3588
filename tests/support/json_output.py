"""Reads what a command prints with --json, and holds it to the keys and types that the manual lists."""

import json
from datetime import datetime

from phosplan.cli.json_keys import JSON_OUTPUTS, JsonObject, ListOf, Nested

TYPES = {"text": (str,), "instant": (str,), "number": (int, float), "integer": (int,), "boolean": (bool,)}


def read_json(command, printed):
    value = json.loads(printed)
    assert_as_declared(value, JSON_OUTPUTS[command], command)
    return value


def assert_as_declared(value, declared, where):
    if isinstance(declared, ListOf):
        assert isinstance(value, list), f"{where} is no list."
        for item in value:
            assert_as_declared(item, declared.item, f"{where}[]")
    elif isinstance(declared, JsonObject):
        assert_keys_as_declared(value, declared, where)
    else:
        assert type(value) in TYPES[declared], f"{where} is declared as {declared}, and is {value!r}."
        if declared == "instant":
            assert datetime.fromisoformat(value).tzinfo, f"{where} has no offset."


def assert_keys_as_declared(value, declared, where):
    keys = {key.name: key for key in declared.keys}
    missing = [name for name, key in keys.items() if name not in value and not key.optional]
    assert not missing, f"{where} lacks {missing}."
    for name, held in value.items():
        key = keys.get(name, declared.other_keys)
        assert key, f"Declare {where}.{name} in cli/json_keys.py."
        if isinstance(key, Nested):
            assert_as_declared(held, key.holds, f"{where}.{name}")
        elif held is not None or not key.nullable:
            assert_as_declared(held, key.kind, f"{where}.{name}")
