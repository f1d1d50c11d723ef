"""The `simulate` command."""

import os
from pathlib import Path
from typing import Annotated

import typer

from bmst_stream.cli.commands.simulate.baseline import Baseline, baseline_code
from bmst_stream.cli.flags.numbers import parse_db, parse_sweep
from bmst_stream.cli.flags.options import (
    Algorithm,
    CodeFlags,
    Delay,
    Json,
    count_option,
    positive_option,
    with_code_flags,
)
from bmst_stream.cli.terminal.interrupts import prompt_interrupts
from bmst_stream.cli.terminal.notices import say
from bmst_stream.errors import ParameterError

_FRAMES_LOST = 100


def _file(name: str, help: str) -> object:
    return typer.Option(name, metavar="FILE", help=help)


@with_code_flags
def command(
    flags: CodeFlags,
    ebn0: Annotated[
        str | None,
        typer.Option("--ebn0", metavar="DB", help="1.0, 0.8,1.0 or 0.6:1.4:0.1. Default: six points near the limit."),
    ] = None,
    target_ber: Annotated[
        float | None,
        positive_option("--target-ber", metavar="BER", help="Search for the Eb/N0 that reaches it, from --ebn0."),
    ] = None,
    bits: Annotated[int, count_option("--bits", help="Most bits a point, rounded up to whole frames.")] = 10**8,
    errors: Annotated[int | None, count_option("--errors", help="Stop a point at N bit errors; 0: never.")] = None,
    frames_lost: Annotated[
        int | None,
        count_option("--frames-lost", help=f"Stop a point at N lost frames. {_FRAMES_LOST} unless --errors is given."),
    ] = None,
    bare: Annotated[bool, typer.Option("--bare", help="The paper's code, without the link.")] = False,
    delay: Delay = None,
    algorithm: Algorithm = "fast",
    rescue: Annotated[bool, typer.Option("--rescue", help="Decode failed frames backward from their tail.")] = False,
    known_noise: Annotated[bool, typer.Option("--known-noise", help="Tell the receiver amplitude and noise.")] = False,
    baseline: Baseline = None,
    lifting: Annotated[
        int | None, count_option("--lifting", metavar="M", help="Size of the baseline's layers.")
    ] = None,
    latency_bits: Annotated[
        int | None, count_option("--latency-bits", help="Size the baseline to this window. Default: 30000.")
    ] = None,
    seed: Annotated[int, count_option("--seed", help="Seed of the data and the noise.")] = 0,
    jobs: Annotated[int | None, count_option("--jobs", help="Worker processes. Default: one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
    ] = None,
    save: Annotated[Path | None, _file("--save", "Save points here as they run; resume from those it holds.")] = None,
    csv: Annotated[Path | None, _file("--csv", "Write the points as CSV too.")] = None,
    plot: Annotated[Path | None, _file("--plot", "Draw the curve: .png, .svg or .pdf.")] = None,
    as_json: Json = False,
) -> None:
    """Measure error rates by Monte Carlo simulation.

    Random data goes through the real transmitter, channel and receiver. A seed gives the same counts on any number
    of workers.
    """
    import logging
    import shlex

    from bmst_stream.analysis.figures import check_plot
    from bmst_stream.analysis.plots import plot_ber
    from bmst_stream.analysis.simulation.experiment import Experiment
    from bmst_stream.analysis.simulation.montecarlo import Simulator
    from bmst_stream.analysis.theory.information import shannon_limit_db
    from bmst_stream.cli.commands.simulate.table import PointTable

    levels = [] if ebn0 is None else parse_sweep(ebn0, "--ebn0", parse_db)
    if target_ber is not None and (len(levels) > 1 or errors or frames_lost):
        raise ParameterError("a search for --target-ber starts from one --ebn0, and stops its points by itself")
    if baseline is None and (lifting is not None or latency_bits is not None):
        raise ParameterError("--lifting and --latency-bits size a --baseline; `design` sizes a BMST code")
    if jobs is not None and scheduler is not None:
        raise ParameterError("give either --jobs or --scheduler, not both")
    files = [os.path.realpath(path) for path in (save, csv, plot) if path]
    if len(set(files)) < len(files):
        raise ParameterError("--save, --csv and --plot need a file each")
    if plot:
        check_plot(plot)
    code = baseline_code(baseline, flags, delay, lifting, latency_bits) if baseline else flags.build()
    experiment = Experiment(code, bare, delay, algorithm, rescue, known_noise, seed)
    if frames_lost is None:
        frames_lost = _FRAMES_LOST if errors is None else 0

    # The command that gives the same counts: flags that only say where to run and write are left out.
    named = {"baseline": baseline, "lifting": getattr(code, "lifting", None), "delay": experiment.delay}
    named |= {"decoder": None if baseline else algorithm, "ebn0": ebn0, "bits": bits, "seed": seed}
    named |= {"target-ber": target_ber} if target_ber else {"errors": errors or 0, "frames-lost": frames_lost}
    switches = {"--bare": bare, "--rescue": rescue, "--known-noise": known_noise}
    words = ["bmst-stream", "simulate", *flags.arguments(), *(name for name, given in switches.items() if given)]
    words += [f"--{name}={value}" for name, value in named.items() if value is not None]

    # Dask's faults reach the user as our one line. A filter, because importing it resets the logger's level.
    logging.getLogger("distributed.client").addFilter(lambda record: False)
    table = PointTable(experiment, bits, as_json, csv)
    try:
        with (
            prompt_interrupts(grace=3),  # time to save, and to take work back from a cluster
            Simulator(jobs, scheduler=scheduler, save=save, command=shlex.join(words), watch=table.watch) as simulator,
        ):
            if target_ber is not None:
                table.crossing(target_ber, simulator.search(experiment, target_ber, bits, *levels))
            else:
                limit = shannon_limit_db(min(experiment.rate, 0.99))
                usual = [round(limit, 1) + 0.2 * step for step in range(3, 9)]
                simulator.sweep(experiment, levels or usual, bits, errors or 0, frames_lost)
    except KeyboardInterrupt:
        say(f"the same command resumes from {save}" if save else "with --save FILE, a run can be resumed")
        raise
    if plot:
        plot_ber(table.points, plot)
