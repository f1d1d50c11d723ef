"""The channel stage: adds noise and faults to a signal."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from bmst_stream.analysis.simulation.conditions import Conditions, Path
from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import FORMATS
from bmst_stream.formats.settings import Sampling
from bmst_stream.stages.reports import ChannelReport, FaultsReport
from bmst_stream.stages.signal.oversampling import checked
from bmst_stream.stages.stage import Stage
from bmst_stream.transport.reading.samples import SampleReader
from bmst_stream.transport.signal_ends import SignalSink, SignalSource
from bmst_stream.transport.writing.signals import SignalWriter


class ChannelStage(Stage):
    """Passes each signal along a Path made for its settings."""

    def __init__(self, source: SignalSource, sink: SignalSink, conditions: Conditions) -> None:
        super().__init__()
        self._source, self._sink, self._conditions = source, sink, conditions
        self._dice = np.random.default_rng(conditions.seed)
        self._writer: SignalWriter | None = None
        self._settings: tuple[Code, int, Sampling] | None = None
        self._done: dict[str, Any] = {"ebn0_db": conditions.ebn0_db, "esn0_db": conditions.esn0_db}
        self._last: Signal | None = None  # of the output, dropped or not
        self._taken = self._given = 0  # positions in the current stream, which the clock's offset draws apart
        self._symbols = self._dropped = 0

    def warm_up(self) -> None:
        path = Path(Conditions(0.0), Code(), Sampling(), complex=False)
        FORMATS["s16"].encode(path.process(np.zeros(64, np.uint8)), 1.0)

    def run(self) -> None:
        for signal in self._signals():
            settings = signal.code, signal.spread, signal.sampling
            if self._last and (signal.stream != self._last.stream or settings != self._settings):
                self._end_stream()
            if settings != self._settings:
                self._settings = settings
                self._begin(signal)
            self._pass_on(signal)
        self._end_stream()
        assert self._writer and self._last
        self._writer.finish(self._last)

    def figures(self) -> ChannelReport:
        return {
            "symbols": self._symbols,
            "ebn0_db": self._done["ebn0_db"],
            "esn0_db": self._done["esn0_db"],
            **cast(FaultsReport, self._conditions.faults()),
            "messages_dropped": self._dropped,
            **self._source.reader.report(),
        }

    def problems(self) -> list[str]:
        found = self._source.reader.problems()
        # Those that --drop makes were asked for.
        if self._writer and self._writer.unshown and not self._dropped:
            found.append(f"{self._sink.output.name} cannot show where {self._writer.unshown} samples are missing")
        return found

    def _signals(self) -> Iterable[Signal]:
        reader = self._source.settle()
        if not isinstance(reader, SampleReader) or reader.unit_is_stated:
            return reader
        if not reader.sampling.modem:
            return checked(reader)
        from bmst_stream.stages.signal.probing import identified  # late, as it is much to import

        return identified(reader)

    def _begin(self, first: Signal) -> None:
        conditions, sampling = self._conditions, first.sampling
        turned = conditions.turns and not sampling.modem
        complex = first.symbols.dtype.kind == "c" or sampling.paired or turned or bool(conditions.front_end.dc.imag)
        if self._writer is None:
            self._writer = self._sink.writer(sampling, complex=complex)
        if form := self._writer.form:
            if turned and sampling.plain and not form.complex:
                raise ParameterError(f"a carrier's faults need complex samples, and {form.name} is real: use cf32")
            complex = form.complex or (complex and not sampling.modem)
        self._path = Path(conditions, first.code, sampling, complex=complex)
        self._writer.peak, self._writer.sigma = self._path.peak, self._path.sigma
        self._done = {"ebn0_db": self._path.ebn0_db, "esn0_db": self._path.esn0_db} | conditions.faults()
        if sampling.sample_rate is None and (conditions.carrier_offset or conditions.drift):
            self._source.input.watch.notice("no sample rate is known, so a hertz means one cycle a sample")

    def _pass_on(self, signal: Signal) -> None:
        assert self._writer
        if signal.count and (missing := signal.position - self._taken):
            self._given += missing // 2 if signal.sampling.paired and signal.symbols.dtype.kind != "c" else missing
        self._taken = signal.position + signal.count
        if not signal.count:
            self._last = replace(signal, position=self._given)
            return
        symbols = signal.normalised()
        self._writer.known_amplitude = symbols.dtype == np.uint8 and not self._conditions.front_end.impulses
        self._give(signal, self._path.process(symbols))

    def _end_stream(self) -> None:
        if self._last and len(rest := self._path.flush()):
            self._give(replace(self._last, marks=[], due=[]), rest)
        self._taken = self._given = 0

    def _give(self, signal: Signal, noisy: np.ndarray) -> None:
        assert self._writer
        signal.symbols, signal.position = noisy, self._given
        signal.unit, signal.end, signal.channel = 1.0, False, self._done
        self._last, self._given = signal, self._given + len(noisy)
        self._symbols += len(noisy)
        self.meter.add(round(len(noisy) * self._path.payload_per_sample))
        if self._conditions.drop and self._dice.random() < self._conditions.drop:
            self._dropped += 1
        elif len(noisy):
            self._writer.write(signal)
