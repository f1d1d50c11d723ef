"""Batches run in this process or in a pool of others. Results always come back in the order asked for."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from multiprocessing.connection import Connection
from typing import Any

from bmst_stream.analysis.counts import Counts
from bmst_stream.analysis.experiment import Experiment
from bmst_stream.analysis.trials import run_batch
from bmst_stream.errors import BmstError

MAX_JOBS = 1024
Batch = tuple[Experiment, float, int, int]  # the arguments of run_batch


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """This process alone. Subclasses hand batches to others."""

    def results(self, batches: Iterable[Batch]) -> Generator[Counts, None, None]:
        for batch in batches:
            yield run_batch(*batch)

    def close(self) -> None:
        pass


class Dispatcher(Workers):
    """Keeps a few batches ahead of the one awaited. Those left over when a point stops are dropped."""

    def _count(self) -> int:
        raise NotImplementedError

    def _submit(self, batch: Batch) -> Any:
        raise NotImplementedError

    def _wait(self, future: Any) -> Counts:
        return future.result()

    def results(self, batches: Iterable[Batch]) -> Generator[Counts, None, None]:
        batches, pending = iter(batches), deque[Any]()
        try:
            while True:
                pending.extend(map(self._submit, islice(batches, max(0, 3 * self._count() - len(pending)))))
                if not pending:
                    return
                yield self._wait(pending[0])
                pending.popleft()
        finally:
            for future in pending:
                future.cancel()


class Pool(Dispatcher):
    """Worker processes, started only once the work has proved worth their start-up."""

    alone_seconds = 0.3

    def __init__(self, jobs: int) -> None:
        self._jobs, self._spent = jobs, 0.0
        self._executor: ProcessPoolExecutor | None = None

    def _count(self) -> int:
        return self._jobs

    def results(self, batches: Iterable[Batch]) -> Generator[Counts, None, None]:
        batches = iter(batches)
        # The first batch also fills the kernel cache, so that the workers do not all compile.
        while self._spent <= self.alone_seconds and (batch := next(batches, None)):
            began = time.perf_counter()
            counts = run_batch(*batch)
            self._spent += time.perf_counter() - began
            yield counts
        try:
            yield from super().results(batches)
        except BrokenProcessPool:
            raise BmstError(
                "a worker process died before its work was done: was it killed, or out of memory?"
            ) from None

    def _submit(self, batch: Batch) -> Any:
        if self._executor is None:
            context = multiprocessing.get_context("spawn")
            self._lifeline = context.Pipe(duplex=False)
            self._executor = ProcessPoolExecutor(self._jobs, context, _start_worker, (self._lifeline[0],))
        with _interrupts_held():
            return self._executor.submit(run_batch, *batch)

    def close(self) -> None:
        if self._executor is not None:
            with _interrupts_held():
                self._executor.shutdown(wait=False, cancel_futures=True)
                for end in self._lifeline:
                    end.close()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C cannot draw a traceback from one that is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(lifeline: Connection) -> None:
    def leave_with_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
