"""Picks the window decoder for a code."""

import warnings

from bmst_stream.codes.checks import brief, whole_number
from bmst_stream.codes.code import RANDOM, SMALLEST_BLOCK, Code
from bmst_stream.codes.interleavers import interleavers
from bmst_stream.codes.words import WordCode
from bmst_stream.coding.window import BATCH_LLRS, WindowDecoder
from bmst_stream.errors import FallbackWarning, ParameterError
from bmst_stream.inputs import require_code

MAX_DELAY = 255
MAX_WINDOW_EDGES = 1 << 26  # n (m + 1) (max(d, m) + 1)


def settle_delay(code: Code, delay: int | None) -> int:
    delay = require_code(code).default_delay if delay is None else whole_number("delay", delay, 0, MAX_DELAY)
    edges = require_code(code).n * (code.memory + 1) * (max(delay, code.memory) + 1)
    if edges > MAX_WINDOW_EDGES:
        raise ParameterError(
            f"this order, memory and delay give a window of {edges} edges; the limit is {MAX_WINDOW_EDGES}"
        )
    return delay


def settle_algorithm(code: Code, algorithm: str) -> str:
    """The decoder that will run, with a warning if it is not the one asked for."""
    if not isinstance(algorithm, str) or algorithm.lower() not in ("fast", "exact"):
        raise ParameterError(f"the decoder is fast or exact, not {brief(algorithm)}")
    if algorithm.lower() == "exact":
        return "exact"
    if not isinstance(code.basic_code, WordCode):
        needs = "a basic code of R and SPC words"
    elif code.interleaver == RANDOM:
        needs = f"quasi-cyclic interleavers, and so an order that {SMALLEST_BLOCK} divides"
    else:
        return "fast"
    warnings.warn(f"using the slower exact decoder: the fast one needs {needs}", FallbackWarning, stacklevel=3)
    return "exact"


def window_decoder(
    code: Code, delay: int, algorithm: str, checked: bool, backward: bool = False, batch_llrs: int = BATCH_LLRS
) -> WindowDecoder:
    """With `backward` it takes a frame's layers last first: that is the same code with its interleavers reversed."""
    mixing, basic = interleavers(code), code.basic_code
    if backward:
        mixing = mixing._replace(source=mixing.source[::-1], shift=mixing.shift[::-1])
    # Each is imported only when it is used, to keep start-up short.
    if algorithm == "fast" and isinstance(basic, WordCode):
        from bmst_stream.coding.fast import FastDecoder

        return FastDecoder(code, basic, mixing, delay, checked, batch_llrs)
    from bmst_stream.coding.exact import ExactDecoder

    return ExactDecoder(code, mixing, delay, checked, batch_llrs)
