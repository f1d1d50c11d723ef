"""The `design` command."""

import json
import math
import shlex
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from bmst_stream.cli.flags.options import (
    CodeFlags,
    changing_flags,
    count_option,
    db_option,
    option,
    positive_option,
    with_flag_groups,
)
from bmst_stream.errors import ParameterError

if TYPE_CHECKING:
    from bmst_stream.analysis.theory.designs import Design
    from bmst_stream.codes.code import Code

EXAMPLES = """
    # Choose a code of rate 1/2 whose window takes at most 3 ms at 5 Mb/s.
    bmst-stream design --target-ber 1e-3 --latency-ms 3 --rate 5M
    # Find the spread that carries a preset through dropouts of 20 ms at 200 kb/s.
    bmst-stream design --preset rate-3/4 --dropout-ms 20 --rate 200k
"""

_SPREADS_BETWEEN_DROPOUTS = 20  # in the simulation that is proposed, so that two seldom fall together

_Json = Annotated[bool, option("--json", group="Output", help="Print one line of JSON in place of the text.")]
_Preset = Annotated[
    str | None,
    option(
        "--preset",
        metavar="NAME",
        group=CodeFlags.GROUP,
        help="Design for this preset's basic code. With a dropout and no latency, keep the whole preset. "
        "Default: the preset named default.",
    ),
]
_Memory = Annotated[
    int | None,
    count_option(
        "--memory",
        metavar="M",
        group=CodeFlags.GROUP,
        help="Fix how many earlier layers are added to each layer. Default: the least that reaches the target.",
    ),
]
_Length = Annotated[
    int | None,
    count_option(
        "--length",
        metavar="L",
        group=CodeFlags.GROUP,
        help="Fix the data layers in a frame. Default: 49 times the memory, so that the tail costs 2%.",
    ),
]


