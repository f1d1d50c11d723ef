"""The `latency` command."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from bmst_stream.cli.commands.simulate.flags import MaxOffset, SampleRate, with_usual_rates
from bmst_stream.cli.flags.faults import FaultFlags
from bmst_stream.cli.flags.numbers import parse_count, parse_db, parse_positive, parse_sweep
from bmst_stream.cli.flags.options import (
    Algorithm,
    CodeFlags,
    Json,
    Seed,
    changing_flags,
    option,
    positive_option,
    with_flag_groups,
)
from bmst_stream.cli.flags.signal import SignalFlags
from bmst_stream.cli.terminal.notices import clear_rows, on_terminal, say, show_in_row
from bmst_stream.cli.terminal.status import Report
from bmst_stream.errors import ParameterError

if TYPE_CHECKING:
    from bmst_stream.analysis.simulation.air import Air
    from bmst_stream.link.layout import Layout

EXAMPLES = """
    # Measure the default preset at 500 kb/s, for half a second.
    bmst-stream latency --rate 500k --ebn0 2 --duration 0.5 --warmup 0.1
"""

_RUNS = "Runs (--rate, --ebn0 and --delay each take a list, or a range written first:last:step)"
_BACKLOG_MS = 50.0  # beyond two windows: more than a scheduler's hiccup
_REHEARSED_BITS = 1 << 15


@changing_flags(sample_rate=SampleRate)
@with_flag_groups
def command(
    *,
    context: typer.Context,
    rate: Annotated[
        str,
        option(
            "--rate",
            metavar="BITS_PER_S",
            group=_RUNS,
            help="The payload bits that are sent each second. Default: 5M, or what --symbol-rate carries.",
        ),
    ] = "5M",
    ebn0: Annotated[
        str,
        option(
            "--ebn0",
            metavar="DB",
            group=_RUNS,
            help="The Eb/N0 of the channel, such as 1.5 or 1.5,3. A stronger signal is decoded sooner.",
        ),
    ] = "1.5",
    delay: Annotated[
        str | None,
        option(
            "--delay",
            metavar="D",
            group=_RUNS,
            help="The most layers that a layer waits to be decoded. Default: the code's own.",
        ),
    ] = None,
    duration: Annotated[
        float, positive_option("--duration", metavar="S", group=_RUNS, help="Measure each run for so many seconds.")
    ] = 10.0,
    warmup: Annotated[
        float,
        positive_option("--warmup", metavar="S", group=_RUNS, help="Run for so many seconds before measuring begins."),
    ] = 1.0,
    signal: SignalFlags,
    max_offset: MaxOffset = None,
    flags: CodeFlags,
    algorithm: Algorithm = "fast",
    seed: Seed = None,
    faults: FaultFlags,
    plot: Annotated[
        str | None,
        option(
            "--plot",
            metavar="FILE",
            group="Output",
            help="Draw the latency against time, and its distribution, in this .png, .svg or .pdf file. Default: none.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run the four stages, and measure their latency.

    tx, channel, rx and ber run as processes that are joined by ZeroMQ. Every combination of the rates, Eb/N0 values
    and delays is measured in turn. The result stands beside the longest wait that the decoder's window, the spread
    and the modem can cause. 8psk and 16qam always use the modem.
    """
    from bmst_stream.analysis.simulation.air import Air
    from bmst_stream.cli.commands.latency.plot import LatencyPlot
    from bmst_stream.cli.terminal.interrupts import prompt_interrupts
    from bmst_stream.link.layout import Layout

    usual_signal = with_usual_rates(signal)
    code, spread, sampling = usual_signal.stated(flags).settle()
    on_the_air = replace(faults.conditions(None, None, None), drop=0).faults()
    layout, air = Layout(code, spread), Air(sampling, max_offset=max_offset, **on_the_air)
    rates, ratios = parse_sweep(rate, "--rate", parse_positive), parse_sweep(ebn0, "--ebn0", parse_db)
    if signal.symbol_rate and context.get_parameter_source("rate").name == "DEFAULT":  # type: ignore[union-attr]
        rates = [signal.symbol_rate * air.bits_per_symbol * layout.rate]
    delays = [code.default_delay] if delay is None else parse_sweep(delay, "--delay", parse_count)
    points = [_point(layout, air, *values) for values in itertools.product(rates, ratios, delays)]
    if (longest := max(point["window_ms"] for point in points) / 1000) > duration:
        raise ParameterError(f"one window takes {longest:.3g} s at this rate and delay: give a longer --duration")
    steady_flags = {
        "tx": [*flags.arguments(), *usual_signal.arguments()],
        "channel": _flags({"seed": seed} | {name: size or None for name, size in vars(faults).items()}),
        "rx": _flags({"decoder": algorithm, "max_offset": max_offset}),
        "ber": _flags({"warmup": warmup}),
    }
    drawing = LatencyPlot(plot) if plot else None
    with prompt_interrupts():
        if spread or air != Air():
            _compile_ahead(layout, air)
        for point in points:
            reports = _show(_measure(point, steady_flags, warmup + duration), duration, as_json)
            if drawing:
                drawing.add(reports)


