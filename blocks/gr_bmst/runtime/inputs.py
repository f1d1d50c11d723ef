"""The two kinds of worker: one reads a stream, and the other messages."""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from gr_bmst.runtime.guard import Guard
from gr_bmst.runtime.senders import count_senders
from gr_bmst.runtime.worker import Job, Worker

GATE_PORT = "end"
_SHORTEST_NAP, _LONGEST_NAP = 5e-4, 5e-3


class StreamWorker(Worker):
    """Reads from `gate`, a stock block that ends when the stream does.

    The gate gets a message port that carries nothing. Listening to it brings the gate's "done".
    """

    def __init__(self, job: Job, guard: Guard, gate: Any, in_type: type, out_type: type) -> None:
        super().__init__(job, guard, [in_type], out_type)
        self._gate = gate
        self._unread_at_stop = 0
        gate.message_port_register_out(pmt.intern(GATE_PORT))
        self.message_port_register_in(pmt.intern(GATE_PORT))

    def start(self) -> bool:
        # Starting again, as `unlock()` does, makes new buffers in some releases of GNU Radio.
        if self._unread_at_stop and not self._unread():
            self._job._lose_input("input items were dropped as the flowgraph restarted, at least", self._unread_at_stop)
        return super().start()

    def stop(self) -> bool:
        self._unread_at_stop = self._unread()
        return super().stop()

    def _unread(self) -> int:
        return self._gate.nitems_written(0) - self.nitems_read(0)

    def _feed(self, inputs: Sequence[np.ndarray]) -> None:
        # Messages are handled before the input is counted, so after "done" no item can be missed.
        if len(inputs[0]):
            count = self._take_tags(min(len(inputs[0]), self._job._chunk_items))
            # A copy, since the ring buffer is overwritten once consumed.
            self._take(inputs[0][:count].copy())
            self.consume(0, count)
        elif self._senders_done:
            self._finish()
        else:
            idle = self._rest()
            if not self._waiting:
                time.sleep(min(max(idle / 2, _SHORTEST_NAP), _LONGEST_NAP))

    def _take_tags(self, count: int) -> int:
        """Hand over the tags of the next item. Returns how many of `count` items come before any further tag."""
        first = self.nitems_read(0)
        for key in self._job._input_tags:
            for tag in self.get_tags_in_window(0, 0, count, pmt.intern(key)):
                if tag.offset == first:
                    self._job._take_tag(key, tag.value)
                else:
                    count = min(count, tag.offset - first)
        return count


class MessageWorker(Worker):
    """Reads messages, until every block that sends them has ended."""

    def __init__(self, job: Job, guard: Guard, port: str, out_type: type) -> None:
        super().__init__(job, guard, [], out_type)
        self._port = pmt.intern(port)
        self._messages: deque[Any] = deque()
        self._senders = 1
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.accept)
        if hasattr(self.gateway, "set_blkd_input_timer_value"):
            self.set_blkd_input_timer_value(round(1000 * _LONGEST_NAP))

    def accept(self, message: Any) -> None:
        self._messages.append(message)

    def note_done(self, message: Any) -> None:
        super().note_done(message)
        self._senders = count_senders(self, str(self._port))

    def _unread(self) -> int:
        return len(self._messages) + self.nmsgs(self._port)

    def _feed(self, inputs: Sequence[np.ndarray]) -> None:
        # Some PDUs leave nothing to send, so go on until there is output.
        while self._messages and not self._waiting:
            self._take(self._messages.popleft())
        if self._waiting or self._unread():
            return
        if self._senders_done >= max(self._senders, 1):
            self._finish()
        else:
            self._rest()
