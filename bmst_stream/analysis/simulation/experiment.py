"""What is simulated, and the result at one Eb/N0."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from bmst_stream.analysis.simulation.air import Air, Passage
from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.theory.bounds import latency_bits, settled_delay
from bmst_stream.analysis.theory.information import shannon_limit_db
from bmst_stream.analysis.theory.ldpc import LdpcCode
from bmst_stream.analysis.theory.modulations import matching_esn0_db
from bmst_stream.codes.checks import whole_number
from bmst_stream.codes.code import Code
from bmst_stream.coding.decoder import Decoder
from bmst_stream.errors import ParameterError
from bmst_stream.link.layout import Layout

MAX_FRAME_BITS = 1 << 30
_BATCH_BITS, _BATCH_LAYERS = 1 << 21, 1 << 12


@dataclass(frozen=True)
class Experiment:
    """A code and how it is decoded. `seed` fixes the data and the noise, which are the same for both algorithms.

    A BMST code runs on the link unless `bare`. An LdpcCode is always bare, and has only its exact decoder.
    `known_noise` tells the link's receiver the amplitude and noise that it would otherwise estimate. `spread` is the
    link's, by default the code's own, and `air` gives it a modulation and faults.
    """

    code: Code | LdpcCode
    bare: bool = False
    delay: int | None = None
    algorithm: str = "fast"
    rescue: bool = False
    known_noise: bool = False
    seed: int = 0
    _: KW_ONLY
    spread: int | None = None
    air: Air = Air()

    def __post_init__(self) -> None:
        if not isinstance(self.code, Code | LdpcCode):
            raise ParameterError("an experiment needs a Code or an LdpcCode")
        settled: dict[str, Any] = {
            "delay": settled_delay(self.code, self.delay),
            "seed": whole_number("the seed", self.seed, 0, (1 << 64) - 1),
            "bare": bool(self.bare) or isinstance(self.code, LdpcCode),
            "algorithm": "exact",
        }
        if settled["bare"] and (self.rescue or self.known_noise):
            raise ParameterError("rescue and known noise belong to the link's receiver; a bare code has neither")
        if not isinstance(self.air, Air):
            raise ParameterError("an experiment's air must be an Air, such as Air(Waveform(250e3, 1e6))")
        if settled["bare"] and (self.spread or self.air != Air()):
            raise ParameterError("a spread, a modulation and faults need the link; a bare code runs on plain BPSK")
        if self.known_noise and not self.air.sampling.plain:
            raise ParameterError("the noise can be made known only for BPSK without the modem")
        if isinstance(self.code, Code):
            # Settled once, here, so that a fall back to the exact decoder warns once and is reported as such.
            settled["algorithm"] = Decoder(self.code, settled["delay"], self.algorithm).algorithm
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "spread", self._layout.spread if self._layout else 0)
        if self._layout and self.air != Air():
            Passage(self.air, self._layout.settings, 0, 0)  # refuses impossible faults before any work is done
        if self.frame_bits > MAX_FRAME_BITS:
            raise ParameterError(
                f"a frame of {self.frame_bits} bits is beyond the simulator's limit of {MAX_FRAME_BITS}"
            )

    @cached_property
    def _layout(self) -> Layout | None:
        return None if self.bare or isinstance(self.code, LdpcCode) else Layout(self.code, self.spread)

    @property
    def rate(self) -> float:
        """Payload bits per symbol, with all overhead paid."""
        return (self._layout or self.code).rate * self.air.bits_per_symbol

    @property
    def limit_db(self) -> float:
        """The Eb/N0 below which no code can work with this modulation and this overhead."""
        rate = min((self._layout or self.code).rate, 0.999)
        bpsk_esn0_db = shannon_limit_db(rate) + 10 * math.log10(rate)
        esn0_db = matching_esn0_db(self.air.sampling.modulation, bpsk_esn0_db)
        return esn0_db - 10 * math.log10(rate * self.air.bits_per_symbol)

    @property
    def latency_bits(self) -> int:
        """The coded bits in the window, the spread and the modem together."""
        return latency_bits(self.code, self.delay) + (self.spread or 0) * self.code.n + self.air.latency_bits

    @property
    def frame_bits(self) -> int:
        """Payload bits in a frame."""
        if self._layout:
            return 8 * self._layout.frame_bytes
        code = self.code
        return code.length * (code.k if isinstance(code, Code) else 2 * round(code.rate * code.lifting))

    @property
    def batch_frames(self) -> int:
        """Frames in a batch, the unit of work. It depends on the code alone, never on the number of workers."""
        layers = self.code.length + self.code.memory
        return max(1, min(_BATCH_BITS // self.frame_bits, _BATCH_LAYERS // layers))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_layout"}

    def __str__(self) -> str:
        code = self.code
        if isinstance(code, LdpcCode):
            return f"{code.name}, M={code.lifting}" + (f" L={code.length} d={self.delay}" if code.coupled else "")
        basic = code.basic if isinstance(code.basic, str) else type(code.basic).__name__
        extras = [f"superposition {code.superposition:g}"] * (code.superposition < 1)
        extras += ["bare" if self.bare else "link", self.algorithm]
        extras += ["rescue"] * self.rescue + ["known noise"] * self.known_noise
        extras += [f"spread {self.spread}"] * bool(self.spread) + [str(self.air)] * (self.air != Air())
        return ", ".join([f"{basic} B={code.order} m={code.memory} L={code.length} d={self.delay}", *extras])

    def describe(self) -> dict[str, Any]:
        """Plain data: all that the counts depend on."""
        code = dict(vars(self.code))
        if not isinstance(code.get("basic", ""), str):
            code["basic"] = f"Python class {type(code['basic']).__name__}"
        return {
            "code": code,
            "bare": self.bare,
            "delay": self.delay,
            "decoder": self.algorithm,
            "rescue": bool(self.rescue),
            "known_noise": bool(self.known_noise),
            "seed": self.seed,
            **({} if self.bare else {"spread": self.spread, **self.air.describe()}),
        }


@dataclass(frozen=True)
class Point:
    """The counts at one Eb/N0. `stop` is "bits", "errors", "frames lost" or "interrupted"; None while it runs."""

    experiment: Experiment
    ebn0_db: float
    counts: Counts
    stop: str | None = None

    @property
    def ber(self) -> float:
        return self.counts.bit_errors / max(self.counts.bits, 1)

    @property
    def ber_interval(self) -> tuple[float, float]:
        return self.counts.interval()

    def report(self) -> dict[str, Any]:
        """The keys that `bmst-stream simulate --json` prints."""
        experiment, counts = self.experiment, self.counts
        report = {
            "ebn0_db": self.ebn0_db,
            "esn0_db": round(self.ebn0_db + 10 * math.log10(experiment.rate), 4),
            "bits": counts.bits,
            "bit_errors": counts.bit_errors,
            "ber": self.ber,
            "ber_interval": list(self.ber_interval),
            "frames": counts.frames,
            "frame_errors": counts.frame_errors,
            "frames_lost": counts.frames_lost,
            "iterations_mean": counts.iterations / max(counts.layers, 1),
            "decoder_mbps": counts.bits / counts.decoder_seconds / 1e6 if counts.decoder_seconds else 0.0,
        }
        if not experiment.bare:
            report |= {
                "layers": counts.layers,
                "layers_lost": counts.layers_lost,
                "layers_wrong_undetected": counts.layers_wrong_undetected,
                "delay_layers_mean": counts.delay_layers_total / max(counts.layers_delivered, 1),
                "delay_layers_max": counts.delay_layers_max,
            }
        report |= {"stop": self.stop, "rate": experiment.rate, "latency_bits": experiment.latency_bits}
        return report | experiment.describe()
