"""The fast decoder: int8 vectors on quasi-cyclic codes made of R and SPC words."""

from typing import NamedTuple

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.codes.interleavers import Interleavers
from bmst_stream.codes.words import WordCode
from bmst_stream.coding.window import WEAK_LLR, WindowDecoder
from bmst_stream.kernels.coding.blocks import WRAP
from bmst_stream.kernels.coding.check_rows import PHIS
from bmst_stream.kernels.coding.fast_window import ADVANCE, Schedule
from bmst_stream.kernels.coding.graph import Graph
from bmst_stream.kernels.coding.phi import phi_tables


class _Scales(NamedTuple):
    """How LLRs are held in int8."""

    steps_per_llr: int
    largest_message: int
    track_least: bool


_SMALL_MESSAGES = _Scales(steps_per_llr=7, largest_message=34, track_least=False)
# Half a belief, so that the rest of a saturated one still reads as sure.
_LARGE_MESSAGES = _Scales(steps_per_llr=6, largest_message=63, track_least=True)

# Found by a search for the fewest updates. SPC words are updated with their own layer, so passes must reach the front.
_REPETITION_PASSES = {"settled_share": 256, "nearest": 2, "furthest": 6, "lag_squared_per_pass": 10, "alternate": False}
_SPC_PASSES = {"settled_share": 512, "nearest": 0, "furthest": 6, "lag_squared_per_pass": 5, "alternate": True}


class FastDecoder(WindowDecoder):
    """A window decoder that updates a block of checks at a time, and spends its work where layers are settling."""

    algorithm = "fast"

    def __init__(
        self, code: Code, basic: WordCode, mixing: Interleavers, delay: int, checked: bool, batch_llrs: int
    ) -> None:
        has_spc = any(word.k > 1 for word in basic.words)
        # High rates and short memories work at high SNR, where large messages decide the error floor.
        scales = _LARGE_MESSAGES if has_spc or code.memory < 6 else _SMALL_MESSAGES
        super().__init__(code, delay, checked, scales.steps_per_llr, batch_llrs)
        self._size = mixing.size
        self._schedule = Schedule(
            window=self.state,
            graph=_graph(code, basic, mixing, delay, scales),
            weak_below=round(WEAK_LLR * scales.steps_per_llr),
            **(_SPC_PASSES if has_spc else _REPETITION_PASSES),
        )

    def advance(self, count: int, ending: bool) -> None:
        ADVANCE[self._size].call(self._schedule.address, count, ending)


def _graph(code: Code, basic: WordCode, mixing: Interleavers, delay: int, scales: _Scales) -> Graph:
    size, ring = mixing.size, max(delay, code.memory) + 1
    rows, blocks = _rows(basic, mixing, code.order // size)
    counts = np.array([np.bincount([lag for lag, _, _ in row], minlength=code.memory + 1) for row in rows])
    ends = counts.cumsum().reshape(counts.shape)
    lags, edge_blocks, shifts = np.array([edge for row in rows for edge in row]).T
    longest_row = max(map(len, rows))
    return Graph(
        steps_per_llr=scales.steps_per_llr,
        track_least=scales.track_least,
        tables=phi_tables(scales.steps_per_llr, scales.largest_message),
        rows=len(rows),
        channel_rows=code.n // size,
        blocks=blocks,
        edge_count=len(shifts),
        lag_count=code.memory + 1,
        shifts=shifts,
        ring_blocks=(np.arange(ring)[:, None] - lags) % ring * blocks + edge_blocks,
        lag_starts=np.c_[ends[:, 0] - counts[:, 0], ends],
        ring=ring,
        received=np.full(ring * len(rows) * size, 127, np.int8),  # an SPC word is a check whose sum is surely zero
        channel=ring * len(rows) * size,
        messages=ring * len(shifts) * size,
        beliefs=ring * blocks * (size + WRAP),
        rotations=ring * blocks,
        no_messages=longest_row * size,
        scratch=(PHIS + longest_row) * size,
    )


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
