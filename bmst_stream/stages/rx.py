"""The rx stage: a signal in, decoded layers out."""

import time
import warnings

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.coding.decoder import Decoder
from bmst_stream.errors import StreamError
from bmst_stream.formats.messages import Signal
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.receiver import Receiver
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.link.settings import LinkSettings
from bmst_stream.link.transmitter import Transmitter
from bmst_stream.stages.reports import RxReport
from bmst_stream.stages.signal.reception import Reception, has_decoded
from bmst_stream.stages.stage import Stage
from bmst_stream.transport.writing.layers import LayerWriter

_LONGEST_SKIP = 1 << 32  # the receiver searches anew after any long gap, and its positions must not overflow
_ESTIMATE_SYMBOLS = 1 << 16  # between fresh readings of the Eb/N0, which is an average over far more


class RxStage(Stage):
    """Decodes each input that the reception gives, with a new receiver whenever the settings change."""

    def __init__(
        self, reception: Reception, writer: LayerWriter, delay: int | None, algorithm: str, rescue: bool, jobs: int = 1
    ) -> None:
        super().__init__()
        self._reception, self._writer = reception, writer
        self._delay, self._algorithm, self._rescue, self._jobs = delay, algorithm, rescue, jobs
        self._receiver: Receiver | None = None
        self._settings: LinkSettings | None = None
        self._stream: int | None = None  # of the input that the receiver is in
        self._position = 0  # in that input
        self._fed = 0  # symbols that the receiver has taken, of all inputs
        self._earlier = ReceiverStats()  # of receivers for other codes
        self._streams_before = 0  # that the receiver had found when this input began
        self._inputs_undecoded = 0
        self._ebn0_db: float | None = None
        self._estimate_due = 0  # at this count of symbols fed
        if settings := reception.settings:
            self._use(settings)

    def warm_up(self) -> None:
        if self._reception.input.stored:
            return
        self._reception.warm_up()
        code, spread = (self._settings.code, self._settings.spread) if self._settings else (Code(), 0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            Decoder(code, 0, self._algorithm).flush()  # first, as a tx that is starting too compiles the encoder
            bits = Transmitter(code, spread=spread).flush()
            Receiver(code, algorithm=self._algorithm, spread=spread).process(bits * np.float32(2) - 1)

    def run(self) -> None:
        for signal in self._reception.signals(self._catch_up):
            if signal.stream != self._stream or not self._is_set_for(signal):
                self._end_input()
                self._use(signal.settings)
                self._stream, self._position = signal.stream, 0
                self._streams_before = self._stats().streams
                self._writer.begin_input(signal)
            self._take(signal)
            if signal.end:
                self._end_input()
            assert self._receiver
            self._reception.follow(self._receiver)
        self._end_input()
        if (
            self._reception.is_raw
            and not (self._decoded() or self.meter.total)
            and (cause := self._reception.explain())
        ):
            if self._writer.ends_for_reader:
                self._writer.finish(intact=False)
            raise StreamError(f"found no frame in {self._reception.input.name}: {cause}")
        self._writer.finish(intact=not self.problems())

    def figures(self) -> RxReport:
        stats = self._stats()
        return {
            **stats.report(),
            **self._reception.report(stats),
            **self._writer.report(),
            "ebn0_db": self._reception.ebn0_db(stats),
        }

    def problems(self) -> list[str]:
        # The receiver judges gaps: one that it has closed lost nothing.
        found = self._reception.problems() + self._stats().problems() + self._writer.problems()
        if self._inputs_undecoded and self._stats().frames:
            found.append(f"no frame was found in {self._inputs_undecoded} of the input's streams")
        if not self._decoded() and (cause := self._reception.explain()) and cause not in found:
            found.append(f"no layer could be verified: {cause}")
        return found

    def _is_set_for(self, signal: Signal) -> bool:
        return self._settings is not None and (signal.code, signal.spread) == (
            self._settings.code,
            self._settings.spread,
        )

    def _use(self, settings: LinkSettings) -> None:
        if settings == self._settings:
            return
        self._earlier = self._stats()
        self._receiver = None  # lets its memory go before the next takes its own
        self._receiver = Receiver(
            settings.code, self._delay, self._algorithm, rescue=self._rescue, spread=settings.spread, jobs=self._jobs
        )
        self._settings, self._fed, self._estimate_due = settings, 0, 0

    def _take(self, signal: Signal) -> None:
        assert self._receiver
        missing = min(max(0, signal.position - self._position), _LONGEST_SKIP)
        self._writer.note(signal, self._fed + missing)
        began = time.monotonic_ns()
        layers = self._receiver.skip(missing) if missing else []
        layers += self._receiver.process(signal.symbols)
        self._position, self._fed = signal.position + signal.count, self._fed + missing + signal.count
        self._deliver(layers, began)

    def _catch_up(self) -> None:
        if self._receiver:
            began = time.monotonic_ns()
            self._deliver(self._receiver.catch_up(), began)

    def _end_input(self) -> None:
        if self._receiver and self._stream is not None:
            began, self._stream, self._estimate_due = time.monotonic_ns(), None, 0
            self._deliver(self._receiver.flush(), began)
            self._inputs_undecoded += self._stats().streams == self._streams_before

    def _deliver(self, layers: list[Layer], began: int) -> None:
        if layers and self._receiver:
            decoding = time.monotonic_ns() - began
            if self._ebn0_db is None or self._fed >= self._estimate_due:
                self._ebn0_db = self._reception.ebn0_db(self._receiver.stats)
                self._estimate_due = self._fed + _ESTIMATE_SYMBOLS
            self._writer.write(layers, decoding, self._ebn0_db)
            self.meter.add(8 * sum([len(layer.data) for layer in layers]))

    def _decoded(self) -> bool:
        return has_decoded(self._stats())

    def _stats(self) -> ReceiverStats:
        return self._earlier.followed_by(self._receiver.stats) if self._receiver else self._earlier
