"""The rx stage: a signal in, decoded layers out."""

import time
import warnings

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.errors import StreamError
from bmst_stream.formats.messages import Signal
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.receiver import Receiver
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.link.transmitter import Transmitter
from bmst_stream.stages.diagnosis import diagnose
from bmst_stream.stages.reports import RxReport
from bmst_stream.stages.stage import Stage
from bmst_stream.transport.reading.reader import Reader
from bmst_stream.transport.reading.samples import HEAD_BYTES, SampleReader
from bmst_stream.transport.writing.layers import LayerWriter

_LONGEST_SKIP = 1 << 32  # the receiver searches anew after any long gap, and its positions must not overflow


class RxStage(Stage):
    """Decodes each input that the reader gives, with a new receiver whenever the code changes."""

    def __init__(
        self, reader: Reader[Signal], writer: LayerWriter, delay: int | None, algorithm: str, rescue: bool
    ) -> None:
        super().__init__()
        self._reader, self._writer = reader, writer
        self._delay, self._algorithm, self._rescue = delay, algorithm, rescue
        self._raw = reader if isinstance(reader, SampleReader) else None
        self._receiver: Receiver | None = None
        self._code: Code | None = None
        self._stream: int | None = None  # of the input that the receiver is in
        self._position = 0  # in that input
        self._fed = 0  # symbols that the receiver has taken, of all inputs
        self._earlier = ReceiverStats()  # of receivers for other codes
        self._streams_before = 0  # that the receiver had found when this input began
        self._inputs_undecoded = 0
        self._diagnosis: str | None = None
        if self._raw:
            self._raw.head = bytearray()
            self._use(self._raw.code)

    def warm_up(self) -> None:
        if self._reader.source.stored:
            return
        code = self._code or Code()
        bits = Transmitter(code).flush()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            Receiver(code, algorithm=self._algorithm).process(bits * np.float32(2) - 1)

    def run(self) -> None:
        for signal in self._reader:
            if signal.stream != self._stream or signal.code != self._code:
                self._end_input()
                self._use(signal.code)
                self._stream, self._position = signal.stream, 0
                self._streams_before = self._stats().streams
                self._writer.begin_input(signal)
            self._take(signal)
            if signal.end:
                self._end_input()
            if self._raw:
                self._follow_raw(self._raw)
        self._end_input()
        if self._raw and self._raw.head is not None and not self._decoded():
            self._diagnosis = self._diagnosis or diagnose(self._raw.head, self._raw.form, self._raw.code)
            if not self.meter.total:
                if self._writer.ends_for_reader:
                    self._writer.finish(intact=False)
                raise StreamError(f"found no frame in {self._reader.source.name}: {self._diagnosis}")
        self._writer.finish(intact=not self.problems())

    def figures(self) -> RxReport:
        return {**self._stats().report(), **self._reader.report()}

    def problems(self) -> list[str]:
        # The receiver judges gaps: one that it has closed lost nothing.
        found = self._reader.beyond_repair() + self._stats().problems()
        if self._inputs_undecoded and self._stats().frames:
            found.append(f"no frame was found in {self._inputs_undecoded} of the input's streams")
        if self._diagnosis and not self._decoded():
            found.append(f"no layer could be verified: {self._diagnosis}")
        return found

    def _use(self, code: Code) -> None:
        if code == self._code:
            return
        self._earlier = self._stats()
        self._receiver = None  # lets its memory go before the next takes its own
        self._receiver = Receiver(code, self._delay, self._algorithm, rescue=self._rescue)
        self._code, self._fed = code, 0

    def _take(self, signal: Signal) -> None:
        assert self._receiver
        missing = min(max(0, signal.position - self._position), _LONGEST_SKIP)
        self._writer.note(signal, self._fed + missing)
        began = time.monotonic_ns()
        layers = self._receiver.skip(missing) if missing else []
        layers += self._receiver.process(signal.symbols)
        self._position, self._fed = signal.position + signal.count, self._fed + missing + signal.count
        self._deliver(layers, began)

    def _end_input(self) -> None:
        if self._receiver and self._stream is not None:
            began, self._stream = time.monotonic_ns(), None
            self._deliver(self._receiver.flush(), began)
            self._inputs_undecoded += self._stats().streams == self._streams_before

    def _deliver(self, layers: list[Layer], began: int) -> None:
        if layers and self._receiver:
            self._writer.write(layers, time.monotonic_ns() - began, self._receiver.stats.ebn0_db)
            self.meter.add(8 * sum([len(layer.data) for layer in layers]))

    def _decoded(self) -> bool:
        stats = self._receiver and self._receiver.stats
        return bool(stats and (stats.layers > stats.layers_lost or stats.streams_ended))

    def _follow_raw(self, raw: SampleReader) -> None:
        assert self._receiver
        stats = self._receiver.stats
        raw.rest(between_streams=stats.streams == stats.streams_ended > 0)
        if raw.head is not None and self._decoded():
            raw.head = None
        # A live input may never end, so the user is told as soon as there is enough to go by.
        if raw.head is not None and len(raw.head) == HEAD_BYTES and not (self._diagnosis or raw.source.stored):
            self._diagnosis = diagnose(raw.head, raw.form, raw.code)
            raw.source.watch.notice(f"nothing decoded so far: {self._diagnosis}")

    def _stats(self) -> ReceiverStats:
        return self._earlier.followed_by(self._receiver.stats) if self._receiver else self._earlier
