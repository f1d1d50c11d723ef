import itertools
import json
from collections.abc import Iterator
from typing import Annotated

import typer

from bmst_stream.cli.flags.numbers import parse_count, parse_db, parse_positive, parse_sweep
from bmst_stream.cli.flags.options import Algorithm, CodeFlags, Json, Seed, positive_option, with_flag_groups
from bmst_stream.cli.terminal.notices import clear_rows, on_terminal, say, show_in_row
from bmst_stream.cli.terminal.status import Report
from bmst_stream.errors import ParameterError

_BACKLOG_MS = 50.0  # beyond two windows: more than a scheduler's hiccup


@with_flag_groups
def command(
    flags: CodeFlags,
    rate: Annotated[str, typer.Option("--rate", metavar="BITS_PER_S", help="5M, 1M,5M or 5M:50M:5M.")] = "5M",
    ebn0: Annotated[str, typer.Option("--ebn0", metavar="DB", help="1.5, 1.5,3 or 1.5:3:0.5.")] = "1.5",
    delay: Annotated[
        str | None, typer.Option("--delay", metavar="D", help="9, 9,12 or 9:15:3. Default: the code's own.")
    ] = None,
    duration: Annotated[float, positive_option("--duration", metavar="S", help="Seconds measured a point.")] = 10.0,
    warmup: Annotated[float, positive_option("--warmup", metavar="S", help="Seconds left out before those.")] = 1.0,
    algorithm: Algorithm = "fast",
    seed: Seed = None,
    as_json: Json = False,
    plot: Annotated[
        str | None, typer.Option("--plot", metavar="FILE", help="Plot latency against time, and its distribution.")
    ] = None,
) -> None:
    """Run the four stages over ZeroMQ, and measure their latency.

    Every combination of the rates, Eb/N0 values and delays is measured in turn.
    """
    from bmst_stream.cli.commands.latency.plot import LatencyPlot
    from bmst_stream.cli.terminal.interrupts import prompt_interrupts
    from bmst_stream.link.layout import Layout

    code = flags.build()
    rates, ratios = parse_sweep(rate, "--rate", parse_positive), parse_sweep(ebn0, "--ebn0", parse_db)
    delays = [code.default_delay] if delay is None else parse_sweep(delay, "--delay", parse_count)
    layer_bits = 8 * Layout(code).layer_bytes
    if (longest := (max(delays) + 1) * layer_bits / min(rates)) > duration:
        raise ParameterError(f"one window takes {longest:.3g} s at this rate and delay: give a longer --duration")
    drawing = LatencyPlot(plot) if plot else None
    with prompt_interrupts():
        for bits_per_s, ebn0_db, layers in itertools.product(rates, ratios, delays):
            point = {
                "stage": "latency",
                "rate_mbps": bits_per_s / 1e6,
                "ebn0_db": ebn0_db,
                "delay": layers,
                "window_bits": code.n * (layers + 1),
                "window_ms": 1000 * (layers + 1) * layer_bits / bits_per_s,
            }
            stage_flags = {
                "tx": [
                    *flags.arguments(),
                    f"--rate={bits_per_s}",
                    f"--test-bits={bits_per_s * (warmup + duration):.0f}",
                ],
                "channel": [f"--ebn0={ebn0_db}"] + [f"--seed={seed}"] * (seed is not None),
                "rx": [f"--delay={layers}", f"--decoder={algorithm}"],
                "ber": [f"--warmup={warmup}"],
            }
            reports = _show(_measure(point, stage_flags, warmup + duration), duration, as_json)
            if drawing:
                drawing.add(reports)


def _measure(point: Report, stage_flags: dict[str, list[str]], seconds: float) -> Iterator[Report]:
    """Ber's reports after the warm-up, each with the point's own figures."""
    from bmst_stream.cli.commands.latency.chain import INTERVAL, Chain, Plan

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
