"""Objects that work in child processes: a simulation's workers, and the blocks of a flowgraph.

The standard pools will not do: one hangs when a worker is killed, and the other cannot stop a running one.
loky can do both, but takes about ten times as much processor time for each call.
"""

import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
import traceback
from collections.abc import Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any

from bmst_stream.errors import BmstError, ParameterError

_PARTING_SECONDS = 0.5


class Child:
    """A copy of `served` in a process of its own, whose methods are called through a pipe.

    The child ignores Ctrl-C, calls `served.close()` as it ends, and never outlives this process. Only our own
    child is at the other end of the pipe, so what comes through it is safe to unpickle.
    """

    def __init__(self, name: str, served: Any) -> None:
        self._name = name
        try:
            pickled = pickle.dumps(served)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise ParameterError(f"{name} cannot be sent to a process: {error}") from None
        # Forking would copy the locks of this process's other threads.
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(pickled, theirs), daemon=True)
        with _interrupts_held(), theirs:
            self._process.start()

    def fileno(self) -> int:
        """Lets `multiprocessing.connection.wait` wait for an answer from any of several children."""
        return self._pipe.fileno()

    def ask(self, method: str, *arguments: Any) -> None:
        # If the child has failed already, its answer says why.
        with contextlib.suppress(ConnectionError):
            self._pipe.send((method, arguments))

    def answer(self) -> Any:
        """Wait for what the method returns, or raise what it raised."""
        try:
            result, trace = self._pipe.recv()
        except (EOFError, ConnectionError):
            self._process.join(_PARTING_SECONDS)
            raise BmstError(f"the process of {self._name} died, with status {self._process.exitcode}") from None
        if trace:
            raise result from BmstError(f"in the process of {self._name}:\n{trace}")
        return result

    def interrupt(self) -> None:
        """From any thread: end the call that is running, and the child with it."""
        self._process.terminate()

    def close(self, patience: float = _PARTING_SECONDS) -> None:
        self._pipe.close()
        self._process.join(patience)
        self._process.kill()
        self._process.join()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Children inherit the mask, so Ctrl-C cannot draw a traceback from one that is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pickled: bytes, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt, EOFError, ConnectionError):
        try:
            with contextlib.closing(pickle.loads(pickled)) as served:
                while True:
                    method, arguments = pipe.recv()
                    pipe.send((getattr(served, method)(*arguments), None))
        except Exception as error:
            pipe.send((_portable(error), traceback.format_exc()))


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return BmstError(repr(error))
