"""Runs a real PostgreSQL server for the tests, on loopback and in a temporary folder."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory

import psycopg

PASSWORD = "c0rrect/h@rse"


def free_port():
    """Return a loopback port that is not in use."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@dataclass
class Postgres:
    """A temporary PostgreSQL server, with the user `planner` and the password `PASSWORD`."""

    folder: Path
    port: int

    @classmethod
    @contextmanager
    def started(cls):
        """Create and start a server, yield it, and then stop and delete it."""
        with TemporaryDirectory(prefix="phosplan-postgres-") as folder:
            server = cls(Path(folder), free_port())
            (server.folder / "password").write_text(PASSWORD)
            if os.geteuid() == 0:
                shutil.chown(folder, "nobody")
            server.run_program(
                "initdb", "-U", "planner", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "-N"
            )
            server.start()
            try:
                yield server
            finally:
                server.stop()

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -c unix_socket_directories= -c fsync=off"
        self.run_program("pg_ctl", "-w", "-l", "log", "-o", options, "start")

    def stop(self):
        self.run_program("pg_ctl", "-w", "-m", "fast", "stop")

    def run_program(self, program, *arguments):
        """Run one of PostgreSQL's programs on this server's data folder."""
        found = shutil.which(program) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{program}"))
        # PostgreSQL refuses to run as root.
        user = "nobody" if os.geteuid() == 0 else None
        subprocess.run([found, "-D", "data", *arguments], cwd=self.folder, user=user, check=True, capture_output=True)

    def new_database(self):
        """Create an empty database, and return its URL without the password."""
        name, server = f"db_{token_hex(4)}", f"postgresql://planner@127.0.0.1:{self.port}"
        with self.connect(f"{server}/postgres") as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"

    def connect(self, url):
        """Open a connection that commits each statement at once."""
        return psycopg.connect(url, password=PASSWORD, autocommit=True)
