"""The flags that put an LDPC baseline in place of the BMST code."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from bmst_stream.cli.flags.options import CodeFlags, choice_option
from bmst_stream.errors import ParameterError

if TYPE_CHECKING:
    from bmst_stream.analysis.theory.ldpc import LdpcCode

PAPER_LATENCY_BITS = 30_000
BASELINE = "Another code, for comparison"

Baseline = Annotated[
    str | None,
    choice_option(
        "--baseline",
        choices=("sc-ldpc", "ldpc"),
        group=BASELINE,
        help="Put a (3,6) LDPC code in place of BMST: a spatially coupled one, or a block code. Default: BMST.",
    ),
]


def baseline_code(
    baseline: str, flags: CodeFlags, delay: int | None = None, lifting: int | None = None, latency: int | None = None
) -> "LdpcCode":
    from bmst_stream.analysis.theory.bounds import settled_delay
    from bmst_stream.analysis.theory.ldpc import LdpcCode

    if foreign := replace(flags, length=None, code_seed=None).arguments():
        raise ParameterError(f"{foreign[0].partition('=')[0]} describes a BMST code, so it cannot go with --baseline")
    if lifting is not None and latency is not None:
        raise ParameterError("give either --lifting or --latency-bits, not both")
    coupled = baseline == "sc-ldpc"
    if lifting is None:
        layers = settled_delay(LdpcCode(coupled=coupled), delay) + 1
        lifting = (PAPER_LATENCY_BITS if latency is None else latency) // (2 * layers)
    return LdpcCode(lifting, coupled, flags.length, flags.code_seed or 0)  # type: ignore[arg-type]
