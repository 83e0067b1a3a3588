"""Takes from this process what Python lacks on Windows. It stays Linux in all else, so this is only a simulation.

`python -m tests.support.without_unix CASE OUT` imports every module, validates and runs the case, and ends a child.
"""

import errno
import os
import pkgutil
import signal
import subprocess
import sys
from importlib import import_module


def refuse_link(*_, **__):
    raise OSError(errno.EPERM, "A required privilege is not held by the client")


def remove_unix():
    sys.modules.update(dict.fromkeys(["fcntl", "grp"]))
    for name in ("killpg", "setsid", "getpgid", "sched_getaffinity", "chown", "O_DIRECTORY"):
        delattr(os, name)
    del signal.SIGHUP, signal.SIGKILL
    os.symlink = refuse_link
    start = subprocess.Popen.__init__

    def start_without_descriptors(self, *arguments, **options):
        assert not options.get("pass_fds"), "pass_fds is not supported on Windows."
        start(self, *arguments, **options)

    subprocess.Popen.__init__ = start_without_descriptors
    subprocess.Popen.kill = lambda self: self.send_signal(9)


if __name__ == "__main__":
    import psutil  # its code for Linux needs some of what is removed, and its code for Windows does not

    psutil.Process.kill = lambda self: self.send_signal(9)
    remove_unix()
    import phosplan
    from phosplan.cli.commands import app
    from phosplan.tasks.processes import detached_options, end_process

    for module in pkgutil.walk_packages(phosplan.__path__, "phosplan."):
        # These two do their work when they are imported.
        if not module.name.endswith(("__main__", "migrations.env")):
            import_module(module.name)
    case, out = sys.argv[1:]
    run = ["run", "blending", case, "--local", "--solver", "highs", "--out", out]
    for command in (["validate", "blending", case], run, run):
        assert not app(command, standalone_mode=False)
    child = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE, **detached_options(1))
    end_process(child, 0)
    assert child.returncode
