"""The `threshold` command."""

import inspect
import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bmst_stream.cli.commands.simulate.baseline import Baseline, baseline_code
from bmst_stream.cli.flags.numbers import MOST_POINTS, parse_count, parse_positive, parse_sweep
from bmst_stream.cli.flags.options import CodeFlags, Json, with_code_flags
from bmst_stream.errors import ParameterError

if TYPE_CHECKING:
    from bmst_stream.analysis.theory.ldpc import LdpcCode
    from bmst_stream.codes.code import Code

_ROW = "{:>6} {:>6} {:>5} {:>10} {:>12} {:>9} {:>11}"


def _with_memory_sweep(command: Callable[..., Any]) -> Callable[..., Any]:
    """Let this command's --memory take a list or a range, which then reaches it as text."""
    sweep = Annotated[str | None, typer.Option("--memory", metavar="M", help="8, 4,6,8 or 4:10:2.")]
    own = inspect.signature(command).parameters.values()
    changed = [item.replace(annotation=sweep) if item.name == "memory" else item for item in own]
    command.__signature__ = inspect.Signature(changed)  # type: ignore[attr-defined]
    command.__annotations__["memory"] = sweep
    return command


@_with_memory_sweep
@with_code_flags
def command(
    flags: CodeFlags,
    target_ber: Annotated[str, typer.Option("--target-ber", metavar="BER", help="1e-5, or 1e-4,1e-6.")] = "1e-5",
    delay: Annotated[
        str | None,
        typer.Option(
            "--delay", metavar="D", help="9, 8,16 or 8:24:2; 2m is twice the memory. Default: the code's own."
        ),
    ] = None,
    baseline: Baseline = None,
    plot: Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Draw them: .png, .svg or .pdf.")] = None,
    as_json: Json = False,
) -> None:
    """Compute window decoding thresholds by EXIT analysis.

    A threshold is the Eb/N0 at which the bare code reaches the target BER as its layers grow without bound.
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
