"""The scheduler's side of a block that holds items back: it feeds a job, and flushes it when the input ends.

GNU Radio ends a block that asks for input which will never come, without a last call. So a worker never asks for
any. It takes the "done" that a block sends to its listeners as it ends, and ends only once its own output has left.
"""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pmt
from gnuradio import gr

from gr_bmst.runtime.guard import WORK_DONE, Guard
from gr_bmst.runtime.lifetime import Kept

# A message sink may end on its sender's "done" without a look at a message that came just before.
_MESSAGE_GRACE = 0.02
_SYSTEM_PORT = pmt.intern("system")
STOPPED_EARLY = "the flowgraph stopped in mid-stream, so any data that this block held is lost unless it runs on"


class Job(Protocol):
    """What a worker asks of the block that it serves."""

    _input_tags: tuple[str, ...]
    _chunk_items: int

    def _take_tag(self, key: str, value: Any) -> None: ...
    def _holds_data(self) -> bool: ...
    def _lose_input(self, problem: str, count: int) -> None: ...
    def _process(self, chunk: Any) -> None: ...
    def _idle(self, seconds: float) -> None: ...
    def _flush(self) -> None: ...


class Worker(Kept, gr.basic_block):
    """Runs a job in the scheduler's thread, and queues its output until there is room for it."""

    def __init__(self, job: Job, guard: Guard, in_sig: list[type], out_type: type) -> None:
        super().__init__(guard.name, in_sig, [out_type])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._job, self._guard = job, guard
        self._waiting: deque[tuple[np.ndarray, dict[str, Any] | None]] = deque()
        self.ended = self._flushed = self._has_published = False
        self._busy_at = time.monotonic()
        self.stopped_early = self.mid_stream = False
        self._senders_done = 0
        # In place of GNU Radio's own handler, which would end this block with the first of its senders.
        self.set_msg_handler(_SYSTEM_PORT, self.note_done)

    @property
    def output_waits(self) -> bool:
        return bool(self._waiting)

    def start(self) -> bool:
        # No block is running yet, so any "done" is left from an earlier run.
        while self.nmsgs(_SYSTEM_PORT):
            self.delete_head_nowait(_SYSTEM_PORT)
        self._senders_done, self.stopped_early = 0, False
        return super().start()

    def stop(self) -> bool:
        holds_data = self._unread() > 0 or self._job._holds_data()
        self.stopped_early = holds_data and not self._guard.failed
        if self.stopped_early:
            self._guard.tell(STOPPED_EARLY)
        return super().stop()

    def note_done(self, message: Any) -> None:
        self._senders_done += 1

    def emit(self, items: np.ndarray, tags: dict[str, Any] | None = None) -> None:
        """Queue items for the output, with these tags on the first."""
        if len(items):
            self._waiting.append((items, tags))

    def tag_last(self, tags: dict[str, Any]) -> None:
        """Tag the last item so far, unless it has left already."""
        if self._waiting:
            items, first_tags = self._waiting.pop()
            self.emit(items[:-1], first_tags)
            self.emit(items[-1:], tags if len(items) > 1 else (first_tags or {}) | tags)

    def publish(self, port: str, message: Any) -> None:
        self.message_port_pub(pmt.intern(port), message)
        self._has_published = True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs

    def general_work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        return self._guard.run(self._step, input_items, output_items[0])

    def _feed(self, inputs: Sequence[np.ndarray]) -> None:
        """Hand the job its input, or else call `_rest` or `_finish`."""
        raise NotImplementedError

    def _unread(self) -> int:
        """Items or messages that have come, and that the job has not yet seen."""
        raise NotImplementedError

    def _step(self, inputs: Sequence[np.ndarray], out: np.ndarray) -> int:
        # No input is taken while output waits, which bounds the queue and passes back pressure upstream.
        if not self._waiting and not self._flushed:
            self.ended = False
            self._feed(inputs)
        if self._waiting or not self._flushed:
            return self._drain(out)
        if self._has_published:
            time.sleep(_MESSAGE_GRACE)
        self.ended, self._flushed = True, False  # the flowgraph may be run again
        return WORK_DONE

    def _take(self, chunk: Any) -> None:
        self.mid_stream = True
        self._job._process(chunk)
        self._busy_at = time.monotonic()

    def _rest(self) -> float:
        idle = time.monotonic() - self._busy_at
        self._job._idle(idle)
        return idle

    def _finish(self) -> None:
        self._job._flush()
        self._flushed, self.mid_stream = True, False

    def _drain(self, out: np.ndarray) -> int:
        count = 0
        while self._waiting and count < len(out):
            items, tags = self._waiting.popleft()
            for key, value in (tags or {}).items():
                self.add_item_tag(0, self.nitems_written(0) + count, pmt.intern(key), value)
            size = min(len(items), len(out) - count)
            out[count : count + size] = items[:size]
            count += size
            if size < len(items):
                self._waiting.appendleft((items[size:], None))
        return count
