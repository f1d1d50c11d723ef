"""rx's input as the link takes it, and what can be said of the signal in it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bmst_stream.errors import BmstError, ParameterError
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.settings import Sampling
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.receiver import Receiver
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.link.settings import LinkSettings
from bmst_stream.stages.reports import Readings, ReceptionReport
from bmst_stream.stages.signal.diagnosis import diagnose
from bmst_stream.stages.signal.jobs import Pauses
from bmst_stream.stages.signal.readings import link_readings
from bmst_stream.stages.signal.soft_bits import PairedBits, SoftBits
from bmst_stream.stages.signal.timeline import Timeline
from bmst_stream.transport.reading.reader import InputReport, Reader
from bmst_stream.transport.reading.samples import HEAD_BYTES, SampleReader
from bmst_stream.transport.signal_ends import SignalSource

if TYPE_CHECKING:
    from bmst_stream.stages.signal.modem_reception import ModemReception


def has_decoded(stats: ReceiverStats) -> bool:
    return stats.layers > stats.layers_lost or stats.streams_ended > 0


class Reception:
    """Yields signals of one soft value for each coded bit, from BPSK, QPSK or the modem's samples.

    `max_offset` is the demodulator's. With a `timeline`, it keeps what a picture needs.
    """

    def __init__(self, source: SignalSource, max_offset: float | None = None, timeline: Timeline | None = None) -> None:
        self._source, self._max_offset, self._timeline = source, max_offset, timeline
        self.input = source.input
        self._raw: SampleReader | None = None
        self._receiver: Receiver | None = None
        self._sampling = Sampling()
        self._modem: ModemReception | None = None
        self._diagnosis: str | None = None
        self._ended = False
        self._faults: InputReport = {}
        self._catch_up: Callable[[], None] = lambda: None
        if timeline:
            timeline.title = self.input.name
        if isinstance(reader := self.reader, SampleReader):
            self._expect(reader.sampling)

    @property
    def reader(self) -> Reader[Signal]:
        return self._source.reader

    @property
    def is_raw(self) -> bool:
        """Whether the input is bare samples, which may be anything at all."""
        return self._raw is not None

    @property
    def settings(self) -> LinkSettings | None:
        """Those of the first signal, if they are known before it comes."""
        if isinstance(reader := self.reader, SampleReader) and not reader.sampling.modem:
            return LinkSettings(reader.code, reader.spread)
        return None

    def warm_up(self) -> None:
        if isinstance(reader := self.reader, SampleReader):
            reader.form.decode(bytes(reader.form.item_bytes))
        if self._modem:
            self._modem.warm_up()

    def signals(self, catch_up: Callable[[], None]) -> Iterator[Signal]:
        """Several jobs decode while this goes on reading and demodulating. `catch_up` must wait for their layers."""
        self._catch_up = catch_up
        bits: SoftBits | None = None
        for signal in self._timeline.in_steps(self._read()) if self._timeline else self._read():
            if bits and not signal.goes_with(bits.last):
                yield from bits.flush()
                bits = None
            if signal.sampling is not self._sampling:
                self._expect(signal.sampling)
            if signal.sampling.plain:
                yield signal
            else:
                bits = bits or (self._modem.soft_bits(signal) if self._modem else PairedBits(signal))
                yield from bits.process(signal)
            self._watch(signal)
        if bits:
            yield from bits.flush()
        if not self._receiver:  # a reader of rx's messages still waits for their end
            yield replace(signal, position=0, symbols=np.zeros(0, np.float32), marks=[], due=[])
        self._ended = True
        if self._timeline and not self._has_decoded() and (cause := self.explain()):
            self._timeline.title += f": {cause}"

    def follow(self, receiver: Receiver) -> None:
        """This receiver is decoding what was last yielded."""
        self._receiver = receiver

    def explain(self) -> str | None:
        """Why nothing was decoded, as far as can be told."""
        raw = self._raw
        if self._modem:
            return self._modem.explain(self._layout, raw)
        if raw and raw.head and not self._diagnosis:
            self._diagnosis = diagnose(raw.head, raw.form, Layout(raw.code, raw.spread), raw.sampling, raw.labelled)
        return self._diagnosis

    def ebn0_db(self, stats: ReceiverStats) -> float | None:
        return self._modem.ebn0_db(self._layout, final=self._ended) if self._modem else stats.ebn0_db

    def report(self, stats: ReceiverStats) -> ReceptionReport:
        return {**self.reader.report(), **self._readings(stats)}

    def problems(self) -> list[str]:
        return self.reader.beyond_repair() + (self._modem.problems() if self._modem else [])

    @property
    def _layout(self) -> Layout | None:
        return self._receiver.layout if self._receiver else None

    def _readings(self, stats: ReceiverStats) -> Readings:
        if self._modem:
            return self._modem.readings(self._layout, final=self._ended)
        return link_readings(self._layout, self._sampling.modulation, stats)

    def _read(self) -> Iterator[Signal]:
        """Whatever goes by the receiver's state, or waits for more input, first lets the receiver catch up."""
        reader = self._source.settle()
        if isinstance(reader, SampleReader):
            self._raw, reader.head = reader, bytearray()
        pauses = Pauses(reader.source)
        try:
            for signal in reader:
                self._tell_reader()
                yield signal
                if self._receiver and self._receiver.jobs > 1 and pauses.next_is_late():
                    self._catch_up()
                self._tell_reader()
        except (BmstError, OSError):
            self._catch_up()
            raise

    def _tell_reader(self) -> None:
        """Raw samples have no end mark, so only the receiver knows whether a stream is under way."""
        if not (self._raw and self._receiver):
            return
        if (faults := self._raw.report()) != self._faults:  # the reader is about to judge a new one
            self._faults = faults
            self._catch_up()
        stats = self._receiver.stats
        self._raw.rest(between_streams=stats.streams == stats.streams_ended > 0)
        if has_decoded(stats):
            self._raw.head = None

    def _expect(self, sampling: Sampling) -> None:
        self._sampling = sampling
        if not sampling.modem:
            if self._max_offset is not None:
                raise ParameterError("--max-offset needs the modem: give --symbol-rate and --sample-rate")
            self._modem = None
        elif not self._modem or self._modem.waveform != sampling.waveform():
            from bmst_stream.stages.signal.modem_reception import ModemReception  # late, as it is much to import

            self._modem = ModemReception(sampling.waveform(), self._max_offset, record=self._timeline is not None)

    def _watch(self, signal: Signal) -> None:
        """A live input may never end, so the user is told as soon as there is enough to go by."""
        raw, live, watch = self._raw, not self.input.stored, self.input.watch
        if self._modem and self._modem.look(signal.count, live=live):
            cause = self.explain()
            if live and cause:
                watch.notice(cause)
        if live and raw and raw.head and len(raw.head) == HEAD_BYTES and not (self._modem or self._diagnosis):
            self._catch_up()
            if not self._has_decoded():
                watch.notice(f"nothing decoded so far: {self.explain()}")
        if self._timeline:
            stats = self._receiver.stats if self._receiver else ReceiverStats()
            record = self._modem.demodulator.record if self._modem else None
            full_scale = raw.form.full_scale if raw else signal.unit
            self._timeline.add(signal, full_scale, self._readings(stats), stats, record)

    def _has_decoded(self) -> bool:
        return self._receiver is not None and has_decoded(self._receiver.stats)
