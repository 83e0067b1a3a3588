"""Runs a Prefect server on loopback, a worker, the deployments and the board, and stops them in order."""

import os
import signal
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import httpx
from filelock import FileLock, Timeout

import phosplan
from phosplan.flows.environment import SERVED_BY, prepare_prefect, wants_warm_up
from phosplan.flows.server_lock import ensure_secret, secret_file
from phosplan.models.core.errors import PhosplanError
from phosplan.serving import orphans
from phosplan.serving.homes import Home, claim_home
from phosplan.serving.open_prefect import warn_of_open_prefect
from phosplan.serving.ports import HOST, is_answering, require_free_port
from phosplan.serving.processes import Process, ProcessLauncher
from phosplan.tasks.file_modes import create_output_folder
from phosplan.tasks.schedule_status import SERVE_FOLDER

if TYPE_CHECKING:
    from phosplan.serving.supervision import Supervisor

_LOGIN_VARIABLES = ("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING")
_DATABASE_VARIABLES = ("PREFECT_SERVER_DATABASE_CONNECTION_URL", "PREFECT_API_DATABASE_CONNECTION_URL")


@dataclass(frozen=True)
class ServeOptions:
    """Holds the options of `phosplan serve`. Its paths are absolute."""

    cases: Path
    out: Path
    port: int
    board_port: int  # 0 leaves the board out
    deployments: Path | None  # replaces the prefect.yaml that ships with phosplan
    moved_from: Path | None
    lock_prefect: bool
    variables: Mapping[str, str]  # the options that are only passed on to the child processes

    @property
    def url(self) -> str:
        """The address of the Prefect server."""
        return f"http://{HOST}:{self.port}"


