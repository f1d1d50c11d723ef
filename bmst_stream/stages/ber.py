"""The ber stage: measures the errors, losses, throughput and latency of a test stream."""

import time

from bmst_stream.errors import StreamError
from bmst_stream.formats.messages import Layers
from bmst_stream.link.ber_sink import BerSink
from bmst_stream.stages.latencies import Latencies
from bmst_stream.stages.reports import BerReport, LatencyReport, LayersReport
from bmst_stream.stages.stage import Meter, Stage
from bmst_stream.transport import by_format
from bmst_stream.transport.clock import clock_name
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.messages import MessageReader
from bmst_stream.transport.reading.reader import InputReport, Reader


class BerStage(Stage):
    """`form` is msgpack, bytes or bits, or None to tell by the input. The first `warmup` seconds are not counted."""

    def __init__(self, source: Input, form: str | None, warmup: float) -> None:
        super().__init__()
        self._source, self._form, self._warmup = source, form, warmup
        self._reader: Reader | None = None
        self._sink = BerSink()
        self._counts_from: int | None = None
        self._other_clock = False
        self._streams = 0
        self._ebn0_db: float | None = None
        self._start_counting()

    def run(self) -> None:
        self._reader = by_format.payload_reader(self._source, self._form)
        if isinstance(self._reader, MessageReader):
            self._measure_layers(self._reader)
        else:
            self._streams = 1
            for data in self._reader:
                self._arrive()
                self._take(data)
        self._sink.flush()
        if not self._sink.bits:
            if not (self._sink.bits_lost or self._layers):
                raise StreamError(f"{self._source.name} holds no decoded data")
            raise StreamError(
                f"found no PRBS-31 in {self._source.name}: send tx --test-bits, at an SNR that rx decodes"
            )

    def figures(self) -> BerReport:
        counts = {key: getattr(self._sink, key) - before for key, before in self._before.items()}
        report: BerReport = {
            "bits": counts["bits"],
            "bit_errors": counts["bit_errors"],
            "bits_lost": counts["bits_lost"],
            "slips": counts["slips"],
            "ber": counts["bit_errors"] / counts["bits"] if counts["bits"] else None,
            "streams": self._streams,
            **self._layers_report(),
            **self._latencies.figures(),
            **(self._reader.report() if self._reader else InputReport()),
        }
        if self._warmup:
            report["warming_up"] = True
        return report

    def report_details(self, final: bool) -> LatencyReport:
        return self._latencies.details(final)

    def problems(self) -> list[str]:
        # Errors and losses are what this stage measures, not its failure.
        return [self._reader.cut] if self._reader and self._reader.cut else []

    def _layers_report(self) -> LayersReport:
        if not self._layers:
            return {}
        return {
            "layers": self._layers,
            "layers_unverified": self._layers - self._verified,
            "ebn0_db": self._ebn0_db,
            "delay_layers_mean": self._delays / self._layers,
            "delay_layers_max": self._longest_delay,
        }

    def _measure_layers(self, reader: Reader[Layers]) -> None:
        stream, offset = None, 0
        for message in reader:
            now = self._arrive()
            if (message.stream, message.code) != stream:
                self._sink.flush()
                stream, offset = (message.stream, message.code), 0
                self._streams += 1
            self._sink.skip(max(0, message.position - offset))
            offset = message.position + message.count
            self._take(message.data)
            if message.sizes:
                self._note(message, now)

    def _arrive(self) -> int:
        now = time.monotonic_ns()
        if self._warmup:
            self._counts_from = self._counts_from or now + int(self._warmup * 1e9)
            if now >= self._counts_from:
                self._warmup = 0
                self._start_counting()
        return now

    def _start_counting(self) -> None:
        self.meter, self._latencies = Meter(), Latencies()
        self._before = {key: getattr(self._sink, key) for key in ("bits", "bit_errors", "bits_lost", "slips")}
        self._layers = self._verified = self._delays = self._longest_delay = 0

    def _take(self, data: bytes) -> None:
        self._sink.process(data)
        self.meter.add(8 * len(data))

    def _note(self, message: Layers, now: int) -> None:
        self._layers += len(message.sizes)
        self._verified += sum(message.verified)
        self._delays += sum(message.delays)
        self._longest_delay = max(self._longest_delay, *message.delays)
        self._ebn0_db = message.ebn0_db
        if message.clock == clock_name():
            self._latencies.add(message, now)
        elif message.clock and not self._other_clock:
            self._other_clock = True
            self._source.watch.notice("tx runs on another clock than this host's, so no latency can be measured")
