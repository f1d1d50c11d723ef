"""The tx stage for a signal that stops when the input does."""

import time
from collections import deque

import numpy as np

from bmst_stream.link.transmitter import Transmitter
from bmst_stream.stages.tx.stage import TxStage
from bmst_stream.transport.reading.payload import Payload
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.writing.signals import SignalWriter

_RECHECK_SECONDS = 0.005
_LATE_SECONDS = 0.05


class BurstTxStage(TxStage):
    """Sends each layer once it is full, and ends the frame early when a byte has waited for `max_latency` seconds."""

    def __init__(
        self,
        transmitter: Transmitter,
        payload: Payload,
        writer: SignalWriter,
        watch: Watch,
        rate: float | None,
        max_latency: float,
    ) -> None:
        super().__init__(transmitter, payload, writer, watch, rate)
        self._max_latency = max_latency
        self._window_bytes = (self._code.default_delay + 1 + transmitter.spread) * self._layer_bytes
        self._in_window: deque[tuple[int, int]] = deque()  # the end and the time of each piece a receiver may hold
        self._backlog = 0

    def _send_input(self) -> None:
        while True:
            # Packets that may be dropped should wait at the input, where their age is known.
            if self._payload.perishable and self._reader_pace.reader_has_begun:
                self._reader_pace.await_room()
            data = self._read_until(0)
            self._feed(memoryview(self._await_input() if data is None else data))

    def _await_input(self) -> bytes:
        """A frame is ended early only here, while no input waits."""
        while (data := self._read_until(deadline := self._deadline())) is None:
            assert deadline is not None
            if (data := self._await_reader(deadline)) is not None:
                break
            self._ended_early += 1
            self._send_rest(self._transmitter.end_frame())
            self._writer.pause()
        if self._timetable:
            self._timetable.forgive(self._offset)
        return data

    def _await_reader(self, deadline: float) -> bytes | None:
        """An early end behind signal that still waits would only lengthen the queue. Returns any input that comes."""
        while waiting := self._writer.output.backlog():
            # A reader that takes nothing at all is still starting.
            if waiting < self._backlog and time.monotonic() > deadline + _LATE_SECONDS:
                self._watch.once("--max-latency cannot be held: the reader takes the signal too slowly for it")
            self._backlog = waiting
            if (data := self._read_until(time.monotonic() + _RECHECK_SECONDS)) is not None:
                return data
        self._backlog = 0
        return None

    def _deadline(self) -> float | None:
        if not (self._in_window and self._transmitter.holding):
            self._in_window.clear()
            return None
        return self._in_window[0][1] / 1e9 + self._max_latency

    def _feed(self, data: memoryview) -> None:
        arrived, timetable = time.monotonic_ns(), self._timetable
        while data:
            size = min(len(data), self._most_layers * self._layer_bytes)
            if timetable:
                least = min(size, self._transmitter.room + (self._step_layers - 1) * self._layer_bytes)
                size = min(size, timetable.wait_for(self._offset + least) - self._offset)
            bits, data = self._encode(data[:size]), data[size:]
            self._in_window.append((self._offset, timetable.due(self._offset) if timetable else arrived))
            while self._in_window[0][0] <= self._offset - self._window_bytes:
                self._in_window.popleft()
            if timetable:
                layers = self._transmitter.last_layers()
                self._send(bits, [start for start, _ in layers], [timetable.due(end) for _, end in layers])
            else:
                self._send(bits, [self._position], [arrived])
            self._watch.tick()

    def _send_rest(self, bits: np.ndarray) -> None:
        """The frame's last data layer has been due since its last byte came, and its tail is due now."""
        if self._in_window and (layers := self._transmitter.last_layers()):
            tail = layers[-1][0] + self._code.n
            self._send(bits, [self._position, tail], [self._in_window[-1][1], time.monotonic_ns()])
        else:
            super()._send_rest(bits)
        self._in_window.clear()
