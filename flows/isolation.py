"""Calls functions in a child process, so that a segmentation fault or a lack of memory ends only that process.

A weekly run does its planners' steps there. The caller lives on, records the failure, and goes to the next planner.
"""

import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from pkgutil import resolve_name
from queue import SimpleQueue
from threading import Lock, Thread
from typing import IO, Any, ParamSpec, Self, TypeVar, cast

from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.garbage_collection import collect_rarely

P = ParamSpec("P")
T = TypeVar("T")

# By these words in a failed run's message, `serve` knows that the run is worth another try.
PROCESS_DIED = "The planner's process died"


class ProcessDiedError(PhosplanError):
    """The child process ended in the middle of a call."""


@dataclass(frozen=True)
class _Callback:
    """Stands for an argument that is a function. The child asks the caller to run it."""

    position: int


class _KeptResult:
    """Stands for a result that has stayed in the child."""


class IsolatedProcess:
    """A child process that makes one call at a time. It starts at the first call, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def start(self, *preparations: Callable[[], object]) -> None:
        """Start the child now. It calls these functions of modules before it answers, and nobody waits for that."""
        names = [f"{function.__module__}:{function.__name__}" for function in preparations]
        # Not multiprocessing: that would import, and so rerun, a user's script.
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve_calls; serve_calls()", *names]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def wrap(self, function: Callable[P, T], *, keep_result: bool = False) -> Callable[P, T]:
        """Return a function that calls a module's function in the child, with arguments by position.

        An argument that is itself a function still runs in this process. With `keep_result`, the result stays in the
        child, and what is returned stands for it as an argument of the next call.
        """

        @wraps(function)
        def call(*arguments: Any) -> Any:
            return self._call(function, arguments, keep_result)

        return cast(Callable[P, T], call)

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...], keep_result: bool) -> Any:
        sent = [_Callback(position) if callable(each) else each for position, each in enumerate(arguments)]
        try:
            kind, content = self._exchange((function, sent, keep_result), function.__name__)
            while kind == "callback":
                position, given = content
                kind, content = self._exchange(_run_callback(arguments[position], given), function.__name__)
        except BaseException:  # such as Ctrl-C, which must end the child's work too
            self._stop()
            raise
        return _unpack(kind, content)

    def _exchange(self, message: Any, step: str) -> Any:
        """Send a message to the child, and return its answer."""
        if self._process is None:
            self.start()
        assert self._process is not None
        try:
            _write(cast(IO[bytes], self._process.stdin), message)
            content = pickle.load(cast(IO[bytes], self._process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            cause = _describe_end(self._process.wait())
            raise ProcessDiedError(f"{PROCESS_DIED} in the step {step}: {cause}.") from None
        return pickle.loads(content)

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:  # this closes the pipes, and waits
                process.kill()


def _describe_end(status: int) -> str:
    if status >= 0:
        return f"it exited with the status {status}"
    hint = ", which the system also sends when memory runs out" if -status == signal.SIGKILL else ""
    return f"it got the signal {-status} ({signal.strsignal(-status)}){hint}"


def _run_callback(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[str, Any]:
    try:
        return "result", function(*arguments)
    except Exception as error:
        return "error", _portable(error)


def _unpack(kind: str, content: Any) -> Any:
    if kind == "error":
        raise content
    return content


def _portable(error: BaseException) -> Exception:
    """Return an error in a form that the other process can load, with its traceback as a note."""
    portable: Exception = RuntimeError(f"{type(error).__name__}: {error}")
    if isinstance(error, Exception):  # a library's exit or panic must not end the caller
        with suppress(Exception):
            portable = pickle.loads(pickle.dumps(error))
    portable.add_note("".join(traceback.format_exception(error)))
    return portable


def _write(pipe: IO[bytes], message: Any) -> None:
    """Send a message. It is pickled twice, so that one that cannot be loaded leaves the pipe in order."""
    pickle.dump(pickle.dumps(message), pipe)
    pipe.flush()


class _Child:
    """The child's end of the pipes."""

    def __init__(self) -> None:
        self._answers = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # what a library prints must not land among the answers
        self._inbox: SimpleQueue[bytes] = SimpleQueue()
        self._lock = Lock()  # for the pipes, since any thread may call back
        self._calls_ended = 0
        self._kept: Any = None

    def listen(self) -> None:
        try:
            with os.fdopen(os.dup(0), "rb") as messages:
                while True:
                    self._inbox.put(pickle.load(messages))
        finally:
            # The caller has gone, perhaps killed: never work on as an orphan.
            os._exit(0)

    def answer_next_call(self) -> None:
        request = self._inbox.get()
        try:
            self._end_call("result", self._call(*pickle.loads(request)))
        except BaseException as error:
            self._end_call("error", _portable(error))

    def _call(self, function: Callable[..., Any], sent: list[Any], keep_result: bool) -> Any:
        arguments, self._kept = [self._resolve(each) for each in sent], None
        result = function(*arguments)
        if keep_result:
            self._kept, result = result, _KeptResult()
        return result

    def _end_call(self, kind: str, content: Any) -> None:
        with self._lock:
            self._calls_ended += 1
            _write(self._answers, (kind, content))

    def _resolve(self, argument: Any) -> Any:
        if not isinstance(argument, _Callback):
            return self._kept if isinstance(argument, _KeptResult) else argument
        calls_ended = self._calls_ended

        def call_back(*given: Any) -> Any:
            with self._lock:
                if self._calls_ended != calls_ended:  # a thread has outlived its call, and nobody listens
                    return None
                _write(self._answers, ("callback", (argument.position, given)))
                return _unpack(*pickle.loads(self._inbox.get()))

        return call_back


def serve_calls() -> None:
    """Call the functions that the command line names, and then answer the parent's calls until it goes away."""
    # Ctrl-C is for the parent, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_rarely()
    child = _Child()
    Thread(target=child.listen, daemon=True).start()
    for name in sys.argv[1:]:
        resolve_name(name)()
    while True:
        child.answer_next_call()