@dataclass(frozen=True)
class Aims:
    """What the design must achieve, as typed."""

    GROUP: ClassVar = "Aims"

    target_ber: Annotated[
        float, positive_option("--target-ber", metavar="BER", help="The bit error rate that the code must reach.")
    ] = 1e-5
    latency_bits: Annotated[
        int | None,
        count_option(
            "--latency-bits",
            help="Choose the order and the delay too, for a window of at most so many coded bits. Default: none.",
        ),
    ] = None
    latency_ms: Annotated[
        float | None,
        positive_option("--latency-ms", metavar="MS", help="Give that limit as a time at --rate. Default: none."),
    ] = None
    dropout: Annotated[
        int | None,
        count_option(
            "--dropout",
            help="Find the spread that rides out the loss of so many coded bits in a row. A BPSK symbol is one "
            "coded bit. Default: none.",
        ),
    ] = None
    dropout_ms: Annotated[
        float | None,
        positive_option("--dropout-ms", metavar="MS", help="Give that dropout as a time at --rate. Default: none."),
    ] = None
    margin: Annotated[
        float | None,
        db_option(
            "--margin",
            help="How much stronger the signal is, between dropouts, than the code needs on plain noise. "
            "More margin needs less spread. Default: 1.",
        ),
    ] = None
    rate: Annotated[
        float | None,
        positive_option(
            "--rate",
            metavar="BITS_PER_S",
            help="The payload bits sent each second, which --latency-ms and --dropout-ms need. Default: none.",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.latency_ms is not None and (self.latency_bits is not None or self.rate is None):
            raise ParameterError("give either --latency-bits, or --latency-ms with the payload --rate")
        if self.dropout_ms is not None and (self.dropout is not None or self.rate is None):
            raise ParameterError("give either --dropout, or --dropout-ms with the payload --rate")
        if self.margin is not None and not self.has_dropout:
            raise ParameterError("--margin goes with --dropout or --dropout-ms")

    @property
    def has_latency(self) -> bool:
        return self.latency_bits is not None or self.latency_ms is not None

    @property
    def has_dropout(self) -> bool:
        return self.dropout is not None or self.dropout_ms is not None


@changing_flags(preset=_Preset, memory=_Memory, length=_Length, order=None, interleaver=None, code_seed=None)
@with_flag_groups
def command(*, aims: Aims, flags: CodeFlags, as_json: _Json = False) -> None:
    """Choose a code for a BER, or a spread for a dropout.

    It chooses the memory for the target BER, and with a latency, the order and the delay too. With a dropout it gives
    the spread, either for the code that it has chosen or, without a latency, for a preset. Its figures are computed
    or predicted, so it ends on a command that measures them.
    """
    if aims.has_dropout and not aims.has_latency:
        report = _spread_report(flags.build(), aims, None) | {"flags": shlex.join(flags.arguments())}
    else:
        chosen = _choose_code(flags, aims)
        report = _code_report(chosen, aims.rate)
        if aims.has_dropout:
            plain_db = report["predicted_db"] + (report["link_overhead_db"] or 0)
            report |= _spread_report(chosen.code, aims, plain_db)
    if "spread" in report:
        report["flags"] = f"{report['flags']} --spread {report['spread']}".strip()
    print(json.dumps(report) if as_json else "\n".join(_lines(report)))


def _choose_code(flags: CodeFlags, aims: Aims) -> "Design":
    from bmst_stream.analysis.theory.designs import design
    from bmst_stream.codes.code import Code

    named, budget = Code.from_options(flags.preset, flags.code_rate, basic=flags.basic, order=1), aims.latency_bits
    if aims.latency_ms and aims.rate:
        budget = max(1, int(aims.latency_ms * aims.rate * named.n / (1000 * named.k)))
    fraction = flags.superposition or named.superposition
    return design(
        named.basic, aims.target_ber, budget, memory=flags.memory, length=flags.length, superposition=fraction
    )


def _code_report(chosen: "Design", rate: float | None) -> dict[str, Any]:
    report, code = chosen.report(), chosen.code
    if rate is not None and chosen.latency_bits is not None:
        report["latency_ms"] = 1000 * chosen.latency_bits * code.k / (code.n * rate)
    shown: list[str] = [name for name in ("basic", "order", "memory", "length") if name in report]
    shown += ["superposition"] * (code.superposition < 1)
    return report | {"flags": shlex.join(word for name in shown for word in (f"--{name}", str(report[name])))}


def _spread_report(code: "Code", aims: Aims, plain_db: float | None) -> dict[str, Any]:
    from bmst_stream.analysis.theory.dropouts import design_spread
    from bmst_stream.link.layout import Layout

    bits_per_ms = (aims.rate or 0) / (1000 * Layout(code, 0).rate)
    dropout = math.ceil(aims.dropout_ms * bits_per_ms) if aims.dropout_ms else aims.dropout or 0
    report = design_spread(code, dropout, 1.0 if aims.margin is None else aims.margin, plain_db).report()
    return report | ({"spread_ms": report["spread_bits"] / bits_per_ms} if aims.rate else {})


def _lines(report: dict[str, Any]) -> list[str]:
    sections = [_code_lines(report)] if "memory" in report else []
    sections += [_spread_lines(report)] if "spread" in report else []
    return [line for section in sections for line in [*section, ""]] + _advice(report)


def _level(report: dict[str, Any], key: str, label: str, remark: str) -> str:
    return f"  {label:<20}{report[key]:7.2f} dB  {remark}"


def _code_lines(report: dict[str, Any]) -> list[str]:
    lines = [
        f"{report['basic']} for a BER of {report['target_ber']:g}: memory {report['memory']}",
        "",
        "Computed:",
        _level(report, "shannon_limit_db", "Shannon limit", "for BPSK at the basic code's rate"),
        _level(report, "limit_with_tail_db", "  with the tail", f"at this code's rate, {report['rate']:.4f}"),
        _level(report, "basic_db", "basic code alone", "reaches the target here"),
        _level(report, "bound_db", "genie-aided bound", "bounds only the error floor, so it may lie below the limit"),
    ]
    if "order" not in report:
        return lines
    time = f", {report['latency_ms']:.3g} ms" if "latency_ms" in report else ""
    lines[0] += f", order {report['order']}, delay {report['delay']}"
    lines[0] += f" (a window of {report['latency_bits']} coded bits{time})"
    if report["link_overhead_db"] is not None:
        lines.append(_level(report, "link_overhead_db", "link overhead", "checksums, control bits and markers"))
    return [
        *lines,
        "Predicted for the bare code, not measured:",
        _level(report, "threshold_db", "EXIT threshold", "with layers of unbounded size"),
        _level(report, "predicted_db", "Eb/N0 needed", "at this order, by a fitted model"),
    ]


def _spread_lines(report: dict[str, Any]) -> list[str]:
    time = f", {report['spread_ms']:.3g} ms" if "spread_ms" in report else ""
    return [
        f"For a dropout of {report['dropout_bits']} coded bits: a spread of {report['spread']} layers"
        f" (it adds a latency of {report['spread_bits']} coded bits{time})",
        "Predicted for the link, not measured:",
        _level(report, "dropout_ebn0_db", "Eb/N0 needed", f"with a margin of {report['margin_db']:g} dB"),
    ]


def _advice(report: dict[str, Any]) -> list[str]:
    lines, trial = [f"Code flags: {report['flags']}"], f"Measure it: bmst-stream simulate {report['flags']}"
    if "delay" in report:
        lines.append(f"Receiver:   --delay {report['delay']}")
        trial += f" --delay {report['delay']}"
    if "spread" in report:
        every = _SPREADS_BETWEEN_DROPOUTS * report["spread_bits"]
        trial += f" --erase-every {every} --erase-length {report['dropout_bits']}"
        return [*lines, f"{trial} --ebn0 {report['dropout_ebn0_db']:.2f}"]
    if "delay" not in report:
        return [*lines, "Give --latency-bits to choose the order and delay too."]
    if report["link_overhead_db"] is None:
        too_small = "These layers are too small for the link: raise the budget, or lower --memory."
        return [too_small, *lines, f"{trial} --bare --ebn0 {report['predicted_db']:.2f}"]
    return [*lines, f"{trial} --ebn0 {report['predicted_db'] + report['link_overhead_db']:.2f}"]
