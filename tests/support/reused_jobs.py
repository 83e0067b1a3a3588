"""Lets one process run the board's jobs one after another, since its imports take longer than a test's small job."""

import secrets
import subprocess
import sys
import time
from pathlib import Path

from phosplan.board.job_launcher import JobProcess
from phosplan.flows.jobs import JOB_FILE, RESULT_FILE, run_job, write_json
from phosplan.tasks.garbage_collection import collect_rarely
from tests.support.reused_solvers import read_environment, reuse_solver_processes

ROOT = Path(__file__).parents[2]


class HandedJob:
    """Acts as a job's own process, which has ended once the job has a result. Until then it can be killed."""

    def __init__(self, folder, process, environment):
        self.folder, self.process, self.environment = folder, process, environment
        self.pid, self.returncode = process.pid, None
        self.may_be_interrupted = False

    def poll(self):
        if self.returncode is None:
            self.returncode = 0 if (self.folder / RESULT_FILE).exists() else self.process.poll()
        return self.returncode

    def wait(self, timeout=None):
        started = time.monotonic()
        while self.poll() is None:
            if timeout is not None and time.monotonic() > started + timeout:
                self.may_be_interrupted = True  # the board does that next
                raise subprocess.TimeoutExpired(self.process.args, timeout)
            time.sleep(0.01)
        return self.returncode


class JobProcesses:
    """Hands each job to a process that has ended its last one, or else to a new process."""

    def __init__(self):
        self._last_jobs = {}  # by process

    def launch(self, root, job):
        """Do what `JobLauncher.launch` does for a local board, whose jobs have their folders in `root`."""
        (folder := root / secrets.token_hex(8)).mkdir(parents=True)
        write_json(folder / JOB_FILE, job)
        environment = read_environment()
        process = self._find_idle(environment) or subprocess.Popen(
            [sys.executable, "-m", __name__], cwd=ROOT, stdin=subprocess.PIPE, text=True, start_new_session=True
        )
        print(folder, file=process.stdin, flush=True)
        self._last_jobs[process] = HandedJob(folder, process, environment)
        return JobProcess(folder, self._last_jobs[process], setup=("", None))  # only a spare process is asked for that

    def _find_idle(self, environment):
        for process, last in self._last_jobs.items():
            is_sound = process.poll() is None and not last.may_be_interrupted
            if is_sound and last.poll() == 0 and last.environment == environment:
                return process
        return None

    def close(self):
        for process in self._last_jobs:
            with process:
                process.kill()


if __name__ == "__main__":
    collect_rarely()
    reuse_solver_processes()
    for line in sys.stdin:
        run_job(Path(line.rstrip("\n")), local=True)
