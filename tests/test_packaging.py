"""The wheel, installed outside the checkout."""

import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path
from zipfile import ZipFile

import polars as pl
import pytest

from phosplan.models.registry import PLANNERS

ROOT = Path(__file__).parents[1]
FOLDERS = ("examples", "flows", "models", "sql", "tasks")
SEARCH_AGAIN = """
import phosplan
from tests.support import plant

print(phosplan.__file__)
print(plant.solve(plant.typed(settings={"method": "search"}), time_limit=2, on_notice=print).objective)
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy, so that no stale build folder hides a missing file."""
    source = tmp_path_factory.mktemp("source")
    for name in (*FOLDERS, "src"):
        shutil.copytree(ROOT / name, source / name, symlinks=True, ignore=shutil.ignore_patterns("*.egg-info", "*.pyc"))
    for name in ("pyproject.toml", "prefect.yaml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=source, check=True)
    return next(source.glob("dist/*.whl"))


def test_the_wheel_holds_every_file_of_the_package(wheel):
    expected = {
        Path(folder, name).relative_to(ROOT / "src").as_posix()
        for folder, _, names in os.walk(ROOT / "src" / "phosplan", followlinks=True)
        for name in names
        if not name.endswith(".pyc")
    }
    with ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if name.startswith("phosplan/")} == expected
        assert archive.read("phosplan/prefect.yaml") == (ROOT / "prefect.yaml").read_bytes()


def test_the_demo_runs_from_the_wheel_on_the_embedded_server_and_keeps_what_is_compiled(wheel, tmp_path):
    venv.create(tmp_path / "venv", symlinks=True)
    python = tmp_path / "venv" / "bin" / "python"
    subprocess.run([sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", wheel], check=True)
    # The libraries are borrowed. The link to the checkout is not: a .pth file does not load other .pth files.
    packages = next((tmp_path / "venv").glob("lib/*/site-packages"))
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    demo = subprocess.run([python.parent / "phosplan", "demo"], cwd=tmp_path, capture_output=True, text=True)

    assert demo.returncode == 0, demo.stderr
    latest = (tmp_path / "out" / "demo" / "latest" / "blending").resolve()
    assert str(latest / "report.html") in demo.stdout
    assert pl.read_parquet(latest / "schedule.parquet").height == 7
    assert pl.read_parquet(tmp_path / "out" / "demo" / "latest" / "lines" / "schedule.parquet").height == 54
    assert sorted(link.name for link in latest.parents[2].glob("latest/*")) == sorted(PLANNERS)
    chain = pl.read_parquet(tmp_path / "out" / "demo" / "latest" / "lines" / "chain.parquet")
    assert chain.filter(ore_order_id="2")["tonnes"].sum() == pytest.approx(30_000 * 0.29, abs=1)
    assert pl.read_parquet(tmp_path / "out" / "demo" / "latest" / "lines" / "chain_cargoes.parquet").height
    where, *said = subprocess.check_output([python, "-c", SEARCH_AGAIN], cwd=ROOT, text=True).splitlines()
    assert where.startswith(str(packages))
    assert said == ["85.0"]
