"""rx's input as the link takes it, and what can be said of the signal in it."""

from collections.abc import Iterator

from bmst_stream.errors import ParameterError
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.settings import Sampling
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.receiver import Receiver
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.link.settings import LinkSettings
from bmst_stream.stages.reports import ReceptionReport
from bmst_stream.stages.signal.diagnosis import diagnose
from bmst_stream.stages.signal.readings import link_readings
from bmst_stream.stages.signal.soft_bits import PairedBits, SoftBits
from bmst_stream.transport.reading.reader import Reader
from bmst_stream.transport.reading.samples import HEAD_BYTES, SampleReader
from bmst_stream.transport.signal_ends import SignalSource


def has_decoded(stats: ReceiverStats) -> bool:
    return stats.layers > stats.layers_lost or stats.streams_ended > 0


class Reception:
    """Yields signals of one soft value for each coded bit, from BPSK, QPSK or the modem's samples."""

    def __init__(self, source: SignalSource) -> None:
        self._source = source
        self.input = source.input
        self._raw: SampleReader | None = None
        self._receiver: Receiver | None = None
        self._sampling = Sampling()
        self._diagnosis: str | None = None

    @property
    def reader(self) -> Reader[Signal]:
        return self._source.reader

    @property
    def settings(self) -> LinkSettings | None:
        """Those of the first signal, if they are known before it comes."""
        if isinstance(reader := self.reader, SampleReader) and not reader.sampling.modem:
            return LinkSettings(reader.code, reader.spread)
        return None

    def __iter__(self) -> Iterator[Signal]:
        reader = self._source.settle()
        if isinstance(reader, SampleReader):
            self._raw, reader.head = reader, bytearray()
        bits: SoftBits | None = None
        for signal in reader:
            if bits and not signal.goes_with(bits.last):
                yield from bits.flush()
                bits = None
            self._sampling = signal.sampling
            if signal.sampling.plain:
                yield signal
            elif signal.sampling.modem:
                raise ParameterError("rx cannot demodulate the modem's signal yet")
            else:
                bits = bits or PairedBits(signal)
                yield from bits.process(signal)
            self._watch_raw()
        if bits:
            yield from bits.flush()

    def follow(self, receiver: Receiver) -> None:
        """This receiver is decoding what was last yielded."""
        self._receiver = receiver

    def _watch_raw(self) -> None:
        if not (raw := self._raw):
            return
        stats = self._receiver.stats if self._receiver else ReceiverStats()
        raw.rest(between_streams=stats.streams == stats.streams_ended > 0)
        if has_decoded(stats):
            raw.head = None
        # A live input may never end, so the user is told as soon as there is enough to go by.
        elif raw.head and len(raw.head) == HEAD_BYTES and not (self._diagnosis or self.input.stored):
            self.input.watch.notice(f"nothing decoded so far: {self.explain()}")

    def explain(self) -> str | None:
        """Why nothing was decoded, if the input is raw samples."""
        if self._raw and self._raw.head and not self._diagnosis:
            layout = Layout(self._raw.code, self._raw.spread)
            self._diagnosis = diagnose(self._raw.head, self._raw.form, layout, self._raw.sampling)
        return self._diagnosis

    def ebn0_db(self, stats: ReceiverStats) -> float | None:
        return stats.ebn0_db

    def report(self, stats: ReceiverStats) -> ReceptionReport:
        layout = self._receiver.layout if self._receiver else None
        return {**self.reader.report(), **link_readings(layout, self._sampling.modulation, stats)}

    def problems(self) -> list[str]:
        return self.reader.beyond_repair()