def serve_until_stopped(options: ServeOptions) -> None:
    """Start the services one after another, and keep them running until Ctrl-C or until one of them ends."""
    for stop_signal in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Closing the terminal stops the services too, unless the command runs under nohup.
        if stop_signal != signal.SIGHUP or signal.getsignal(stop_signal) != signal.SIG_IGN:
            signal.signal(stop_signal, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        running.enter_context(_claim_output_folder(options))
        environment = _child_environment(options)
        home = _set_up_prefect_home(options, environment, running)
        running.enter_context(orphans.guard_against_orphans(environment[SERVED_BY]))
        try:
            _run_services(options, environment, home, running)
        except httpx.HTTPError as error:
            raise PhosplanError(f"The Prefect server has failed: {error}; see {options.out / 'serve.log'}.") from None
    print("Stopped.")


@contextmanager
def _claim_output_folder(options: ServeOptions) -> Iterator[None]:
    """Ensure that this is the folder's only `serve`, that the last has left nothing, and that the ports are free."""
    create_output_folder(options.out)
    (options.out / SERVE_FOLDER).mkdir(mode=0o700, exist_ok=True)
    try:
        lock = FileLock(options.out / SERVE_FOLDER / "lock").acquire(timeout=1)
    except Timeout:
        raise PhosplanError(
            f"A `phosplan serve` is running for {options.out}. Stop it, or give another --out."
        ) from None
    with lock:
        orphans.kill_left_over(options.out)
        for port in filter(None, (options.port, options.board_port)):
            require_free_port(port)
        yield


def _child_environment(options: ServeOptions) -> dict[str, str]:
    """Return the child processes' environment, which points them at the server, the cases and the output folder."""
    prepare_prefect()
    # This process sends the messages about crashed runs, so it needs these variables too.
    os.environ.update(options.variables)
    if options.board_port:
        os.environ["PHOSPLAN_BOARD_URL"] = f"http://{HOST}:{options.board_port}"
    return {
        "PREFECT_WORKER_QUERY_SECONDS": "2",
        # By default any web page in the user's browser could start commands on a server that is not locked.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": options.url,
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PYTHONUNBUFFERED": "1",
        **os.environ,
        "PREFECT_API_URL": f"{options.url}/api",
        "PHOSPLAN_CASES": str(options.cases),
        "PHOSPLAN_OUT": str(options.out),
        SERVED_BY: orphans.new_mark(options.out),
    }


def _set_up_prefect_home(options: ServeOptions, environment: dict[str, str], running: ExitStack) -> Home:
    """Claim this output folder's Prefect home, and add it and the server's login to the children's environment."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    shared = Home(settings.home.absolute())
    home = running.enter_context(claim_home(shared, options.out, options.cases, options.moved_from))
    if home != shared:
        database = f"sqlite+aiosqlite:///{home.database}"
        environment |= dict.fromkeys(_DATABASE_VARIABLES, database) | {"PREFECT_HOME": str(home.folder)}
        print(
            f"{shared.folder} belongs to {', '.join(sorted(shared.output_folders))}, whose schedules stay as they are."
        )
        print(f"This output folder has its own Prefect home, {home.folder}. If it has only moved, give --moved-from.")
    if own_login := settings.server.api.auth_string:
        environment |= dict.fromkeys(_LOGIN_VARIABLES, own_login.get_secret_value())
    elif options.lock_prefect or (home != shared and shared.is_locked):  # it has copies of that site's Secrets
        environment |= dict.fromkeys(_LOGIN_VARIABLES, ensure_secret(shared.folder, options.port))
        print(f"Prefect is locked. Its login is in {secret_file(shared.folder, options.port)}.")
    home.update_record(locked=_LOGIN_VARIABLES[0] in environment)
    return home


def _run_services(options: ServeOptions, environment: dict[str, str], home: Home, running: ExitStack) -> None:
    """Start the services, and watch them until one ends. `running` stops them, in the reverse order."""
    launcher = ProcessLauncher(options.out / "serve.log", environment)

    def announce(text: str) -> None:
        launcher.write_log(text)
        with suppress(OSError):  # the terminal may be gone
            print(text, flush=True)

    print(f"Starting Prefect; its log is {launcher.log}", flush=True)
    server = running.enter_context(
        launcher.start_process("server", "start", "--host", HOST, "--port", str(options.port))
    )
    # These imports are slow, so they are done while the server starts.
    from phosplan.serving.deployments import describe_paused_pool, register_deployments
    from phosplan.serving.server_api import WORK_POOL, connect
    from phosplan.serving.supervision import Supervisor

    launcher.wait_until(lambda: is_answering(options.port, "/api/health"), server=server)
    login = environment.get(_LOGIN_VARIABLES[0])
    api = running.enter_context(connect(options.url, login))
    supervisor = Supervisor(api, home, options.out, announce)
    file = options.deployments or Path(phosplan.__file__).parent / "prefect.yaml"
    for notice in (*register_deployments(api, launcher, home, file), *describe_paused_pool(api)):
        announce(notice)
    supervisor.recover()
    running.callback(_end_runs, supervisor, server)
    pool = ("--pool", WORK_POOL, "--type", "process", "--limit", "1", "--install-policy", "never")
    services = {"server": server, "worker": running.enter_context(launcher.start_process("worker", "start", *pool))}
    running.callback(_kill_worker_and_its_runs, services["worker"], environment[SERVED_BY])
    if options.board_port:
        services["board"] = running.enter_context(_start_board(options, launcher))
    if wants_warm_up():
        # It is not watched: it ends when it is done, and if it fails, the first run compiles what it needs.
        running.enter_context(launcher.start_process(program="phosplan.serving.compiling"))
    if not login and (warning := warn_of_open_prefect(options.out, environment)):
        announce(warning)
    print(f"Ready: {options.url}\nCases: {options.cases}\nOutput: {options.out}\n{_what_next(options)}", flush=True)
    launcher.watch(supervisor.check_now_and_then, **services)


def _what_next(options: ServeOptions) -> str:
    """Say which address is for what, since a newcomer would take Prefect's for the board's."""
    board = f"To plan, open http://{HOST}:{options.board_port}. " if options.board_port else ""
    return f"{board}The schedules and the runs' logs are in Prefect, at {options.url}.\nStop with Ctrl-C."


@contextmanager
def _start_board(options: ServeOptions, launcher: ProcessLauncher) -> Iterator[Process]:
    arguments = ("board", "--out", str(options.out), "--port", str(options.board_port))
    with launcher.start_process(*arguments, program="phosplan") as board:
        launcher.wait_until(lambda: is_answering(options.board_port, "/"), board=board)
        print(f"Board: http://{HOST}:{options.board_port}, for the users of `phosplan user add --out {options.out}`")
        yield board


def _kill_worker_and_its_runs(worker: Process, mark: str) -> None:
    """Kill them, since a worker that is asked to stop waits for its runs. A run is published whole or not at all."""
    worker.kill()
    orphans.kill_processes(lambda found: found.get(SERVED_BY) == mark and orphans.FLOW_RUN_VARIABLE in found)


def _end_runs(supervisor: "Supervisor", server: Process) -> None:
    """End the runs that the stop has cut off. If the server is gone, the next start does it."""
    if server.poll() is None:
        with suppress(httpx.HTTPError, OSError):
            supervisor.stop()
