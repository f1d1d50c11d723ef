"""A chain of blocks, each in a thread or a process of its own."""

import contextlib
import inspect
import logging
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from typing import Any

from bmst_stream.errors import ParameterError
from bmst_stream.transport.flowgraph.hosts import Cancelled, LocalHost, ProcessHost, Waits, name_of
from bmst_stream.transport.watch import TICK

_QUEUED_CHUNKS = 4
_PARTING_SECONDS = 2.0

_log = logging.getLogger("bmst_stream")


class Flowgraph:
    """Passes the chunks of `source`, any iterable, through `blocks` in turn.

    A block is a function of one chunk, or an object with `process(chunk)` and, if it holds anything back, `flush()`.
    What it returns goes to the next block, unless that is None or empty. A slow block slows those before it. An error
    in any block stops them all, and is raised to the caller.

    Iterate over the graph for what its last block gives, or call `run()`. With `processes`, the blocks and their
    chunks must be picklable, and afterwards `blocks` holds the copies that did the work.

    >>> list(Flowgraph([b"ab", b"", b"c"], bytes.upper, bytes.decode))
    ['AB', 'C']
    """

    def __init__(self, source: Iterable[Any], *blocks: Any, processes: bool = False) -> None:
        if not isinstance(source, Iterable) or isinstance(source, bytes | bytearray | str):
            raise ParameterError("a flowgraph's source is an iterable of chunks, such as [data]")
        for block in blocks:
            is_class = isinstance(block, type) and hasattr(block, "process")
            if is_class or not callable(getattr(block, "process", block)):
                raise ParameterError(f"{block!r} is not a block: that is a function, or an object with process()")
        self.source, self.blocks = source, [_whole_block(block) for block in blocks]
        self._host = ProcessHost if processes else LocalHost
        self._cut_short = False

    def run(self) -> list[Any]:
        """Run to the end of the source, and return the blocks."""
        for _ in self:
            pass
        return self.blocks

    def problems(self) -> list[str]:
        """What the source and the blocks lost, in sentences. After a run there are none only if nothing was."""
        found = [problem for part in (self.source, *self.blocks) for problem in _problems_of(part)]
        if self._cut_short:
            found.append("the flowgraph did not run to the end of its source, and chunks on their way were dropped")
        return found

    def __iter__(self) -> Iterator[Any]:
        run, self._cut_short = _Run(), True
        try:
            chunks = run.start(self.source)
            for place, block in enumerate(self.blocks):
                host = self._host(block)
                run.on_stop.append(host.cancel)
                chunks = run.start(self._through(place, host, chunks))
            yield from chunks
        except Cancelled:
            raise run.errors[0] from run.errors[0].__cause__
        finally:
            run.stop()
        self._cut_short = False
        for problem in self.problems():
            _log.warning("%s", problem)

    def _through(self, place: int, host: LocalHost | ProcessHost, chunks: Iterator[Any]) -> Iterator[Any]:
        with contextlib.closing(host):
            for chunk in chunks:
                yield host.process(chunk)
            rest, self.blocks[place] = host.finish()
            yield rest


def _whole_block(block: Any) -> Any:
    """The object, if given only its `process`: without its `flush()`, what it holds at the end would be lost."""
    is_method = inspect.ismethod(block) and block == getattr(block.__self__, "process", None)
    return block.__self__ if is_method else block


def _problems_of(part: Any) -> list[str]:
    # A receiver keeps them in its stats, and a ZeroMQ source in a list.
    problems = getattr(part, "problems", None) or getattr(getattr(part, "stats", None), "problems", [])
    listed = problems() if callable(problems) else problems
    return [f"{name_of(part)}: {problem}" for problem in listed] if isinstance(listed, list) else []


class _Run:
    """One run of a flowgraph: its threads, the queues between them, and the error that stopped it."""

    def __init__(self) -> None:
        self.errors: list[BaseException] = []
        self.on_stop: list[Callable[[], None]] = []
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self, chunks: Iterable[Any]) -> Iterator[Any]:
        """The same chunks, made in a thread of their own."""
        if isinstance(chunks, Waits):
            self.on_stop.append(chunks.cancel)
        link: queue.Queue = queue.Queue(_QUEUED_CHUNKS)
        # A daemon, because a source that blocks in the user's own code cannot be stopped.
        self._threads.append(threading.Thread(target=self._produce, args=(chunks, link), daemon=True))
        self._threads[-1].start()
        return self._drain(link)

    def stop(self) -> None:
        self._stopping.set()
        for cancel in self.on_stop:
            cancel()
        deadline = time.monotonic() + _PARTING_SECONDS
        for thread in reversed(self._threads):
            thread.join(max(0.0, deadline - time.monotonic()))

    def _produce(self, chunks: Iterable[Any], link: queue.Queue) -> None:
        try:
            for chunk in (chunks := iter(chunks)):
                if self._stopping.is_set():
                    return
                if chunk is not None and not _is_empty(chunk):
                    self._patiently(link.put, chunk)
            self._patiently(link.put, None)
        except BaseException as error:
            if not self._stopping.is_set():
                self.errors.append(error)
            self._stopping.set()
        finally:
            if isinstance(chunks, Generator):
                chunks.close()

    def _drain(self, link: queue.Queue) -> Iterator[Any]:
        while (chunk := self._patiently(link.get)) is not None:
            yield chunk

    def _patiently(self, action: Callable[..., Any], *arguments: Any) -> Any:
        while not self._stopping.is_set():
            with contextlib.suppress(queue.Empty, queue.Full):
                return action(*arguments, timeout=TICK)
        raise Cancelled


def _is_empty(chunk: Any) -> bool:
    return getattr(chunk, "size", None) == 0 if hasattr(chunk, "ndim") else isinstance(chunk, Sized) and not len(chunk)
