"""Looks through spectra for the two tones that a header's dotting makes, one symbol rate apart."""

from typing import Any

from numba import float64

from bmst_stream.kernels.runtime.jit import inline, kernel
from bmst_stream.kernels.runtime.kinds import Doubles, Floats, Int64s, Matrix, ReadOnly
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace

SURROUND = 32  # bins on each side, against which a bin is judged
_OWN = 2  # bins on each side that a tone itself may fill
_THRESHOLD = 16.0  # for both tones together, where noise gives each a mean of 1
_SPUR_MEMORY = 16  # spectra


@workspace
class ToneSearch(Workspace):
    """The candidates are carrier frequencies, a bin apart. Each array has the lower tones, then the upper."""

    candidates: int
    bins: Int64s  # of each tone's candidates, with SURROUND more at each end
    sums: Doubles  # of the power in those bins, cumulative
    heights: Doubles  # of each candidate's tone in this spectrum
    usual_heights: Doubles
    found: int  # the candidate


_open = opener(ToneSearch)


@inline
def _measure_heights(state: Any, spectrum: Any, tone: int) -> None:
    candidates, sums, total = state.candidates, state.sums, 0.0
    width = candidates + 2 * SURROUND
    for index in range(width):
        at = 2 * state.bins[tone * width + index]
        real, imaginary = float64(spectrum[at]), float64(spectrum[at + 1])
        total += real * real + imaginary * imaginary
        sums[index + 1] = total
    for candidate in range(candidates):
        centre, at = candidate + SURROUND, tone * candidates + candidate
        around = sums[centre + SURROUND + 1] - sums[candidate] - (sums[centre + _OWN + 1] - sums[centre - _OWN])
        height = (sums[centre + 1] - sums[centre]) * (2 * (SURROUND - _OWN)) / (around + 1e-9 * total + 1e-200)
        # A tone that is always there is a spur.
        state.heights[at] = height / max(1.0, state.usual_heights[at] / 2)
        state.usual_heights[at] += (min(height, 1e4) - state.usual_heights[at]) / _SPUR_MEMORY


@kernel
def find_tones(address: int, spectra: Matrix[ReadOnly[Floats]]) -> int:
    """The first row that holds both tones, or the number of rows if none does."""
    state = _open(address)
    for row in range(len(spectra)):
        for tone in range(2):
            _measure_heights(state, spectra[row], tone)
        best = 0.0
        for candidate in range(state.candidates):
            lower, upper = state.heights[candidate], state.heights[state.candidates + candidate]
            score = min(lower + upper, 5 * min(lower, upper))
            if score > best:
                best, state.found = score, candidate
        if best > _THRESHOLD:
            return row
    return len(spectra)
