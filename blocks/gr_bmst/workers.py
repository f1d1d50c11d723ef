"""The scheduler's side of a block that holds items back: it feeds a job, and flushes it when the input ends.

GNU Radio ends a block that asks for input which will never come, without a last call. So a worker never asks for
any. It looks for itself whether the block before it has finished, and ends only once its own output has left.
"""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pmt
from gnuradio import gr

from gr_bmst.guard import WORK_DONE, Guard
from gr_bmst.lifetime import Kept

_SHORTEST_NAP, _LONGEST_NAP = 5e-4, 5e-3
# A message sink may end on its sender's "done" without a look at a message that came just before.
_MESSAGE_GRACE = 0.02


class Job(Protocol):
    def _process(self, chunk: Any) -> None: ...
    def _idle(self, seconds: float) -> None: ...
    def _flush(self) -> None: ...


class Worker(Kept, gr.basic_block):
    def __init__(self, job: Job, guard: Guard, in_sig: list[type], out_type: type) -> None:
        super().__init__(guard.name, in_sig, [out_type])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._job, self._guard = job, guard
        self._waiting: deque[tuple[np.ndarray, dict[str, Any] | None]] = deque()
        self.ended = self._flushed = self._has_published = False
        self._busy_at = time.monotonic()

    def emit(self, items: np.ndarray, tags: dict[str, Any] | None = None) -> None:
        """Queue items for the output, with these tags on the first."""
        if len(items):
            self._waiting.append((items, tags))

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
        self._job._process(chunk)
        self._busy_at = time.monotonic()

    def _rest(self) -> float:
        idle = time.monotonic() - self._busy_at
        self._job._idle(idle)
        return idle

    def _finish(self) -> None:
        self._job._flush()
        self._flushed = True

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


class StreamWorker(Worker):
    """Reads from `gate`, a stock block that ends when the stream does, and that can be asked whether it has."""

    def __init__(self, job: Job, guard: Guard, gate: Any, in_type: type, out_type: type) -> None:
        super().__init__(job, guard, [in_type], out_type)
        self._gate, self._gate_was_done = gate, False

    def _feed(self, inputs: Sequence[np.ndarray]) -> None:
        if count := len(inputs[0]):
            # A copy, since the ring buffer is overwritten once consumed.
            self._take(inputs[0].copy())
            self.consume(0, count)
        elif self._gate_was_done:
            self._gate_was_done = False
            self._finish()
        elif self._gate.detail().done():
            # Its last items may have come since this call's input was counted, so look once more.
            self._gate_was_done = True
        else:
            idle = self._rest()
            if not self._waiting:
                time.sleep(min(max(idle / 2, _SHORTEST_NAP), _LONGEST_NAP))


class MessageWorker(Worker):
    """Reads messages, until a block that sends them ends."""

    def __init__(self, job: Job, guard: Guard, port: str, out_type: type) -> None:
        super().__init__(job, guard, [], out_type)
        self._port = pmt.intern(port)
        self._messages: deque[Any] = deque()
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.accept)
        if hasattr(self.gateway, "set_blkd_input_timer_value"):
            self.set_blkd_input_timer_value(round(1000 * _LONGEST_NAP))

    def accept(self, message: Any) -> None:
        self._messages.append(message)

    def _feed(self, inputs: Sequence[np.ndarray]) -> None:
        # Once the sender has ended, a call that returns nothing is the last: go on until there is output.
        ending = self.finished()
        while ending and self.nmsgs(self._port):
            self.accept(self.delete_head_nowait(self._port))
        while self._messages and not self._waiting:
            self._take(self._messages.popleft())
        if self._waiting:
            return
        if ending:
            self._finish()
        else:
            self._rest()
