"""The exact decoder: the paper's schedule and stopping rule, for any code."""

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.codes.interleavers import Interleavers
from bmst_stream.codes.words import WordCode
from bmst_stream.coding.superposition import encode_basic
from bmst_stream.coding.window import WindowDecoder
from bmst_stream.errors import ParameterError
from bmst_stream.kernels.coding import exact_window
from bmst_stream.kernels.coding.exact_window import LANES, SURE_LLR, Network
from bmst_stream.kernels.coding.release import try_release

MOST_ITERATIONS = 18
ENTROPY_THRESHOLD = 1e-6
_STEPS_PER_LLR = 8  # of the soft values that the checksum's repair looks at


class ExactDecoder(WindowDecoder):
    algorithm = "exact"

    def __init__(self, code: Code, mixing: Interleavers, delay: int, checked: bool, batch_llrs: int) -> None:
        super().__init__(code, delay, checked, _STEPS_PER_LLR, batch_llrs)
        self._code, basic = code, code.basic_code
        words = basic.words if isinstance(basic, WordCode) else ()
        lags, ring = code.memory + 1, max(delay, code.memory) + 1
        stride = (code.n // LANES + 1) * LANES + 16  # the odd cache line keeps the lags of a layer from colliding
        to_check_order, to_bit_order = np.full((2, lags, stride), code.n)
        taps = mixing.taps()
        sorting = np.argsort(taps[0], kind="stable")
        for lag, picks in enumerate(taps[:, sorting]):
            checks = np.flatnonzero(picks >= 0)
            to_check_order[lag, checks], to_bit_order[lag, picks[checks]] = picks[checks], checks
        self._network = Network(
            window=self.state,
            order=code.order,
            stride=stride,
            ring=ring,
            lag_count=lags,
            word_count=len(words),
            words=words or 0,
            own_in_order=taps[0].min() >= 0,
            sorting=sorting,
            to_check_order=to_check_order,
            to_bit_order=to_bit_order,
            channel=ring * stride,
            toward_checks=ring * lags * stride,
            toward_bits=ring * lags * stride,
            gathered=stride,
            extrinsic=stride,
            outgoing=lags * stride,
            partial=2 * LANES * lags,
            lane_numbers=np.arange(LANES),
            decided=code.n + 1,
        )

    def start(self, length: int, first_index: int = 0, index_step: int = 1) -> None:
        super().start(length, first_index, index_step)
        self._network.channel[:] = 1

    def advance(self, count: int, ending: bool) -> None:
        state = self.state
        state.produced = state.unverified = 0
        for index in range(count):
            if self.failed:
                return
            if state.target >= state.length:
                state.arrived += 1
                continue
            exact_window.arrive(self._network.address, index)
            self._decide(state.arrived == state.length + state.memory)
        if ending:
            self._decide(True)

    def _decide(self, ending: bool) -> None:
        state = self.state
        while state.target < min(state.length, state.arrived) and not self.failed:
            due = ending or state.arrived - state.target > state.delay
            if not (due or state.checked) or not self._settle_target(due):
                return
            bits = np.unpackbits(self.produced_rows()[-1:], axis=1, count=self._code.k)
            self._network.decided[:-1] = encode_basic(self._code, bits)[0]
            exact_window.cancel(self._network.address, state.target - 1)

    def _settle_target(self, due: bool) -> bool:
        """Iterate until the entropy stands still. Before its time, a layer gets one iteration to pass its checksum."""
        entropy = np.inf
        for _ in range(MOST_ITERATIONS if due else 1):
            self._iterate()
            if self.state.checked and self._release(last_chance=False):
                return True
            entropy, before = self._network.entropy, entropy
            if abs(entropy - before) < ENTROPY_THRESHOLD:
                break
        return due and self._release(last_chance=True)

    def _iterate(self) -> None:
        state, network = self.state, self._network
        state.sweeps += 2
        if network.word_count:
            exact_window.iterate(network.address)
            return
        layers = range(state.target, state.arrived)
        for forward in (True, False):
            for layer in layers if forward else reversed(layers):
                if layer < state.length:
                    exact_window.before_basic(network.address, layer, forward)
                    self._decode_basic()
                exact_window.after_basic(network.address, layer, forward)

    def _decode_basic(self) -> None:
        code, network = self._code, self._network
        llrs = np.log(network.gathered[: code.n], dtype=np.float64).reshape(-1, code.order).T
        extrinsic, information = map(np.asarray, code.basic_code.decode(llrs))
        if extrinsic.shape != llrs.shape or information.shape != (code.order, code.basic_code.k):
            raise ParameterError("the basic code's decode must return LLRs of shapes (words, n) and (words, k)")
        if np.isnan(extrinsic).any() or np.isnan(information).any():
            raise ParameterError("the basic code's decode returned NaN")
        network.extrinsic[: code.n] = np.exp(np.clip(extrinsic, -SURE_LLR, SURE_LLR)).T.ravel()
        # Rounding down keeps every sign.
        self.state.soft[:] = np.clip(np.floor(information.T.ravel() * -_STEPS_PER_LLR), -127, 127)

    def _release(self, last_chance: bool) -> bool:
        exact_window.read_soft(self._network.address, float(_STEPS_PER_LLR))
        return try_release(self.state.address, last_chance)
