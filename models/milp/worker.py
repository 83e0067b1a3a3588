"""The solver process. It reads pickled requests from standard input, and writes results to standard output."""

import os
import pickle
import signal
import sys
from importlib import import_module
from queue import SimpleQueue
from threading import Event, Thread

from phosplan.models.core.errors import SolverError
from phosplan.models.milp.messages import SolveCallbacks, SolveRequest, SolverResult


def serve(backend_name: str) -> None:
    """Solve one request after another with this back end, until the parent process goes away."""
    # Ctrl-C is for the parent, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a solver's banner must not land among the answers

    def send(message: SolverResult | SolverError) -> None:
        pickle.dump(message, answers)
        answers.flush()

    requests: SimpleQueue[tuple[SolveRequest, Event]] = SimpleQueue()
    Thread(target=_listen, args=(requests,), daemon=True).start()
    backend = import_module(f"phosplan.models.milp.{backend_name}")
    while True:
        request, interrupted = requests.get()
        try:
            send(backend.solve(request, SolveCallbacks(send, interrupted)))
        except SolverError as error:
            send(error)


def _listen(requests: SimpleQueue[tuple[SolveRequest, Event]]) -> None:
    """Queue each request that arrives. A None interrupts the last one."""
    interrupted = Event()
    with os.fdopen(os.dup(0), "rb") as messages:
        try:
            while True:
                request = pickle.load(messages)
                if request is None:
                    interrupted.set()
                else:
                    interrupted = Event()
                    requests.put((request, interrupted))
        finally:
            # The parent has gone, perhaps killed: never solve on as an orphan.
            os._exit(0)


if __name__ == "__main__":
    serve(sys.argv[1])
