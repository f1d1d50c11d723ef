"""The user's side of a block that holds items back: its ports, its problems and its status."""

import contextlib
import time
import weakref
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from gr_bmst.runtime.guard import Guard
from gr_bmst.runtime.inputs import GATE_PORT, MessageWorker, StreamWorker
from gr_bmst.runtime.status import as_pmt
from gr_bmst.runtime.worker import STOPPED_EARLY, Worker

PDUS, STATUS = "pdus", "status"
_STATUS_SECONDS = 1.0
# A call into Python costs as much as decoding some thousand symbols, and GNU Radio's own buffers hold 16384.
BUFFER_ITEMS = 1 << 18


def _signature(item: type | None) -> Any:
    return gr.io_signature(0, 0, 0) if item is None else gr.io_signature(1, 1, np.dtype(item).itemsize)


def _take_apart(block: Any, message_edges: list[tuple[Any, ...]]) -> None:
    """A hierarchical block with a message port owns itself, so it and its buffers would never be freed."""
    for edge in message_edges:
        # An edge from the block's own input is removed, and then found to have no subscription.
        with contextlib.suppress(RuntimeError):
            block.primitive_msg_disconnect(*edge)
    block.disconnect_all()


class Block(gr.hier_block2):
    """A block that holds items back, and sends them when its input ends. Subclasses give `_process` and `_flush`.

    With no `in_type` the input is PDUs. With no `out_type` there is no output stream. `buffers`
    keeps the block's buffers down to about so many items.
    """

    _input_tags: tuple[str, ...] = ()  # the keys that `_take_tag` is given, in this order where several meet
    _chunk_items = BUFFER_ITEMS  # the most that `_process` is given at once

    def __init__(self, name: str, in_type: type | None, out_type: type | None, buffers: int | None = None) -> None:
        super().__init__(name, _signature(in_type), _signature(out_type))
        self._guard = Guard(name)
        self._message_edges: list[tuple[Any, ...]] = []
        weakref.finalize(self, _take_apart, self._impl, self._message_edges).atexit = False
        self._worker: Worker
        if in_type is None:
            self._worker = MessageWorker(self, self._guard, PDUS, out_type or np.uint8)
            self.message_port_register_hier_in(PDUS)
            self._connect_messages(self, self._worker, PDUS)
        else:
            gate = blocks.copy(np.dtype(in_type).itemsize)
            if buffers is not None:
                gate.set_max_output_buffer(0, buffers)
            elif in_type is not np.uint8:
                gate.set_min_output_buffer(0, BUFFER_ITEMS)
            self._worker = StreamWorker(self, self._guard, gate, in_type, out_type or np.uint8)
            self.connect(self, gate, self._worker)
            self._connect_messages(gate, self._worker, GATE_PORT)
        if buffers is None:
            self._worker.set_min_output_buffer(0, BUFFER_ITEMS)
        else:
            self._worker.set_max_output_buffer(0, buffers)
        # The scheduler calls a block that has no input waiting only if that block has an output.
        self.connect(self._worker, blocks.null_sink(1) if out_type is None else self)

    @property
    def ended(self) -> bool:
        """Whether the input ended and all the output has left, as against the flowgraph being stopped."""
        return self._worker.ended

    def problems(self) -> list[str]:
        """What went wrong, in sentences. Each was also logged."""
        return self._guard.problems() + [STOPPED_EARLY] * self._worker.stopped_early

    def _add_message_output(self, port: str) -> None:
        self._worker.message_port_register_out(pmt.intern(port))
        self.message_port_register_hier_out(port)
        self._connect_messages(self._worker, self, port)

    def _connect_messages(self, sender: Any, listener: Any, port: str) -> None:
        ends = (sender.to_basic_block(), port, listener.to_basic_block(), port)
        self.primitive_msg_connect(*ends)
        self._message_edges.append(ends)

    def _holds_data(self) -> bool:
        """Whether some input so far has not yet led to all its output."""
        return self._worker.mid_stream or self._worker.output_waits

    def _lose_input(self, problem: str, count: int = 1) -> None:
        self._guard.complain(problem, count)

    def _take_tag(self, key: str, value: Any) -> None:
        """The next item of the input has this tag."""

    def _process(self, chunk: Any) -> None:
        raise NotImplementedError

    def _idle(self, seconds: float) -> None:
        """No input has come for so long."""

    def _flush(self) -> None:
        raise NotImplementedError


class ReportingBlock(Block):
    """Sends its report from the port `status`: each second in which input came, and at the end."""

    def __init__(self, name: str, in_type: type, out_type: type | None) -> None:
        super().__init__(name, in_type, out_type)
        self._add_message_output(STATUS)
        self._reported_at, self._has_news = time.monotonic(), False

    def report(self) -> dict[str, Any]:
        raise NotImplementedError

    def _idle(self, seconds: float) -> None:
        self._report_if_due()

    def _progressed(self) -> None:
        self._has_news = True
        self._report_if_due()

    def _report_if_due(self) -> None:
        if self._has_news and time.monotonic() >= self._reported_at + _STATUS_SECONDS:
            self._send_report(final=False)

    def _send_report(self, final: bool) -> None:
        report = {**self.report(), "final": final}
        if not final:
            report.pop("lost_ranges", None)  # may be thousands long
        self._worker.publish(STATUS, as_pmt(report))
        self._reported_at, self._has_news = time.monotonic(), False
