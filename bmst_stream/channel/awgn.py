"""BPSK over additive white Gaussian noise."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.channel.faults import erase_bursts, fading_gains
from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.errors import ParameterError
from bmst_stream.inputs import as_bits, as_float32, as_numbers
from bmst_stream.kernels.channel.noise import GROUP, STATE_WORDS, add_noise

MAX_DB = 200
_MAX_SPAN = 1 << 48


class Channel:
    """Bits to symbols 2 b - 1 plus noise of variance 1 / (2 rate Eb/N0). With `rate` 1, `ebn0_db` is Es/N0.

    Faults, in symbols: `erase_length` zeros at a random place in every `erase_every`; and Rayleigh fading
    that holds each amplitude for `fading_block`. For samples of power 1 that are not one coded bit each, give
    `bits_per_sample`: the modem's is `waveform.payload_per_sample()`.

    >>> round(Channel(3.0, rate=0.5).sigma, 4)
    0.7079
    """

    def __init__(
        self,
        ebn0_db: float,
        rate: float,
        seed: int | None = None,
        *,
        bits_per_sample: float = 1.0,
        erase_every: int = 0,
        erase_length: int = 0,
        fading_block: int = 0,
    ) -> None:
        self.ebn0_db = real_number("Eb/N0 in dB", ebn0_db, -MAX_DB, MAX_DB)
        self.esn0_db = self.ebn0_db + 10 * math.log10(real_number("the code rate", rate, 1e-9, 1))
        bits_per_sample = real_number("the coded bits in a sample", bits_per_sample, 1e-9, 16)
        self.sigma = math.sqrt(0.5 * 10 ** (-self.esn0_db / 10) / bits_per_sample)
        self._erase_every = whole_number("the distance between erasures", erase_every, 0, _MAX_SPAN)
        self._erase_length = whole_number("the length of an erasure", erase_length, 0, _MAX_SPAN)
        if self._erase_length > self._erase_every:
            raise ParameterError(f"an erasure of {erase_length} symbols does not fit in every {erase_every}")
        self._fading_block = whole_number("the fading block", fading_block, 0, _MAX_SPAN)
        self._seeds = np.random.SeedSequence(None if seed is None else whole_number("seed", seed, 0, (1 << 128) - 1))
        self.reset()

    def process(self, bits: ArrayLike) -> np.ndarray:
        bits = as_bits(bits)
        if self._fading_block:
            return self.disturb(2 * bits.astype(np.float32) - 1)
        return self._finish(self._noisy(bits, amplitude=1.0))

    def disturb(self, symbols: ArrayLike) -> np.ndarray:
        """The same noise and faults on symbols that are already real or complex numbers."""
        symbols = as_numbers(symbols, "symbols", "iufc")
        is_complex = symbols.dtype.kind == "c"
        noise = self._noisy(np.zeros(len(symbols) * (2 if is_complex else 1), np.uint8), amplitude=0.0)
        symbols = symbols.astype(np.complex64) if is_complex else as_float32(symbols)
        if self._fading_block and len(symbols):
            symbols = symbols * fading_gains(self._fading_seed, self._fading_block, self._position, len(symbols))
        return self._finish(symbols + noise.view(symbols.dtype))

    def flush(self) -> np.ndarray:
        return np.empty(0, np.float32)

    def reset(self) -> None:
        """Start the same noise again."""
        words = self._seeds.generate_state(STATE_WORDS + 4)
        self._state = words[:STATE_WORDS].view(np.int32)
        self._fading_seed, self._erasure_seed = words[STATE_WORDS:].view(np.uint64).tolist()
        self._spare = np.empty(0, np.float32)
        self._position = 0

    def _noisy(self, bits: np.ndarray, amplitude: float) -> np.ndarray:
        """Noise comes in groups. What a call leaves of its last group is used first by the next."""
        out = np.empty(len(bits), np.float32)
        head = self._use_spare(bits, amplitude, out)
        end = len(bits) - (len(bits) - head) % GROUP
        add_noise(self._state, bits[head:end], amplitude, self.sigma, out[head:end])
        if end < len(bits):
            self._spare = np.empty(GROUP, np.float32)
            add_noise(self._state, np.zeros(GROUP, np.uint8), 0.0, self.sigma, self._spare)
            self._use_spare(bits[end:], amplitude, out[end:])
        return out

    def _use_spare(self, bits: np.ndarray, amplitude: float, out: np.ndarray) -> int:
        count = min(len(bits), len(self._spare))
        if count:
            out[:count] = self._spare[:count] + np.float32(amplitude) * (2 * bits[:count].astype(np.float32) - 1)
            self._spare = self._spare[count:]
        return count

    def _finish(self, symbols: np.ndarray) -> np.ndarray:
        if self._erase_length and len(symbols):
            erase_bursts(self._erasure_seed, self._erase_every, self._erase_length, self._position, symbols)
        self._position += len(symbols)
        return symbols
