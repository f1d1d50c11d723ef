"""Where a flowgraph's block runs: in this process, or in a child."""

import contextlib
import multiprocessing
import pickle
import signal
import traceback
from multiprocessing.connection import Connection
from typing import Any

from bmst_stream.errors import BmstError, ParameterError

_PARTING_SECONDS = 0.5


class Cancelled(Exception):
    """The flowgraph is stopping."""


class Waits:
    """A source or a block of ours that may wait for a peer, and holds a socket."""

    cancelled = False

    def cancel(self) -> None:
        """From any thread: make the wait end with Cancelled."""
        self.cancelled = True

    def close(self) -> None:
        """Let go of the socket, without ending the stream."""

    def _check(self) -> None:
        if self.cancelled:
            raise Cancelled


class LocalHost:
    def __init__(self, block: Any) -> None:
        self.block = block
        self.process = getattr(block, "process", block)

    def flush(self) -> Any:
        return self.block.flush() if hasattr(self.block, "flush") else None

    def cancel(self) -> None:
        if isinstance(self.block, Waits):
            self.block.cancel()

    def close(self) -> None:
        if isinstance(self.block, Waits):
            self.block.close()


class ProcessHost:
    """Only our own child is at the other end of the pipe, so what comes through it is safe to unpickle."""

    def __init__(self, block: Any) -> None:
        self.block = block
        self._name = getattr(block, "__name__", type(block).__name__)
        try:
            pickled = pickle.dumps(block)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise ParameterError(f"the block {self._name} cannot be sent to a process: {error}") from None
        # Forking would copy the locks of this process's other threads.
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._child = context.Process(target=_serve, args=(pickled, theirs), daemon=True)
        with theirs:
            self._child.start()

    def process(self, chunk: Any) -> Any:
        return self._ask(chunk)

    def flush(self) -> Any:
        rest, self.block = self._ask(None)
        return rest

    def cancel(self) -> None:
        self._child.terminate()

    def close(self) -> None:
        self._pipe.close()
        self._child.join(_PARTING_SECONDS)
        self._child.kill()
        self._child.join()

    def _ask(self, chunk: Any) -> Any:
        try:
            # If the child has failed already, its answer says why.
            with contextlib.suppress(BrokenPipeError):
                self._pipe.send(chunk)
            answer, trace = self._pipe.recv()
        except (EOFError, ConnectionError):
            self._child.join(_PARTING_SECONDS)
            raise BmstError(f"the process of the block {self._name} died, with status {self._child.exitcode}") from None
        if trace:
            raise answer from BmstError(f"in the process of the block {self._name}:\n{trace}")
        return answer


def _serve(pickled: bytes, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt, EOFError, ConnectionError):
        try:
            with contextlib.closing(LocalHost(pickle.loads(pickled))) as host:
                while (chunk := pipe.recv()) is not None:
                    pipe.send((host.process(chunk), None))
                pipe.send(((host.flush(), host.block), None))
        except Exception as error:
            pipe.send((_portable(error), traceback.format_exc()))


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return BmstError(repr(error))
