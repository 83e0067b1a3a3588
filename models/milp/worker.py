"""The solver process. It reads pickled requests from standard input, and writes results to standard output."""

import os
import pickle
import signal
import sys
import time
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from threading import Event, Thread

from phosplan.models.core.errors import SolverError
from phosplan.models.milp.messages import SolveCallbacks, SolveRequest, SolverResult

# How long the process may take to give its licence back, once it is to end.
_RELEASE_SECONDS = 10


class _Worker:
    """Solves in the main thread, while other threads listen to the parent and see that the process ends."""

    def __init__(self) -> None:
        self._answers = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # a solver's banner must not land among the answers
        self._requests: SimpleQueue[tuple[SolveRequest, Event] | None] = SimpleQueue()
        self._interrupted = Event()  # of the last request
        self._must_end: SimpleQueue[None] = SimpleQueue()  # unlike an Event, it is safe in a signal's handler
        self._may_hold_licence = False

    def serve(self, backend_name: str) -> None:
        """Solve one request after another with this back end, until the parent closes the pipe or goes away."""
        Thread(target=self._listen, daemon=True).start()
        Thread(target=self._end_when_asked, daemon=True).start()
        backend = import_module(f"phosplan.models.milp.{backend_name}")
        release_licence = getattr(backend, "release_licence", None)
        if release_licence:
            self._may_hold_licence = True
            signal.signal(signal.SIGTERM, lambda *_: self._must_end.put(None))
        try:
            while (queued := self._requests.get()) is not None:
                try:
                    self._send(backend.solve(queued[0], SolveCallbacks(self._send, queued[1])))
                except SolverError as error:
                    self._send(error)
        finally:
            if release_licence:
                release_licence()
        os._exit(0)

    def _send(self, message: SolverResult | SolverError) -> None:
        with suppress(BrokenPipeError):  # the parent has gone, and `_listen` ends the process
            pickle.dump(message, self._answers)
            self._answers.flush()

    def _listen(self) -> None:
        """Queue each request that arrives. A None interrupts the last one."""
        try:
            with suppress(EOFError, pickle.UnpicklingError), os.fdopen(os.dup(0), "rb") as messages:
                while True:
                    request = pickle.load(messages)
                    if request is None:
                        self._interrupted.set()
                    else:
                        self._interrupted = Event()
                        self._requests.put((request, self._interrupted))
        finally:
            self._must_end.put(None)

    def _end_when_asked(self) -> None:
        """Never solve on as an orphan. A back end with a licence gets a little time to give it back."""
        self._must_end.get()
        if self._may_hold_licence:
            self._interrupted.set()
            self._requests.put(None)
            time.sleep(_RELEASE_SECONDS)
        os._exit(0)


if __name__ == "__main__":
    # Ctrl-C is for the parent, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _Worker().serve(sys.argv[1])
