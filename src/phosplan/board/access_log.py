"""Writes a line of JSON for each request to the board: who asked for what, from where, and how it ended."""

import json
import logging
import time
from datetime import UTC, datetime
from pathlib import Path

from fastapi import Request

from phosplan.board.api_keys import KEY_PATTERN
from phosplan.board.proxy import client_address
from phosplan.tasks.file_modes import create_output_folder
from phosplan.tasks.logs import open_rotating_log

ACCESS_LOG_FILE = "access.log"
_MAX_PATH_LENGTH = 500


class AccessLog:
    """The access log in the output folder. It holds no query, header or body, since each may carry a secret."""

    def __init__(self, out: Path) -> None:
        create_output_folder(out)
        self._file = open_rotating_log(out / ACCESS_LOG_FILE)

    def record(self, request: Request, status: int, started: float) -> None:
        """Add the line for a request. `started` is the `time.monotonic()` at which it came."""
        entry = {
            "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "address": client_address(request),
            "user": getattr(request.state, "user_name", None),
            "key": getattr(request.state, "key_id", None),
            "method": request.method,
            "path": KEY_PATTERN.sub("(a key)", request.scope["path"])[:_MAX_PATH_LENGTH],
            "status": status,
            "milliseconds": round(1000 * (time.monotonic() - started)),
        }
        self._file.handle(logging.makeLogRecord({"msg": json.dumps(entry)}))

    def close(self) -> None:
        """Close the file."""
        self._file.close()
