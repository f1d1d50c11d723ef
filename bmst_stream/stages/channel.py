"""The channel stage: adds noise and faults to a signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bmst_stream.channel.awgn import Channel
from bmst_stream.codes.code import Code
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import FORMATS
from bmst_stream.link.layout import Layout
from bmst_stream.stages.stage import Stage
from bmst_stream.transport.reading.messages import Reader
from bmst_stream.transport.writing.signals import SignalWriter


@dataclass(frozen=True)
class Conditions:
    """One of the two ratios, and the faults. `drop` is the chance that a message is dropped."""

    ebn0_db: float | None = None
    esn0_db: float | None = None
    seed: int | None = None
    erase_every: int = 0
    erase_length: int = 0
    fading_block: int = 0
    drop: float = 0.0

    def channel(self, code: Code) -> Channel:
        db, rate = (self.ebn0_db, Layout(code).rate) if self.esn0_db is None else (self.esn0_db, 1.0)
        assert db is not None
        faults = {"erase_every": self.erase_every, "erase_length": self.erase_length, "fading_block": self.fading_block}
        return Channel(db, rate, self.seed, **faults)


class ChannelStage(Stage):
    def __init__(self, reader: Reader[Signal], writer: SignalWriter, conditions: Conditions) -> None:
        super().__init__()
        self._reader, self._writer, self._conditions = reader, writer, conditions
        self._dice = np.random.default_rng(conditions.seed)
        self._code: Code | None = None
        self._done: dict[str, Any] = {"ebn0_db": conditions.ebn0_db, "esn0_db": conditions.esn0_db}
        self._symbols = self._dropped = 0
        self._rate = 0.0

    def warm_up(self) -> None:
        FORMATS["s16"].encode(self._conditions.channel(Code()).process(np.zeros(64, np.uint8)), 1.0)

    def run(self) -> None:
        for signal in self._reader:
            if signal.code != self._code:
                self._begin(signal.code)
            if signal.count:
                self._pass_on(signal)
        self._writer.finish(signal)

    def figures(self) -> dict[str, Any]:
        return {"symbols": self._symbols, **self._done, "messages_dropped": self._dropped, **self._reader.report()}

    def problems(self) -> list[str]:
        return self._reader.problems()

    def _begin(self, code: Code) -> None:
        self._code, self._rate = code, Layout(code).rate
        self._channel = self._conditions.channel(code)
        self._writer.sigma = self._channel.sigma
        esn0_db = float(self._channel.esn0_db)
        ebn0_db = self._conditions.ebn0_db
        self._done = {
            "ebn0_db": esn0_db - 10 * float(np.log10(self._rate)) if ebn0_db is None else ebn0_db,
            "esn0_db": esn0_db,
        }
        # The seed stays here: with it, a receiver could take the noise off again.
        for fault in ("erase_every", "erase_length", "fading_block", "drop"):
            if getattr(self._conditions, fault):
                self._done[fault] = getattr(self._conditions, fault)

    def _pass_on(self, signal: Signal) -> None:
        symbols = signal.normalised()
        hard = symbols.dtype == np.uint8
        if self._writer.complex:
            symbols, hard = (symbols * np.float32(2) - 1 if hard else symbols).astype(np.complex64), False
        self._writer.known_amplitude = hard
        noisy = self._channel.process(symbols) if hard else self._channel.disturb(symbols)
        self._symbols += signal.count
        self.meter.add(round(signal.count * self._rate))
        if self._conditions.drop and self._dice.random() < self._conditions.drop:
            self._dropped += 1
        else:
            signal.symbols, signal.unit, signal.end, signal.channel = noisy, 1.0, False, self._done
            self._writer.write(signal)
