"""ZeroMQ sources and sinks for Python programs. They speak with the commands, with each other, and with GNU Radio."""

import time
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError
from bmst_stream.formats.messages import Layers, Signal
from bmst_stream.formats.samples import FORMATS
from bmst_stream.link.receive.layer import Layer
from bmst_stream.transport import by_format
from bmst_stream.transport.addresses import parse_address
from bmst_stream.transport.clock import clock_name
from bmst_stream.transport.flowgraph.hosts import Waits
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.writing.layers import LayerMessages, PlainBytes
from bmst_stream.transport.zeromq.input import ZmqInput
from bmst_stream.transport.zeromq.output import ZmqOutput

_FORMATS = ("msgpack", "bytes", *FORMATS)


def _check(address: str, form: str, bind: bool, key: str, broadcast: bool) -> None:
    parse_address(address, bind)
    if form not in _FORMATS:
        raise ParameterError(f"the format is one of {', '.join(_FORMATS)}, not {form!r}")
    if key and not broadcast:
        raise ParameterError("a key needs PUB/SUB")


@dataclass(eq=False)
class ZmqSource(Waits):
    """Yields what arrives until its stream ends: arrays of bits or symbols, lists of layers, or bytes.

    Afterwards `problems` says what was lost or damaged on the way; it is empty if nothing was.
    """

    address: str
    format: str = "msgpack"
    _: KW_ONLY
    bind: bool = False
    sub: bool = False
    key: str = ""
    timeout: float | None = None

    def __post_init__(self) -> None:
        _check(self.address, self.format, self.bind, self.key, self.sub)
        self.problems: list[str] = []

    def __iter__(self) -> Iterator[Any]:
        self.cancelled, self.problems = False, []
        watch = Watch(self.timeout, tick=self._check)
        source = ZmqInput(self.address, watch, bind=self.bind, sub=self.sub, key=self.key)
        reader = by_format.any_reader(source, self.format)
        streams, name, intact = -1, None, True
        try:
            for item in reader:
                if isinstance(item, Layers):
                    streams, name = streams + (item.stream != name), item.stream
                    intact = intact and item.intact is not False and all(item.verified)
                    chunk = _as_layers(item, streams)
                else:
                    chunk = item.normalised() if isinstance(item, Signal) else item
                if len(chunk):
                    yield chunk
        finally:
            self.problems = reader.problems() + ([] if intact else ["the receiver could not verify all of the stream"])
            source.close()


def _as_layers(message: Layers, stream: int) -> Any:
    # Messages do not say where in the signal a layer lay.
    starts = accumulate(message.sizes, initial=0)
    return [
        Layer(
            data=message.data[start : start + size],
            offset=message.position + start,
            verified=verified,
            delay=delay,
            position=0,
            stream=stream,
        )
        for start, size, verified, delay in zip(starts, message.sizes, message.verified, message.delays, strict=False)
    ]


@dataclass(eq=False)
class ZmqSink(Waits):
    """A block that sends arrays of bits or symbols, lists of layers, or bytes. `flush()` ends the stream.

    Messages describe their code, so the format msgpack needs `code`. The socket opens with the first chunk.
    After `flush()`, `problems` says what was lost that no reader can tell of.
    """

    address: str
    format: str = "msgpack"
    _: KW_ONLY
    code: Code | None = None
    bind: bool = True
    pub: bool = False
    key: str = ""
    tags: bool = False
    timeout: float | None = None

    def __post_init__(self) -> None:
        _check(self.address, self.format, self.bind, self.key, self.pub)
        if self.format == "msgpack" and (self.code is None or self.tags):
            raise ParameterError("the format msgpack needs code=, and takes no tags")
        self.problems: list[str] = []
        self._writer: Any = None
        self._last: Signal

    def process(self, chunk: Any) -> None:
        if isinstance(chunk, list | bytes | bytearray | memoryview) and not len(chunk):
            return
        is_layers = isinstance(chunk, list) and isinstance(chunk[0], Layer)
        writer = self._writer or self._open(is_layers)
        if is_layers and isinstance(writer, LayerMessages | PlainBytes):
            writer.write(chunk)
        elif isinstance(writer, PlainBytes):
            writer.send(bytes(memoryview(chunk)))
        elif isinstance(writer, LayerMessages) or not isinstance(chunk, np.ndarray):
            raise ParameterError(f"this {self.format} sink cannot send {type(chunk).__name__}; see its format")
        elif chunk.size:
            position = self._last.position + self._last.count
            symbols = chunk.ravel().astype(np.uint8 if chunk.dtype == bool else chunk.dtype, copy=False)
            self._last = replace(self._last, position=position, symbols=symbols)
            writer.write(replace(self._last, clock=clock_name(), marks=[position], due=[time.monotonic_ns()]))

    def flush(self) -> None:
        writer = self._writer or self._open(is_layers=False)
        try:
            writer.finish(None if isinstance(writer, LayerMessages | PlainBytes) else self._last)
        finally:
            self.problems = writer.output.problems()
            self.close()

    def close(self) -> None:
        if self._writer:
            self._writer.output.close()
        self._writer = None

    def reset(self) -> None:
        self.close()

    def _open(self, is_layers: bool) -> Any:
        self.cancelled = False
        watch = Watch(self.timeout, tick=self._check)
        output = ZmqOutput(self.address, watch, bind=self.bind, pub=self.pub, key=self.key)
        self._last = Signal(code=self.code or Code(), stream=time.time_ns(), position=0, symbols=np.zeros(0, np.uint8))
        if self.format == "bytes" or (is_layers and self.format == "msgpack"):
            self._writer = by_format.layer_writer(output, self.format, watch, tags=self.tags)
            self._writer.begin_input(self._last)
        else:
            self._writer = by_format.signal_writer(output, self.format, tags=self.tags)
        return self._writer
