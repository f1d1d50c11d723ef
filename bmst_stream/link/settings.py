"""What the two ends of a link must agree on."""

from dataclasses import dataclass
from typing import Any

from bmst_stream.codes.checks import whole_number
from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError
from bmst_stream.inputs import require_code

MAX_SPREAD = 1024
MAX_SPREAD_SYMBOLS = 1 << 25
BRANCHES = 64  # of the time interleaver


@dataclass(frozen=True, init=False)
class LinkSettings:
    """A code, and the number of layers over which each layer is spread in time: by default the code's own.

    >>> LinkSettings(Code()).spread, LinkSettings(Code(), 32).spread_symbols
    (0, 98304)
    """

    code: Code
    spread: int

    def __init__(self, code: Code, spread: int | None = None) -> None:
        object.__setattr__(self, "code", require_code(code))
        object.__setattr__(self, "spread", code.default_spread if spread is None else _settle_spread(code, spread))

    @property
    def spread_symbols(self) -> int:
        """The latency that the spread adds."""
        return self.spread * self.code.n


def _settle_spread(code: Code, given: Any) -> int:
    spread = whole_number("the spread", given, 0, MAX_SPREAD)
    if spread and code.n % BRANCHES:
        raise ParameterError(f"a spread needs layers of a multiple of {BRANCHES} coded bits, and these have {code.n}")
    if spread * code.n > MAX_SPREAD_SYMBOLS:
        raise ParameterError(f"a spread of {spread} is {spread * code.n} symbols; the limit is {MAX_SPREAD_SYMBOLS}")
    return spread
