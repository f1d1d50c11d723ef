"""The spread that carries the link through a dropout."""

import math
from dataclasses import dataclass
from typing import Any

from bmst_stream.analysis.theory.designs import predicted_db
from bmst_stream.analysis.theory.information import capacity_and_spread, llr_variance
from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.codes.code import Code
from bmst_stream.codes.presets import preset_data
from bmst_stream.errors import ParameterError
from bmst_stream.link.layout import Layout
from bmst_stream.link.settings import BRANCHES, MAX_SPREAD, MAX_SPREAD_SYMBOLS

_LEAST_MARGIN_DB, _MOST_MARGIN_DB = 0.1, 20
_EDGE_BITS = 256  # the receiver finds a dropout's edges only roughly, which makes it a little longer
_SPENT = 0.85  # of what the margin would allow a perfect receiver


@dataclass(frozen=True)
class SpreadDesign:
    """A spread, in layers, with which one dropout of `dropout_bits` is predicted to lose nothing at `ebn0_db`."""

    spread: int
    spread_bits: int  # the latency that it adds
    dropout_bits: int
    margin_db: float  # of `ebn0_db` over what the link needs on plain noise
    ebn0_db: float

    def report(self) -> dict[str, Any]:
        """The keys that `bmst-stream design --dropout N --json` prints."""
        report = dict(vars(self))
        report["dropout_ebn0_db"] = report.pop("ebn0_db")
        return report


def design_spread(code: Code, dropout_bits: int, margin_db: float = 1.0, plain_db: float | None = None) -> SpreadDesign:
    """The least spread that leaves each layer as much information, at this margin, as it needs on plain noise.

    `plain_db` is the Eb/N0 that the link needs there: by default a preset's measured one, or else a prediction.

    >>> design_spread(Code.preset("default"), 8192, plain_db=1.1).spread
    30
    """
    dropout_bits = whole_number("the dropout in coded bits", dropout_bits, 1, 10**18)
    margin_db = real_number("the margin in dB", margin_db, _LEAST_MARGIN_DB, _MOST_MARGIN_DB)
    rate = Layout(code, 0).rate
    plain_db = _plain_db(code) if plain_db is None else real_number("the Eb/N0 on plain noise", plain_db, -2, 30)
    needed, given = (capacity_and_spread(llr_variance(level, rate))[0] for level in (plain_db, plain_db + margin_db))
    # A dropout erases whole branches of the interleaver from each layer that it touches.
    spare_branches = math.floor(BRANCHES * _SPENT * (1 - needed / given))
    if not spare_branches:
        raise ParameterError(f"a margin of {margin_db:g} dB leaves this code no room for a dropout: raise it")
    span = (dropout_bits + _EDGE_BITS) * (BRANCHES - 1) / spare_branches
    most = min(MAX_SPREAD, MAX_SPREAD_SYMBOLS // code.n)
    for spread in range(math.ceil(span / code.n), most + 1):
        if Layout(code, spread).branch_delays[-1] >= span:
            return SpreadDesign(spread, spread * code.n, dropout_bits, margin_db, plain_db + margin_db)
    raise ParameterError(
        f"a dropout of {dropout_bits} coded bits needs a spread beyond this code's limit of {most} layers "
        f"at a margin of {margin_db:g} dB"
    )


def _plain_db(code: Code) -> float:
    for name, preset in preset_data().items():
        if Code.preset(name) == code:
            return preset.measured["ebn0_db"]
    return predicted_db(code, code.default_delay) + 10 * math.log10(code.rate / Layout(code, 0).rate)