def _flags(values: dict[str, object]) -> list[str]:
    return [f"--{name.replace('_', '-')}={value}" for name, value in values.items() if value is not None]


def _compile_ahead(layout: "Layout", air: "Air") -> None:
    """channel and rx learn of the signal only when it comes, and compiling for it then would take up the whole run."""
    from bmst_stream import Receiver, Transmitter
    from bmst_stream.analysis.simulation.air import Passage
    from bmst_stream.kernels.runtime.jit import announce_compiling

    announce_compiling(lambda: say("compiling for this processor; later runs start at once"))
    bits = Transmitter(layout.code, spread=layout.spread).flush()[:_REHEARSED_BITS]
    passage, receiver = Passage(air, layout.settings, 10, 0), Receiver(layout.code, spread=layout.spread)
    for soft_bits in itertools.chain(passage.process(bits), passage.flush()):
        receiver.process(soft_bits)


def _point(layout: "Layout", air: "Air", bits_per_s: float, ebn0_db: float, delay: int) -> Report:
    """What is measured, and the longest that a bit should have to wait there."""
    n, spread_bits = layout.code.n, layout.settings.spread_symbols
    window_bits = n * (delay + 1) + spread_bits + air.latency_bits
    return {
        "stage": "latency",
        "rate_mbps": bits_per_s / 1e6,
        "ebn0_db": ebn0_db,
        "delay": delay,
        "spread": layout.spread,
        **air.describe(),
        "window_bits": window_bits,
        "spread_bits": spread_bits,
        "modem_bits": air.latency_bits,
        "window_ms": 1000 * (window_bits / n) * 8 * layout.layer_bytes / bits_per_s,
    }


def _measure(point: Report, steady_flags: dict[str, list[str]], seconds: float) -> Iterator[Report]:
    """Ber's reports after the warm-up, each with the point's own figures."""
    from bmst_stream.cli.commands.latency.chain import INTERVAL, Chain, Plan

    bits_per_s = point["rate_mbps"] * 1e6
    stage_flags = {name: list(flags) for name, flags in steady_flags.items()}
    stage_flags["tx"] += _flags({"rate": bits_per_s, "test_bits": round(bits_per_s * seconds)})
    stage_flags["channel"] += _flags({"ebn0": point["ebn0_db"]})
    stage_flags["rx"] += _flags({"delay": point["delay"]})
    began, latest = None, None
    with Chain(Plan(stage_flags, seconds + point["window_ms"] / 1000)) as chain:
        for report in chain.reports():
            if report.pop("warming_up", False) and not report["final"]:
                continue
            elapsed = report.pop("elapsed_s")
            began = elapsed - INTERVAL if began is None else began
            latest = report.get("latency_interval_ms", latest)
            report |= point | {"time_s": round(elapsed - began, 3)}
            report.setdefault("latency_ms", None)
            if report["final"]:
                del report["problems"]
                backlog = latest is not None and latest["p50"] > 2 * point["window_ms"] + _BACKLOG_MS
                report["rate_held"] = not (chain.overran or backlog)
            yield report


def _show(reports: Iterator[Report], duration: float, as_json: bool) -> list[Report]:
    from bmst_stream.cli.commands.latency import view as latency_view

    seen: list[Report] = []
    for report in reports:
        seen.append(report)
        if as_json:
            print(json.dumps(report), flush=True)
        elif not report["final"] and on_terminal():
            show_in_row(latency_view.live_line(report, duration))
        elif not report["final"] and len(seen) % 4 == 0:
            say(latency_view.live_line(report, duration))
    if not as_json:
        clear_rows()
        print(latency_view.summary(seen[-1]), flush=True)
    elif not seen[-1]["rate_held"]:
        say(f"the rate was not held: {latency_view.shortfall(seen[-1])}")
    return seen
