"""Reads messages from an input: in order, each once, whatever else arrives among them."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.errors import StreamError
from bmst_stream.formats.messages import BATCH_SYMBOLS, Layers, Message, Signal
from bmst_stream.formats.splitter import Foreign, Splitter, parse_frame
from bmst_stream.formats.wire import MAX_DATA_BYTES, Unsupported
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.reader import Reader
from bmst_stream.transport.watch import PeerTimeout

Kind = TypeVar("Kind", bound=Message)
_MOST_JOINED = 32
_FOREIGN_FRAMES = 8
_FOREIGN_SECONDS = 2.0
_WRONG_STAGE = {
    Signal: "the input is already decoded, by rx: the order is tx | channel | rx | ber",
    Layers: "the input is still coded, and needs rx first: the order is tx | channel | rx | ber",
}
_HINTS = {
    Message: "if it is raw data give its format",
    Signal: "if it is raw samples give --input-format, and if it is data it needs tx first",
    Layers: "if it is plain bytes give --input-format bytes",
}


class MessageReader(Reader[Kind]):
    """With `join`, small signals that are already waiting come as one. A `code` is the only one accepted."""

    def __init__(self, source: Input, kind: type[Kind], *, join: bool = True, code: Code | None = None) -> None:
        super().__init__(source, "symbols" if kind is Signal else "bytes" if kind is Layers else "positions")
        self._kind, self._join = kind, join and kind is Signal
        self._code = code
        self._splitter = Splitter()
        self._understood = False
        self._bytes = 0
        self._foreign: tuple[float, str] | None = None  # since when the input has been none of ours, and why

    def __iter__(self) -> Iterator[Kind]:
        try:
            while not (self.source.framed and self.sequence.ended and not self.source.follows):
                yield from self._joined(self._read())
                self.source.watch.tick()
        except EOFError:
            yield from filter(self._admit, self._splitter.finish())  # type: ignore[misc]
        except PeerTimeout as timeout:
            if not self._understood and not self._foreign:
                raise
            yield from filter(self._admit, self._splitter.finish())  # type: ignore[misc]
            self.cut = None if self.sequence.ended else str(timeout)
        if not self._understood:
            raise StreamError(self._foreign[1] if self._foreign else self._nothing())
        if self._splitter.cut or not self.sequence.ended:
            self.cut = self.cut or f"{self.source.name} was cut short before its last message"

    def _nothing(self) -> str:
        return f"{self.source.name} is {'cut short in its first message' if self._bytes else 'empty'}"

    def _read(self) -> Iterator[Any]:
        """The messages that have arrived, each unpacked only when it is wanted, so that it is used while in cache."""
        doubtful = self._foreign is not None and not self._understood
        data = self.source.read(time.monotonic() + _FOREIGN_SECONDS if doubtful and not self.source.framed else None)
        if data is None or (doubtful and self._is_foreign()):
            raise EOFError
        self._bytes += len(data)
        if not self.source.framed:
            yield from filter(self._admit, self._splitter.feed(data))
            return
        for tries_left in reversed(range(_MOST_JOINED)):
            if self._admit(message := parse_frame(data)):
                yield message
            if self.sequence.ended:
                yield from self._next_stream()
            if not (tries_left and self._join and self.source.buffered) or self.sequence.ended:
                break
            data = self.source.poll(0) or b""

    def _next_stream(self) -> Iterator[Any]:
        """The start of another stream, if it has arrived already. To leave now would lose it."""
        for _ in range(_MOST_JOINED):
            if not self.sequence.ended or (data := self.source.poll(0)) is None:
                return
            if self._admit(message := parse_frame(data)):
                yield message

    def _is_foreign(self) -> bool:
        assert self._foreign
        lasting = time.monotonic() - self._foreign[0] > _FOREIGN_SECONDS
        if self.source.framed:
            return lasting and self.refused >= _FOREIGN_FRAMES
        return self._bytes > 2 * MAX_DATA_BYTES or (lasting and not self.source.stored)

    def _admit(self, message: Message | StreamError) -> bool:
        if self._code and isinstance(message, self._kind) and message.code != self._code:
            message = Unsupported("it is in another code than the code flags name; messages need no code flags")
        if not isinstance(message, self._kind):
            self._refuse(message)
            return False
        if self.refused and not self._understood and not self.source.framed:
            self.source.watch.notice(f"skipped the start of {self.source.name}, which is no whole message")
        self._understood = True
        if self.source.stored:
            message.clock = None
        return self.sequence.admit((message.stream, message.code), message.position, message.count, message.end)

    def _refuse(self, fault: Message | StreamError) -> None:
        self.refused += 1
        self.lost_between_streams += self.sequence.ended and not isinstance(fault, Foreign)
        if isinstance(fault, Message):
            line = _WRONG_STAGE[self._kind]
        elif self._understood or isinstance(fault, Unsupported):
            line = f"refused a message: {fault}"
        else:
            line = f"cannot use {self.source.name}: {fault}; {_HINTS[self._kind]}"
        if not self._understood:
            if isinstance(fault, Message | Unsupported):
                raise StreamError(line)
            self._foreign = self._foreign or (time.monotonic(), line)
        if self._understood or self.source.framed:
            self.source.watch.once(line)

    def _joined(self, messages: Iterator[Any]) -> Iterator[Kind]:
        run: list = []
        for message in messages:
            if run and not _continues(run[0], run[-1], message):
                yield _as_one(run)
                run = []
            run.append(message)
            if not self._join or 2 * message.count > BATCH_SYMBOLS:
                yield _as_one(run)
                run = []
        if run:
            yield _as_one(run)


def _continues(first: Signal, last: Signal, message: Signal) -> bool:
    return (
        message.position == last.position + last.count
        and message.position + message.count - first.position <= BATCH_SYMBOLS
        and not (message.end or last.end)
        and (message.stream, message.code, message.clock) == (last.stream, last.code, last.clock)
        and (message.symbols.dtype, message.unit) == (last.symbols.dtype, last.unit)
    )


def _as_one(run: list) -> Kind:  # type: ignore[type-var]
    if len(run) == 1:
        return run[0]
    return replace(
        run[0],
        symbols=np.concatenate([signal.symbols for signal in run]),
        marks=[mark for signal in run for mark in signal.marks],
        due=[due for signal in run for due in signal.due],
    )
