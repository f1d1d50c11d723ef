"""Random words through the Channel and an LDPC baseline's decoder."""

import time
from dataclasses import replace

import numpy as np
from scipy.special import expit

from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.simulation.experiment import Experiment
from bmst_stream.analysis.simulation.trial_bare import broken_layers, noisy_llrs
from bmst_stream.analysis.theory.ldpc import LdpcCode, edge_lags, wiring
from bmst_stream.channel.awgn import Channel
from bmst_stream.codes import splitmix
from bmst_stream.kernels.analysis.ldpc import decode_frame

_MOST_ITERATIONS, _ENTROPY_STEP = 100, 1e-6


class LdpcTrial:
    """Sends random words and tells the decoder their syndrome. By symmetry a coset decodes just as the code does.

    Errors are counted on as many bits as a frame carries information, spread evenly over its columns.
    """

    def __init__(self, experiment: Experiment, code: LdpcCode, ebn0_db: float) -> None:
        self._code, self._delay, self._frame_bits = code, experiment.delay, experiment.frame_bits
        self._ebn0_db = ebn0_db
        self._lags, self._wiring = edge_lags(code), wiring(code)
        self._messages = np.zeros((2, code.length, 6, code.lifting), np.float32)
        self._scratch = np.zeros((7, code.lifting), np.float32)
        self._decided = np.zeros((code.length, 2, code.lifting), np.uint8)
        self._decode(self._parity(self._decided), np.zeros(self._decided.shape, np.float32))

    def _parity(self, word: np.ndarray) -> np.ndarray:
        code = self._code
        syndrome = np.zeros((code.length + code.memory, code.lifting), np.uint8)
        for edge, lag in enumerate(self._lags):
            syndrome[lag : lag + code.length] ^= np.take_along_axis(word[:, edge // 3], self._wiring[:, edge], axis=1)
        return 1 - 2 * syndrome.astype(np.float32)

    def _decode(self, parity: np.ndarray, ones: np.ndarray) -> int:
        to_check, to_bit = self._messages
        to_bit.fill(0)
        # A block code stops on its syndrome: with no later window to mend it, a chance stop would cost it a frame.
        stop = _ENTROPY_STEP if self._code.coupled else 0.0
        return decode_frame(
            self._lags, self._wiring, parity, ones, self._delay, _MOST_ITERATIONS, stop,
            to_check, to_bit, self._scratch, self._decided,
        )  # fmt: skip

    def run(self, data_seed: int, noise_seed: int, frames: int) -> Counts:
        code, counted = self._code, self._frame_bits // (2 * self._code.length)
        channel = Channel(self._ebn0_db, code.rate, noise_seed)
        errors, iterations, seconds = np.zeros((frames, code.length), np.int64), 0, 0.0
        for frame in range(frames):
            word = splitmix.bits(splitmix.subseed(data_seed, frame), self._decided.size).reshape(self._decided.shape)
            parity, llrs = self._parity(word), noisy_llrs(channel, word.ravel())
            began = time.perf_counter()
            iterations += self._decode(parity, expit(np.clip(llrs, -14, 14)).reshape(word.shape))
            seconds += time.perf_counter() - began
            errors[frame] = (self._decided ^ word)[..., :counted].sum(axis=(1, 2))
        counts = Counts.of_layers(errors, broken_layers(errors, 2 * counted), self._frame_bits)
        return replace(counts, iterations=iterations, decoder_seconds=seconds)
