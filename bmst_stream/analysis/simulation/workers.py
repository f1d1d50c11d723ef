"""Batches run in this process or in a pool of others. Results always come back in the order asked for."""

import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from itertools import islice
from multiprocessing.connection import wait
from typing import Any

from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.simulation.experiment import Experiment
from bmst_stream.analysis.simulation.trials import run_batch
from bmst_stream.children import Child

MAX_JOBS = 1024
Batch = tuple[Experiment, float, int, int]  # the arguments of run_batch


class Workers:
    """This process alone. Subclasses hand batches to others."""

    def run(self, batch: Batch) -> Counts:
        return run_batch(*batch)

    def results(self, batches: Iterable[Batch]) -> Generator[Counts, None, None]:
        for batch in batches:
            yield self.run(batch)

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
    """Worker processes, started only once the work has proved worth their start-up."""

    alone_seconds = 0.3

    def __init__(self, jobs: int) -> None:
        self._jobs, self._spent = jobs, 0.0
        self._idle: list[Child] = []
        self._running: dict[Any, Future] = {}  # by child
        self._queue: deque[tuple[Future, Batch]] = deque()

    def _count(self) -> int:
        return self._jobs

    def results(self, batches: Iterable[Batch]) -> Generator[Counts, None, None]:
        batches = iter(batches)
        # The first batch also fills the kernel cache, so that the workers do not all compile.
        while self._spent <= self.alone_seconds and (batch := next(batches, None)):
            began = time.perf_counter()
            counts = self.run(batch)
            self._spent += time.perf_counter() - began
            yield counts
        yield from super().results(batches)

    def _submit(self, batch: Batch) -> Future:
        self._queue.append((Future(), batch))
        return self._queue[-1][0]

    def _wait(self, future: Future) -> Counts:
        self._hand_out()
        while not future.done():
            ready: list[Any] = wait(list(self._running))
            for child in ready:
                self._collect(child)
            self._hand_out()
        return future.result()

    def _collect(self, child: Child) -> None:
        try:
            counts = child.answer()
        except Exception:
            self.close()  # a later run starts with new workers
            raise
        self._idle.append(child)
        self._running.pop(child).set_result(counts)

    def _hand_out(self) -> None:
        while self._queue and len(self._running) < self._jobs:
            future, batch = self._queue.popleft()
            if future.set_running_or_notify_cancel():
                child = self._idle.pop() if self._idle else Child("a worker", Workers())
                self._running[child] = future
                child.ask("run", batch)

    def close(self) -> None:
        for child in {*self._idle, *self._running}:
            child.close(patience=0)
        self._idle.clear()
        self._running.clear()
