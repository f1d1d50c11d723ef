"""The fast decoder: int8 vectors on quasi-cyclic codes made of R and SPC words."""

from typing import NamedTuple

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.codes.interleavers import Interleavers
from bmst_stream.codes.words import WordCode
from bmst_stream.coding.window import WEAK_LLR, WindowDecoder
from bmst_stream.kernels.coding.check_rows import SMALL_MESSAGE, WRAP
from bmst_stream.kernels.coding.fast_window import ADVANCE, Graph
from bmst_stream.kernels.simd.lookup import COARSE_STEP, ENTRIES, FINE_ENTRIES, pack_table

_STEPS_PER_PHI = 38  # phi then spans LLRs from 0.1 to 5 in seven bits
_LARGEST_MESSAGE = 63  # half a belief, so that the rest of a saturated one still reads as sure


class _Scales(NamedTuple):
    steps_per_llr: float
    track_least: bool


class FastDecoder(WindowDecoder):
    algorithm = "fast"

    def __init__(
        self, code: Code, basic: WordCode, mixing: Interleavers, delay: int, checked: bool, batch_llrs: int
    ) -> None:
        scales = _scales(code, basic)
        super().__init__(code, delay, checked, scales.steps_per_llr, batch_llrs)
        size = mixing.size
        rows, blocks = _rows(basic, mixing, code.order // size)
        counts = np.array([np.bincount([lag for lag, _, _ in row], minlength=code.memory + 1) for row in rows])
        ends = counts.cumsum().reshape(counts.shape)
        ring = max(delay, code.memory) + 1
        to_phi, from_phi = _phi_tables(scales)
        edges = np.array([edge for row in rows for edge in row])
        self._graph = Graph(
            window=self.state,
            steps_per_llr=scales.steps_per_llr,
            weak_below=round(WEAK_LLR * scales.steps_per_llr),
            track_least=scales.track_least,
            to_phi=to_phi,
            from_phi=from_phi,
            rows=len(rows),
            channel_rows=code.n // size,
            blocks=blocks,
            edge_count=counts.sum(),
            lag_count=code.memory + 1,
            edges=edges[:, 1:],
            ring_blocks=(np.arange(ring)[:, None] - edges[:, 0]) % ring * blocks + edges[:, 1],
            lag_starts=np.c_[ends[:, 0] - counts[:, 0], ends],
            ring=ring,
            channel=ring * len(rows) * size,
            messages=ring * int(counts.sum()) * size,
            beliefs=ring * blocks * (size + WRAP),
            rotations=ring * blocks,
            decided=blocks * (size + WRAP),
            scratch=2 * max(map(len, rows)) * size,
        )
        self._size = size

    def start(self, length: int, first_index: int = 0, index_step: int = 1) -> None:
        super().start(length, first_index, index_step)
        channel = self._graph.channel.reshape(self._graph.ring, -1)
        channel[:, : self.state.n] = 0
        channel[:, self.state.n :] = 127  # an SPC word is a check whose sum is surely zero

    def advance(self, count: int, ending: bool) -> None:
        ADVANCE[self._size].call(self._graph.address, count, ending)


def _scales(code: Code, basic: WordCode) -> _Scales:
    """High rates and short memories work at high SNR, where large messages decide the error floor."""
    has_parity = any(word.k > 1 for word in basic.words)
    large_messages = has_parity or code.memory < 6
    return _Scales(steps_per_llr=5 if large_messages else 8, track_least=large_messages)


def _phi_tables(scales: _Scales) -> tuple[np.ndarray, np.ndarray]:
    """phi(x) = -ln tanh(x / 2), which is its own inverse, between steps of LLR and steps of phi."""
    index = np.arange(ENTRIES, dtype=float)
    index[FINE_ENTRIES:] += (COARSE_STEP - 1) / 2
    index[0] = 0.25  # the middle of what rounds to zero

    def table(steps_in: float, steps_out: float) -> np.ndarray:
        return np.minimum(np.rint(-np.log(np.tanh(index / steps_in / 2)) * steps_out), 127).astype(int)

    to_phi, from_phi = table(scales.steps_per_llr, _STEPS_PER_PHI), table(_STEPS_PER_PHI, scales.steps_per_llr)
    to_phi[0], from_phi[-COARSE_STEP:] = 127, 0  # an erased input must silence the check
    from_phi[0] = _LARGEST_MESSAGE if scales.track_least else min(from_phi[0], SMALL_MESSAGE)
    return pack_table(to_phi), pack_table(from_phi)


def _rows(basic: WordCode, mixing: Interleavers, groups: int) -> tuple[list[list[tuple[int, int, int]]], int]:
    """Each row's edges as (lag, belief block, shift), and the number of belief blocks in a layer."""
    belief_of: list[int] = []  # for each position in the basic code; the copies of a repeated bit share one
    parity_checks: list[list[int]] = []
    for word, first_input, _ in basic.placed():
        if word.k == 1:
            belief_of += [first_input] * word.n
        else:
            belief_of += [*range(first_input, first_input + word.k), basic.k + len(parity_checks)]
            parity_checks.append(belief_of[-word.n :])
    rows = [
        [
            (lag, belief_of[source // groups] * groups + source % groups, shift)
            for lag, (source, shift) in enumerate(zip(sources, shifts, strict=True))
            if source >= 0
        ]
        for sources, shifts in zip(mixing.source.T.tolist(), mixing.shift.T.tolist(), strict=True)
    ]
    rows += [[(0, bit * groups + group, 0) for bit in check] for check in parity_checks for group in range(groups)]
    return rows, (basic.k + len(parity_checks)) * groups
