"""All that lies between a simulated link's transmitter and its receiver."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from bmst_stream.analysis.simulation.conditions import Conditions, Path
from bmst_stream.codes.checks import brief
from bmst_stream.errors import ParameterError
from bmst_stream.formats.settings import Sampling, from_description
from bmst_stream.link.qpsk import QpskResolver
from bmst_stream.link.settings import LinkSettings
from bmst_stream.modem.constellations import BITS_PER_SYMBOL

if TYPE_CHECKING:
    from bmst_stream.modem.waveform import Waveform

_CHUNK_SAMPLES = 1 << 17


@dataclass(frozen=True, init=False)
class Air:
    """How a simulated link is modulated, and the faults that it meets. By default it is BPSK over plain noise.

    `signal` is a Waveform for the modem, or else "bpsk" or "qpsk" at one sample a symbol. `max_offset` is the
    demodulator's. The faults are named as the flags of `bmst-stream channel` are.

    >>> from bmst_stream import Waveform
    >>> print(Air(Waveform(250e3, 1e6, "qpsk"), carrier_offset=7500, clock_offset=50))
    qpsk modem at 250000 Bd and 1e+06 S/s, carrier offset 7500, clock offset 50
    """

    sampling: Sampling
    max_offset: float | None
    conditions: Conditions  # with no level of noise

    def __init__(
        self, signal: "Waveform | Sampling | str" = "bpsk", *, max_offset: float | None = None, **faults: Any
    ) -> None:
        object.__setattr__(self, "sampling", _sampling_of(signal))
        object.__setattr__(self, "max_offset", max_offset)
        object.__setattr__(self, "conditions", Conditions.of_faults(faults))
        if self.conditions.drop:
            raise ParameterError("a simulation has no messages to drop: erase symbols instead")
        if max_offset is not None and not self.sampling.modem:
            raise ParameterError("--max-offset needs the modem: give --symbol-rate")

    @property
    def bits_per_symbol(self) -> float:
        """Coded bits a symbol, with the modem's pilots and headers paid."""
        sampling = self.sampling
        return sampling.waveform().payload_per_symbol() if sampling.modem else BITS_PER_SYMBOL[sampling.modulation]

    @property
    def latency_bits(self) -> int:
        """The most coded bits that the modem holds."""
        return round(self.sampling.waveform().latency_symbols * self.bits_per_symbol) if self.sampling.modem else 0

    def describe(self) -> dict[str, Any]:
        """Plain data, in which all but the modulation is left out unless it is used."""
        sampling = self.sampling
        names = ["sample_rate", *("symbol_rate", "rolloff", "shift") * sampling.modem]
        used = {name: getattr(sampling, name) for name in names}
        used |= {"max_offset": self.max_offset, "faults": self.conditions.faults() or None}
        return {"modulation": sampling.modulation} | {name: value for name, value in used.items() if value is not None}

    @classmethod
    def from_description(cls, stored: Mapping[str, Any]) -> "Air":
        *_, sampling = from_description(None, {**stored, "spread": 0}).settle()
        return cls(sampling, max_offset=stored.get("max_offset"), **stored.get("faults", {}))

    def __str__(self) -> str:
        sampling, words = self.sampling, [self.sampling.modulation]
        if sampling.modem:
            words[0] += f" modem at {sampling.symbol_rate:g} Bd and {sampling.sample_rate:g} S/s"
        for name, value in self.conditions.faults().items():
            size = self.conditions.front_end.dc if name == "dc" else value
            words.append(f"{name.replace('_', ' ')} {size if isinstance(size, str) else format(size, '.10g')}")
        return ", ".join(words)


def _sampling_of(signal: Any) -> Sampling:
    if isinstance(signal, str):
        *_, sampling = from_description(None, {"modulation": signal.lower()}).settle()
        return sampling
    try:
        return Sampling(**{field.name: getattr(signal, field.name) for field in fields(Sampling)})
    except AttributeError:
        raise ParameterError(f"expected a Waveform or a modulation's name, not {brief(signal)}") from None


class Passage:
    """One stream's way through an Air: from coded bits to the soft values that a Receiver takes."""

    def __init__(self, air: Air, link: LinkSettings, ebn0_db: float, seed: int) -> None:
        sampling, conditions = air.sampling, air.conditions.with_noise(ebn0_db, seed)
        path = Path(conditions, link.code, sampling, complex=not sampling.plain or conditions.turns)
        self.sigma = path.sigma
        self._blocks: list[Any] = [path]
        self._step = _CHUNK_SAMPLES  # coded bits at a time
        if sampling.paired:
            self._blocks.append(QpskResolver(link.code, link.spread))
        elif sampling.modem:
            from bmst_stream.modem.demodulator import Demodulator
            from bmst_stream.modem.modulator import Modulator

            waveform = sampling.waveform()
            self._blocks = [Modulator(link.code, waveform, link.spread), path, Demodulator(waveform, air.max_offset)]
            self._step = int(_CHUNK_SAMPLES * waveform.payload_per_sample())

    def process(self, bits: np.ndarray) -> Iterator[np.ndarray]:
        for start in range(0, len(bits), self._step):
            yield _through(self._blocks, bits[start : start + self._step])

    def flush(self) -> Iterator[np.ndarray]:
        for place, block in enumerate(self._blocks):
            if len(rest := block.flush()):
                yield _through(self._blocks[place + 1 :], rest)


def _through(blocks: list[Any], items: np.ndarray) -> np.ndarray:
    for block in blocks:
        items = block.process(items)
    return items
