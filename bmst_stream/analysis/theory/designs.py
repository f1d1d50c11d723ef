"""Choosing a code: the paper's rule for the memory, and the order and delay that suit a latency budget."""

import math
from dataclasses import dataclass, replace
from typing import Any

from scipy.optimize import brentq
from scipy.special import ndtri

from bmst_stream.analysis.theory import bounds
from bmst_stream.analysis.theory.information import capacity_and_spread, llr_variance, shannon_limit_db
from bmst_stream.analysis.theory.thresholds import find_threshold, waterfall_db
from bmst_stream.codes.basic import BasicCode
from bmst_stream.codes.checks import whole_number
from bmst_stream.codes.code import MAX_LAYER_BITS, MAX_LENGTH, MAX_MEMORY, MAX_TAPS, SMALLEST_BLOCK, Code
from bmst_stream.coding.choose import MAX_WINDOW_EDGES
from bmst_stream.errors import ParameterError
from bmst_stream.link.layout import Layout

_LENGTH_PER_MEMORY = 49  # the tail then costs 2% of the rate
_FRONT_LAYERS = 2.5  # fitted to the simulations of docs/analysis/paper.md, where it hardly depends on the memory
_BROKEN_BER = 0.5  # after a window has failed


@dataclass(frozen=True)
class Design:
    """A code for a target BER. Without a latency budget the code's order means nothing, and the last four are None."""

    code: Code
    target_ber: float
    shannon_limit_db: float  # at the basic code's rate
    basic_db: float  # where the basic code alone reaches the target
    bound_db: float  # where the genie-aided bound does
    delay: int | None = None
    latency_bits: int | None = None
    threshold_db: float | None = None  # a prediction for layers of unbounded size
    predicted_db: float | None = None  # a prediction for this order

    @property
    def link_overhead_db(self) -> float | None:
        """What checksums, control bits and markers add to Eb/N0; None if the layers are too small for the link."""
        try:
            return 10 * math.log10(self.code.rate / Layout(self.code).rate)
        except ParameterError:
            return None

    def report(self) -> dict[str, Any]:
        """The keys that `bmst-stream design --json` prints."""
        code = self.code
        report = {name: getattr(code, name) for name in ("basic", "memory", "length", "superposition", "rate")}
        report |= {name: value for name, value in vars(self).items() if name != "code" and value is not None}
        report["limit_with_tail_db"] = shannon_limit_db(code.rate)
        if self.delay is not None:
            report |= {"order": code.order, "link_overhead_db": self.link_overhead_db}
        return report


def design(
    basic: str | BasicCode = "R[2,1]",
    target_ber: float = 1e-5,
    latency_bits: int | None = None,
    *,
    memory: int | None = None,
    length: int | None = None,
    superposition: float = 1.0,
) -> Design:
    """The least memory whose genie-aided bound reaches the target at the Shannon limit, unless `memory` is given.

    With a budget of coded bits for the decoding window, also the order and delay with the lowest predicted Eb/N0.

    >>> design("R[2,1]", 1e-5).code.memory, design("SPC[4,3]", 1e-6).code.memory
    (8, 5)
    """
    alone = Code(basic, order=1, memory=0, superposition=superposition)
    if alone.k == alone.n:
        raise ParameterError("a basic code of rate 1 has no Shannon limit to design for")
    limit_db, basic_db = shannon_limit_db(alone.rate), bounds.genie_bound_db(alone, target_ber)
    nominal = replace(alone, order=max(1, 4096 // alone.n))
    if memory is None:
        memory = _memory_for(nominal, target_ber, limit_db, basic_db)
    code = replace(nominal, memory=memory)
    code = replace(code, length=_LENGTH_PER_MEMORY * max(code.memory, 1) if length is None else length)
    fitted: tuple[Any, ...] = ()
    if latency_bits is not None:
        predicted, threshold, delay, code = _fit(code, target_ber, whole_number("the latency", latency_bits, 1, 10**18))
        fitted = (delay, bounds.latency_bits(code, delay), threshold, predicted)
    return Design(code, target_ber, limit_db, basic_db, bounds.genie_bound_db(code, target_ber), *fitted)


def _memory_for(code: Code, target_ber: float, limit_db: float, basic_db: float) -> int:
    copies = 10 ** ((basic_db - limit_db) / 10) - 1
    # A part of the bits has fewer copies than the mean under partial superposition, so the bound has the last word.
    for memory in range(max(0, math.ceil(copies / code.superposition)), MAX_MEMORY + 1):
        endless = replace(code, memory=memory, length=MAX_LENGTH)
        if code.superposition == 1 or bounds.genie_bound(endless, limit_db) <= target_ber:
            return memory
    raise ParameterError(
        f"a BER of {target_ber:g} at the Shannon limit needs a memory beyond the limit of {MAX_MEMORY}"
    )


def _fit(code: Code, target_ber: float, budget: int) -> tuple[float, float, int, Code]:
    """A longer delay lowers the floor, and leaves smaller layers that break down sooner."""
    word, memory = code.basic_code.n, code.memory
    if budget < word * (memory + 1):
        raise ParameterError(
            f"a memory of {memory} needs a window of at least {word * (memory + 1)} bits, not {budget}"
        )
    choices: list[tuple[float, float, int, Code]] = []
    for delay in range(memory, min(3 * memory + 1, budget // word)):
        edges = min(MAX_TAPS, MAX_WINDOW_EDGES // (delay + 1))
        order = min(budget // (delay + 1), MAX_LAYER_BITS, edges // (memory + 1)) // word
        if order >= SMALLEST_BLOCK:
            order -= order % SMALLEST_BLOCK  # so that the fast decoder takes it
        sized = replace(code, order=order, interleaver=None)
        threshold = find_threshold(code, target_ber, delay, 0.004)
        breakdown = breakdown_db(sized, waterfall_db(code, delay), target_ber) if memory else threshold
        choices.append((max(threshold, breakdown), threshold, delay, sized))
        # Rounding the order makes the steps uneven, so only a rise in the waterfall ends the search.
        if len(choices) > 1 and breakdown >= max(threshold, choices[-2][0]):
            break
    # A longer delay must earn its extra work.
    return min(choices, key=lambda choice: choice[0] + 0.004 * choice[2])


def predicted_db(code: Code, delay: int, target_ber: float = 1e-5) -> float:
    """The Eb/N0 at which the bare code's floor and its failed windows both meet the target."""
    threshold = find_threshold(code, target_ber, delay, 0.004)
    return max(threshold, breakdown_db(code, waterfall_db(code, delay), target_ber)) if code.memory else threshold


def breakdown_db(code: Code, waterfall: float, target_ber: float) -> float:
    """The Eb/N0 at which failed windows alone give this BER.

    A window fails when the symbols under the decoding front happen to carry less information than they would
    at the waterfall threshold. Their mean is near Gaussian, and a failure costs half a frame on average.
    """
    chance = min(0.1, target_ber / (_BROKEN_BER * (code.length + 1) / 2))
    margin = -ndtri(chance) / math.sqrt(_FRONT_LAYERS * code.n)
    needed, _ = capacity_and_spread(llr_variance(waterfall, code.rate))

    def surplus(ebn0_db: float) -> float:
        capacity, spread = capacity_and_spread(llr_variance(ebn0_db, code.rate))
        return capacity - margin * spread - needed

    return brentq(surplus, waterfall, waterfall + 40, xtol=1e-4)
