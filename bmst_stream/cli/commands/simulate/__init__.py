"""The `simulate` command."""

import shlex
from typing import TYPE_CHECKING, Annotated, Any

from bmst_stream.cli.commands.simulate.baseline import BASELINE, PAPER_LATENCY_BITS, Baseline, baseline_code
from bmst_stream.cli.commands.simulate.flags import MaxOffset, PointFlags, ResultFlags, SampleRate, with_usual_rates
from bmst_stream.cli.flags.faults import FaultFlags
from bmst_stream.cli.flags.numbers import parse_db, parse_sweep
from bmst_stream.cli.flags.options import (
    Algorithm,
    CodeFlags,
    Delay,
    Json,
    changing_flags,
    count_option,
    option,
    with_flag_groups,
)
from bmst_stream.cli.flags.signal import SignalFlags
from bmst_stream.cli.terminal.interrupts import prompt_interrupts
from bmst_stream.cli.terminal.notices import say
from bmst_stream.errors import ParameterError

if TYPE_CHECKING:
    from bmst_stream.analysis.simulation.experiment import Experiment

EXAMPLES = """
    # Measure three points of the default preset's curve.
    bmst-stream simulate --ebn0 0.8:1.2:0.2 --bits 2M
    # Go through the modem, between radios whose oscillators differ.
    bmst-stream simulate --ebn0 1.5 --bits 1M --modulation qpsk --symbol-rate 250k \\
        --carrier-offset 7.5k --clock-offset 50
"""


@changing_flags(drop=None, sample_rate=SampleRate)
@with_flag_groups
def command(
    *,
    points: PointFlags,
    signal: SignalFlags,
    max_offset: MaxOffset = None,
    flags: CodeFlags,
    bare: Annotated[
        bool,
        option("--bare", group="Decoding", help="Run the code alone, without the link's markers and checksums."),
    ] = False,
    delay: Delay = None,
    algorithm: Algorithm = "fast",
    rescue: Annotated[
        bool, option("--rescue", group="Decoding", help="Decode a failed frame backward from its tail too.")
    ] = False,
    known_noise: Annotated[
        bool,
        option(
            "--known-noise",
            group="Decoding",
            help="Tell the receiver the amplitude and the noise, which it otherwise estimates.",
        ),
    ] = False,
    faults: FaultFlags,
    baseline: Baseline = None,
    latency_bits: Annotated[
        int | None,
        count_option(
            "--latency-bits",
            group=BASELINE,
            help=f"Size that code so that its window holds so many coded bits. Default: {PAPER_LATENCY_BITS}.",
        ),
    ] = None,
    lifting: Annotated[
        int | None,
        count_option(
            "--lifting",
            metavar="M",
            group=BASELINE,
            help="Size it by its layers instead, which then hold 2 M coded bits. Default: by --latency-bits.",
        ),
    ] = None,
    jobs: Annotated[
        int | None, count_option("--jobs", group="Workers", help="Run on so many processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        option(
            "--scheduler",
            metavar="ADDRESS",
            group="Workers",
            help="Run on the dask.distributed cluster at this address. Default: this machine.",
        ),
    ] = None,
    results: ResultFlags,
    as_json: Json = False,
) -> None:
    """Measure error rates by Monte Carlo simulation.

    Random data goes through the real transmitter, channel and receiver, and through the modem if --symbol-rate is
    given. 8psk and 16qam always use the modem, at 250k symbols a second unless told. A seed gives the same counts on
    any number of workers.
    """
    import logging

    from bmst_stream.analysis.plots import plot_ber
    from bmst_stream.analysis.simulation.air import Air
    from bmst_stream.analysis.simulation.experiment import Experiment
    from bmst_stream.analysis.simulation.montecarlo import Simulator
    from bmst_stream.cli.commands.simulate.table import PointTable

    levels = [] if points.ebn0 is None else parse_sweep(points.ebn0, "--ebn0", parse_db)
    if points.target_ber is not None and (len(levels) > 1 or points.errors or points.frames_lost):
        raise ParameterError("a search for --target-ber starts from one --ebn0, and stops its points by itself")
    if baseline is None and (lifting is not None or latency_bits is not None):
        raise ParameterError("--lifting and --latency-bits size a --baseline; `design` sizes a BMST code")
    if jobs is not None and scheduler is not None:
        raise ParameterError("give either --jobs or --scheduler, not both")
    results.check()
    code = baseline_code(baseline, flags, delay, lifting, latency_bits) if baseline else flags.build()
    _, spread, sampling = with_usual_rates(signal).stated(flags).settle()
    air = Air(sampling, max_offset=max_offset, **faults.conditions(None, None, None).faults())
    spread = (signal.spread or 0) if bare else spread  # a preset's own spread belongs to its link
    experiment = Experiment(code, bare, delay, algorithm, rescue, known_noise, points.seed, spread=spread, air=air)
    line = _command_line(experiment, flags, baseline, points)

    # Dask's faults reach the user as our one line. A filter, because importing it resets the logger's level.
    logging.getLogger("distributed.client").addFilter(lambda record: False)
    table, save = PointTable(experiment, points.bits, as_json, results.csv), results.save
    try:
        with (
            prompt_interrupts(grace=3),  # time to save, and to take work back from a cluster
            Simulator(jobs, scheduler=scheduler, save=save, command=line, watch=table.watch) as simulator,
        ):
            if (target := points.target_ber) is not None:
                table.crossing(target, simulator.search(experiment, target, points.bits, *levels))
            else:
                usual = [round(experiment.limit_db, 1) + 0.2 * step for step in range(3, 9)]
                simulator.sweep(experiment, levels or usual, points.bits, *points.stops)
    except KeyboardInterrupt:
        say(f"the same command resumes from {save}" if save else "with --save FILE, a run can be resumed")
        raise
    if results.plot:
        plot_ber(table.points, results.plot)


def _command_line(experiment: "Experiment", flags: CodeFlags, baseline: str | None, points: PointFlags) -> str:
    """The command that gives the same counts. Flags that only say where to run and write are left out."""
    switches = {"bare": experiment.bare and not baseline, "rescue": experiment.rescue}
    switches["known-noise"] = experiment.known_noise
    named: dict[str, Any] = {"baseline": baseline, "lifting": getattr(experiment.code, "lifting", None)}
    named |= {"delay": experiment.delay, "decoder": None if baseline else experiment.algorithm}
    if not experiment.bare:
        named |= {"spread": experiment.spread, **experiment.air.describe()}
        named |= named.pop("faults", {})
        named["dc"] = experiment.air.conditions.front_end.dc or None
    words = ["bmst-stream", "simulate", *flags.arguments(), *(f"--{name}" for name, on in switches.items() if on)]
    words += [f"--{name.replace('_', '-')}={value}" for name, value in named.items() if value is not None]
    return shlex.join(words + points.arguments())
