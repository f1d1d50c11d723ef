"""Batches run in this process or in a pool of others. Results always come back in the order asked for."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future
from itertools import islice
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.simulation.experiment import Experiment
from bmst_stream.analysis.simulation.trials import run_batch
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
        raise NotImplementedError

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
    """Worker processes, started only once the work has proved worth their start-up.

    The standard pools will not do: one hangs when a worker is killed, and the other cannot stop a running one.
    """

    alone_seconds = 0.3

    def __init__(self, jobs: int) -> None:
        self._jobs, self._spent = jobs, 0.0
        self._processes: dict[Any, BaseProcess] = {}  # by connection, as is the next
        self._running: dict[Any, Future] = {}
        self._queue: deque[tuple[Future, Batch]] = deque()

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
        except (EOFError, ConnectionError):
            raise BmstError("a worker process died before its work was done: killed, or out of memory?") from None

    def _submit(self, batch: Batch) -> Future:
        self._queue.append((Future(), batch))
        return self._queue[-1][0]

    def _wait(self, future: Future) -> Counts:
        self._hand_out()
        while not future.done():
            ready: list[Any] = wait(list(self._running))
            for connection in ready:
                result, finished = connection.recv(), self._running.pop(connection)
                (finished.set_exception if isinstance(result, Exception) else finished.set_result)(result)
            self._hand_out()
        return future.result()

    def _hand_out(self) -> None:
        while self._queue and len(self._running) < self._jobs:
            future, batch = self._queue.popleft()
            if future.set_running_or_notify_cancel():
                idle = next((end for end in self._processes if end not in self._running), None) or self._start()
                idle.send(batch)
                self._running[idle] = future

    def _start(self) -> Any:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_work, args=(theirs,), daemon=True)
        with _interrupts_held(), theirs:
            process.start()
            self._processes[ours] = process
        return ours

    def close(self) -> None:
        while self._processes:
            connection, process = self._processes.popitem()
            process.kill()
            process.join()
            connection.close()
        self._running.clear()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C cannot draw a traceback from one that is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _work(connection: Any) -> None:
    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            batch = connection.recv()
            try:
                result: Counts | Exception = run_batch(*batch)
            except Exception as error:
                result = error
            connection.send(result)
