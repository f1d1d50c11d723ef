"""The `threshold` command."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bmst_stream.cli.commands.simulate.baseline import Baseline, baseline_code
from bmst_stream.cli.flags.numbers import MOST_POINTS, parse_count, parse_positive, parse_sweep
from bmst_stream.cli.flags.options import CodeFlags, Json, changing_flags, option, with_flag_groups
from bmst_stream.errors import ParameterError

if TYPE_CHECKING:
    from bmst_stream.analysis.theory.ldpc import LdpcCode
    from bmst_stream.codes.code import Code

_ROW = "{:>6} {:>6} {:>5} {:>10} {:>12} {:>9} {:>11}"

EXAMPLES = """
    # See what a longer delay does for the default preset's error floor.
    bmst-stream threshold --delay 8,9,2m --target-ber 1e-8
"""

_MemorySweep = Annotated[
    str | None,
    option(
        "--memory",
        metavar="M",
        group=CodeFlags.GROUP,
        help="How many earlier layers are added to each layer: one value, a list such as 4,6,8, or a range such as "
        "4:10:2. Default: the preset's.",
    ),
]


@changing_flags(memory=_MemorySweep)
@with_flag_groups
def command(
    *,
    target_ber: Annotated[
        str,
        option(
            "--target-ber",
            metavar="BER",
            group="Thresholds",
            help="The BER to reach: one value, or a list such as 1e-4,1e-6.",
        ),
    ] = "1e-5",
    delay: Annotated[
        str | None,
        option(
            "--delay",
            metavar="D",
            group="Thresholds",
            help="The decoder's delay in layers: one value, a list such as 8,16, or a range such as 8:24:2. "
            "Write 2m for twice the memory. Default: the code's own.",
        ),
    ] = None,
    flags: CodeFlags,
    baseline: Baseline = None,
    plot: Annotated[
        Path | None,
        option(
            "--plot",
            metavar="FILE",
            group="Output",
            help="Draw the thresholds in this .png, .svg or .pdf file. Default: none.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Compute window decoding thresholds by EXIT analysis.

    A threshold is the Eb/N0 at which the bare code reaches the target BER as its layers grow without bound.
    It therefore does not depend on the order. Every combination of the targets, delays and memories is computed.
    """
    from bmst_stream.analysis.figures import check_plot
    from bmst_stream.analysis.plots import plot_thresholds
    from bmst_stream.analysis.theory.bounds import checked_ber, settled_delay
    from bmst_stream.analysis.theory.thresholds import threshold_report

    targets = [checked_ber(target) for target in parse_sweep(target_ber, "--target-ber", parse_positive)]
    codes = [baseline_code(baseline, flags)] if baseline else list(_codes(flags))
    cases = [(code, settled_delay(code, window)) for code in codes for window in _delays(delay, code)]
    if len(cases) * len(targets) > MOST_POINTS:
        raise ParameterError(f"these sweeps make {len(cases) * len(targets)} thresholds; the limit is {MOST_POINTS}")
    if plot:
        check_plot(plot)
    reports: list[dict[str, Any]] = []
    for code, window in cases:
        for target in targets:
            report = threshold_report(code, target, window)
            if not reports and not as_json:
                print(f"# {report['code']}")
                print(_ROW.format("memory", "rate", "delay", "target BER", "threshold dB", "bound dB", "Shannon dB"))
            reports.append(report)
            print(json.dumps(report) if as_json else _row(report), flush=True)
    if plot:
        plot_thresholds(reports, plot)


def _codes(flags: CodeFlags) -> Iterator["Code"]:
    for memory in [None] if flags.memory is None else parse_sweep(str(flags.memory), "--memory", parse_count):
        yield replace(flags, memory=memory).build()


def _delays(text: str | None, code: "Code | LdpcCode") -> list[Any]:
    if text is None:
        return [None]
    parts = [
        ":".join(_times_memory(field.strip(), code.memory) for field in part.split(":")) for part in text.split(",")
    ]
    return parse_sweep(",".join(parts), "--delay", parse_count)


def _times_memory(field: str, memory: int) -> str:
    factor = field.removesuffix("m") or "1"
    return str(int(factor) * memory) if field.endswith("m") and factor.isdecimal() and len(factor) < 5 else field


def _row(report: dict[str, Any]) -> str:
    levels = [report[key] for key in ("threshold_db", "bound_db", "shannon_limit_db")]
    shown = ["-" if level is None else f"{level:.3f}" for level in levels]
    return _ROW.format(report["memory"], f"{report['rate']:.4f}", report["delay"], f"{report['target_ber']:g}", *shown)
