"""Makes the Python processes that a test starts run some code first, to put a fault into them."""

import os


def run_at_start_up(monkeypatch, folder, marker, code):
    """Run `code` in each new Python process whose command line has `marker` in it."""
    (folder / "start-up").mkdir()
    script = f"import sys\nif {marker!r} in ' '.join(sys.orig_argv):\n    exec({code!r}, {{}})\n"
    (folder / "start-up" / "sitecustomize.py").write_text(script)
    monkeypatch.setenv("PYTHONPATH", str(folder / "start-up"), prepend=os.pathsep)
