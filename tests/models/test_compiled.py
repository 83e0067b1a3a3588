"""When a kernel is compiled, and when its machine code is found again."""

import os
import subprocess
import sys

CALLEE = """
from phosplan.models.search.kernels import kernel

@kernel
def factor():
    return {factor}
"""
MAIN = """
from callee import factor
from phosplan.models.search.kernels import compile_kernels, entry_kernel

@entry_kernel
def scaled(value):
    return factor() * value

notices = []
seconds = compile_kernels([(scaled, (1,))], notices.append)
print(scaled(10), [notice.split(",")[0] for notice in notices], seconds > 0)
"""


def test_it_compiles_once_for_all_installations_and_again_when_a_callee_changes(tmp_path):
    def run(installation, factor):
        folder = tmp_path / installation
        folder.mkdir(exist_ok=True)
        (folder / "callee.py").write_text(CALLEE.format(factor=factor))
        (folder / "main.py").write_text(MAIN)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-B", "main.py"], cwd=folder, env=environment, text=True)

    assert run("first", 2) == "20 ['Compiling the search'] True\n"
    assert run("second", 2) == "20 [] False\n"
    assert run("second", 3) == "30 ['Compiling the search'] True\n"
