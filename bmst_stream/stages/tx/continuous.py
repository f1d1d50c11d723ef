"""The tx stage for a radio that wants samples without a pause."""

import time

import numpy as np

from bmst_stream.stages.tx.pacing import Timetable
from bmst_stream.stages.tx.stage import TxStage

_UNPACED_FILL_SECONDS = 0.01  # between layers of fill, where nothing sets a pace


class ContinuousTxStage(TxStage):
    """Sends layers as the rate or the reader calls for them: with the input that is there, and otherwise with fill."""

    _waiting = memoryview(b"")  # input that has been read, and not yet sent
    _input_ended = False
    _layers_sent = 0

    def _send_input(self) -> None:
        output = self._writer.output
        while not self._input_ended:
            if self._timetable:
                self._send_layers(self._await_layers(self._timetable))
            elif output.stored or output.lossy:
                self._send_unpaced()
            else:
                self._send_layers(self._reader_pace.await_layers())
            self._watch.tick()

    def _await_layers(self, timetable: Timetable) -> int:
        """Wait until a step's layers are due, and return how many are due by then."""
        if timetable.far_behind and not self._input_comes(deadline=0):
            # To make up the time with fill would only fill the queues, and keep the next input waiting.
            timetable.forgive(self._offset_on_timetable(self._layers_sent))
        reached = timetable.wait_for(self._offset_on_timetable(self._layers_sent + self._step_layers))
        overdue = (reached - self._offset_on_timetable(self._layers_sent)) // self._layer_bytes
        return max(self._step_layers, min(overdue, self._most_layers))

    def _offset_on_timetable(self, layers: int) -> int:
        """Fill takes as much time as data does."""
        return layers * self._transmitter.layout.frame_bytes // self._code.length

    def _send_unpaced(self) -> None:
        """A file or a publisher takes all that it is given, so fill at full speed would soon swamp a disk."""
        if self._input_comes(time.monotonic() + _UNPACED_FILL_SECONDS):
            self._send_layers(min(1 + len(self._waiting) // self._layer_bytes, self._most_layers))
        elif not self._input_ended:
            self._watch.once(f"{self._writer.output.name} sets no pace for --continuous: give --rate")
            self._send_layers(1)

    def _send_layers(self, count: int) -> None:
        bits = self._encode(self._take(self._transmitter.room + (count - 1) * self._layer_bytes))
        marks = [start for start, _ in self._transmitter.last_layers()]
        if len(marks) < count and not self._input_ended:
            missing, start = count - len(marks), self._position + len(bits)
            marks += range(start, start + missing * self._code.n, self._code.n)
            bits = np.concatenate([bits, self._transmitter.fill(missing)])
        self._send(bits, marks, self._times_of_next(len(marks)))
        self._layers_sent += len(marks)

    def _times_of_next(self, count: int) -> list[int]:
        if not self._timetable:
            return [time.monotonic_ns()] * count
        ends = range(self._layers_sent + 1, self._layers_sent + count + 1)
        return [self._timetable.due(self._offset_on_timetable(end)) for end in ends]

    def _take(self, most: int) -> bytes:
        """The input that is there now."""
        taken = b""
        while (room := most - len(taken)) and self._input_comes(deadline=0):
            taken, self._waiting = taken + self._waiting[:room], self._waiting[room:]
        return taken

    def _input_comes(self, deadline: float) -> bool:
        if not (self._waiting or self._input_ended):
            try:
                self._waiting = memoryview(self._read_until(deadline) or b"")
            except EOFError:
                self._input_ended = True
        return bool(self._waiting)
