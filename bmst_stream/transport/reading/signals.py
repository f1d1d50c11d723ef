"""Reads a signal from messages."""

from collections.abc import Iterator
from dataclasses import replace

from bmst_stream.formats import settings
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.settings import Stated
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.messages import MessageReader


class SignalMessageReader(MessageReader[Signal]):
    """Messages state their settings. Flags may add to those or override them, but must name the same code."""

    def __init__(self, source: Input, flags: Stated, *, join: bool = True) -> None:
        super().__init__(source, Signal, join=join, code=flags.code)
        self._flags = replace(flags, code=None)

    def __iter__(self) -> Iterator[Signal]:
        signals = super().__iter__()
        return signals if self._flags == Stated() else map(self._with_flags, signals)

    def _with_flags(self, signal: Signal) -> Signal:
        stored = {"spread": signal.spread, "modulation": signal.sampling.modulation}
        stored |= settings.describe(signal.spread, signal.sampling)
        for name, value in stored.items():
            if getattr(self._flags, name) not in (None, value):
                self.source.watch.once(f"--{name.replace('_', '-')} overrides the {value} that the messages state")
        _, signal.spread, signal.sampling = self._flags.over(settings.from_description(signal.code, stored)).settle()
        return signal
