"""Algorithm 1 and the window decoder in plain NumPy, with no thought for speed: the oracle for the real ones."""

import numpy as np

from bmst_stream.codes.interleavers import taps

SURE = 36.0


def basic_encode(code, bits):
    return code.basic_code.encode(bits.reshape(-1, code.order).T).T.ravel()


def encode_frame(code, layers):
    """Layers of shape (count, k) to coded layers of shape (count + m, n)."""
    coded = np.zeros((len(layers) + code.memory, code.n), np.uint8)
    for time, bits in enumerate(layers):
        word = np.append(basic_encode(code, bits), np.uint8(0))  # tap -1 picks the zero
        for lag, picks in enumerate(taps(code)):
            coded[time + lag] ^= word[picks]
    return coded


def _soft(llrs):
    """E[(-1)^bit]."""
    return np.tanh(-llrs / 2)


class OracleDecoder:
    """Every message is kept, and every layer runs + = G = + in full."""

    def __init__(self, code, llrs):
        self.code, self.taps = code, taps(code)
        self.channel = np.clip(llrs.reshape(-1, code.n).astype(float), -SURE, SURE)
        self.length = len(self.channel) - code.memory
        # [data layer, lag, bit]; the last bit stands for "no edge", and is a known zero
        self.toward_checks, self.toward_bits = np.zeros((2, self.length, code.memory + 1, code.n + 1))
        self.toward_checks[..., -1] = -np.inf
        self.iterations = 0

    def decode(self, delay):
        decided = []
        for target in range(self.length):
            window = range(target, min(target + delay + 1, len(self.channel)))
            entropy = np.inf
            for _ in range(18):
                self.iterations += 1
                for layer in [*window, *reversed(window)]:
                    self._check_nodes(layer, target)
                    information = self._bit_nodes(layer, window.stop) if layer < self.length else None
                    self._check_nodes(layer, target)
                entropy, before = self._entropy(target), entropy
                if abs(entropy - before) < 1e-6:
                    break
            decided.append((information > 0).astype(np.uint8))
            word = np.append(basic_encode(self.code, decided[-1]), 0)
            for lag, picks in enumerate(self.taps):
                self.channel[target + lag] *= 1 - 2.0 * word[picks]
        return np.concatenate(decided)

    def _check_nodes(self, layer, target):
        lags = [lag for lag in range(self.code.memory + 1) if target <= layer - lag < self.length]
        heard = {lag: _soft(self.toward_checks[layer - lag, lag, self.taps[lag]]) for lag in lags}
        channel = _soft(self.channel[layer])
        for lag in lags:
            product = np.prod([channel, *(heard[other] for other in lags if other != lag)], axis=0)
            self.toward_bits[layer - lag, lag, self.taps[lag]] = -2 * np.arctanh(
                np.clip(product, -1 + 1e-15, 1 - 1e-15)
            )

    def _bit_nodes(self, layer, end):
        heard = self.toward_bits[layer, : end - layer, :-1]
        total = heard.sum(axis=0)
        extrinsic, information = self.code.basic_code.decode(total.reshape(-1, self.code.order).T)
        self.toward_checks[layer, : end - layer, :-1] = total + extrinsic.T.ravel() - heard
        return information.T.ravel()

    def _entropy(self, target):
        agreement = _soft(self.toward_checks[target, 0, self.taps[0]]) * _soft(self.channel[target])
        return -np.log(np.maximum(1 + agreement, 1e-300) / 2).mean()
