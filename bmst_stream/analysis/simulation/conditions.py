"""What a signal is to go through on its way to the receiver, and the chain of blocks that does it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from bmst_stream.channel.awgn import Channel
from bmst_stream.channel.front_end import FrontEnd, FrontEndFaults
from bmst_stream.codes.checks import brief, real_number, whole_number
from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError
from bmst_stream.formats.settings import Sampling
from bmst_stream.link.layout import Layout
from bmst_stream.link.qpsk import QpskMapper

_STRONGEST_FADE = 4.0  # a Rayleigh gain passes this in one block of nine million
_LENGTHS = ("erase_every", "erase_length", "fading_block", "dc_period")
_LARGEST = 10**18


@dataclass(frozen=True)
class Conditions:
    """One of the two ratios, and the faults. Lengths are in symbols. `drop` is the chance that a message is dropped."""

    ebn0_db: float | None = None
    esn0_db: float | None = None
    seed: int | None = None
    erase_every: int = 0
    erase_length: int = 0
    fading_block: int = 0
    drop: float = 0.0
    carrier_offset: float = 0.0
    drift: float = 0.0
    phase_noise: float = 0.0
    clock_offset: float = 0.0
    front_end: FrontEndFaults = FrontEndFaults()

    @classmethod
    def of_faults(cls, faults: Mapping[str, Any]) -> "Conditions":
        """The reverse of `faults`."""
        own, front_end = [field.name for field in fields(cls)[3:-1]], list(asdict(FrontEndFaults()))
        if unknown := [name for name in faults if name not in own + front_end]:
            raise ParameterError(f"there is no fault {brief(unknown[0])}: choose from {', '.join(own + front_end)}")
        sizes = {name: _size_of(name, value) for name, value in faults.items()}
        at_the_input = FrontEndFaults(**{name: sizes.pop(name) for name in front_end if name in sizes})
        return cls(**sizes, front_end=at_the_input)

    def with_noise(self, ebn0_db: float, seed: int) -> "Conditions":
        return replace(self, ebn0_db=ebn0_db, seed=seed)

    @property
    def turns(self) -> bool:
        """Whether the carrier's phase moves."""
        return bool(self.carrier_offset or self.drift or self.phase_noise)

    def faults(self) -> dict[str, Any]:
        """Those that were asked for, for messages and reports. With the seed, a receiver could take the noise off."""
        asked = {field.name: getattr(self, field.name) for field in fields(self)[3:-1]} | asdict(self.front_end)
        asked["dc"] = [asked["dc"].real, asked["dc"].imag] if asked["dc"] else 0
        asked["impulse_size"] *= bool(asked["impulses"])
        return {name: value for name, value in asked.items() if value}


def _size_of(fault: str, value: Any) -> Any:
    if fault in _LENGTHS:
        return whole_number(fault, value, 0, _LARGEST)
    if fault == "unipolar" or (fault == "dc" and isinstance(value, complex)):
        return value
    if fault == "dc" and isinstance(value, list) and len(value) == 2:
        return complex(*(real_number(fault, part, -_LARGEST, _LARGEST) for part in value))
    return real_number(fault, value, -_LARGEST, _LARGEST)


class Path:
    """The way from tx to rx for one kind of signal: the oscillators, then fading and noise, then the radio's input.

    With `complex`, it gives complex samples. If not, it gives real ones, and of the modem's signal, audio.
    """

    def __init__(self, conditions: Conditions, code: Code, sampling: Sampling, *, complex: bool) -> None:
        self._sampling, self._complex = sampling, complex
        rate = Layout(code).rate
        if sampling.modem:
            waveform = sampling.waveform()
            bits, samples, peak = waveform.payload_per_symbol(), waveform.samples_per_symbol, waveform.peak
            power = 1.0 if complex else 0.5
        else:
            bits = power = 2 if sampling.paired else 1
            samples, peak = 1, 1.0
        self.payload_per_sample = rate * bits / samples
        overhead_db = 10 * math.log10(rate * bits)
        if conditions.esn0_db is None:
            assert conditions.ebn0_db is not None
            self.ebn0_db, self.esn0_db = conditions.ebn0_db, conditions.ebn0_db + overhead_db
        else:
            self.ebn0_db, self.esn0_db = conditions.esn0_db - overhead_db, conditions.esn0_db
        self._channel = Channel(
            self.esn0_db,
            1.0,
            conditions.seed,
            bits_per_sample=1 / (samples * power),
            erase_every=round(conditions.erase_every * samples),
            erase_length=round(conditions.erase_length * samples),
            fading_block=round(conditions.fading_block * samples),
        )
        self.sigma = self._channel.sigma
        if sampling.modem:
            peak *= math.sqrt(2) if conditions.turns else 1
            peak *= _STRONGEST_FADE if conditions.fading_block else 1
        self.peak = peak + abs(conditions.front_end.dc) * math.sqrt(power)
        self._mapper = QpskMapper() if sampling.paired else None
        self._oscillators = _oscillators(conditions, sampling)
        self._front_end: FrontEnd | None = None
        if conditions.front_end != FrontEndFaults():
            self._front_end = FrontEnd(conditions.front_end, math.sqrt(power), conditions.seed, self.sigma)

    def process(self, samples: np.ndarray) -> np.ndarray:
        """Hard bits, or samples at the amplitude that tx gives them."""
        if self._mapper and samples.dtype.kind != "c":
            samples = self._mapper.process(samples)
        elif self._complex and not self._sampling.modem and samples.dtype.kind != "c":
            samples = (samples * np.float32(2) - 1 if samples.dtype == np.uint8 else samples).astype(np.complex64)
        for block in self._oscillators:
            samples = block.process(samples)
        return self._receive(samples)

    def flush(self) -> np.ndarray:
        """The samples that the oscillators' filters still hold at the end of a stream."""
        samples = self._mapper.flush() if self._mapper else np.empty(0, np.float32)
        for block in self._oscillators:
            parts = [part for part in (block.process(samples), block.flush()) if len(part)]
            samples = np.concatenate(parts) if parts else samples[:0]
        return self._receive(samples) if len(samples) else samples

    def _receive(self, samples: np.ndarray) -> np.ndarray:
        if self._sampling.modem and self._complex != (samples.dtype.kind == "c"):
            # Audio holds half the power of the complex signal, and the other half in its mirror image.
            samples = 2 * samples.astype(np.complex64) if self._complex else samples.real
        noisy = self._channel.process(samples) if samples.dtype == np.uint8 else self._channel.disturb(samples)
        return self._front_end.process(noisy) if self._front_end else noisy


def _oscillators(conditions: Conditions, sampling: Sampling) -> list[Any]:
    if not (conditions.turns or conditions.clock_offset):
        return []
    from bmst_stream.channel.oscillators import CarrierFaults, ClockOffset

    blocks: list[Any] = []
    if conditions.clock_offset:
        if not sampling.modem:
            raise ParameterError("--clock-offset needs the modem's signal; for raw samples of it, give its two rates")
        blocks.append(ClockOffset(conditions.clock_offset))
    if conditions.turns:
        if sampling.sample_rate is None and max(abs(conditions.carrier_offset), abs(conditions.drift)) > 0.5:
            raise ParameterError(
                "no sample rate is known, so a hertz means one cycle a sample, and the most is 0.5: give --sample-rate"
            )
        carrier = (conditions.carrier_offset, conditions.drift, conditions.phase_noise)
        rate = sampling.sample_rate or 1.0
        blocks.append(CarrierFaults(rate, *carrier, symbol_rate=sampling.symbol_rate, seed=conditions.seed))
    return blocks
