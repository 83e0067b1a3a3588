"""The libraries that ship with the page are those that package.json names, unchanged."""

import json
from pathlib import Path

ROOT = Path(__file__).parents[2]
VENDOR, MODULES = ROOT / "src" / "phosplan" / "board" / "static" / "vendor", ROOT / "node_modules"
SOURCES = {
    "preact.js": "preact/dist/preact.mjs",
    "preact-hooks.js": "preact/hooks/dist/hooks.mjs",
    "preact.LICENSE": "preact/LICENSE",
    "htm.js": "htm/dist/htm.module.js",
    "htm.LICENSE": "htm/LICENSE",
}


def test_each_file_equals_the_one_in_its_package():
    assert {file.name for file in VENDOR.iterdir()} == {*SOURCES, "README.md"}
    assert [
        name for name, path in SOURCES.items() if (VENDOR / name).read_bytes() != (MODULES / path).read_bytes()
    ] == []


def test_the_installed_packages_have_the_declared_versions():
    declared = json.loads((ROOT / "package.json").read_text())["devDependencies"]
    for package in {path.partition("/")[0] for path in SOURCES.values()}:
        assert json.loads((MODULES / package / "package.json").read_text())["version"] == declared[package]
