"""Opens the log files of the services, which are rotated so that they cannot fill a disk."""

from io import TextIOWrapper
from logging.handlers import RotatingFileHandler
from pathlib import Path

MAX_LOG_BYTES = 10 * 2**20
OLDER_LOGS = 5


class _PrivateRotatingLog(RotatingFileHandler):
    """A rotating log that only its owner can read, since it names users, orders and paths."""

    def _open(self) -> TextIOWrapper:
        file = Path(self.baseFilename)
        file.touch(0o600)
        if file.stat().st_mode & 0o007:
            file.chmod(0o600)
        return super()._open()


def open_rotating_log(path: Path, max_bytes: int = MAX_LOG_BYTES) -> RotatingFileHandler:
    """Return a handler that appends to this file. A full file becomes NAME.1, and five such older files are kept."""
    return _PrivateRotatingLog(path, maxBytes=max_bytes, backupCount=OLDER_LOGS, encoding="utf-8")
