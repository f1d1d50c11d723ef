from dataclasses import replace
from typing import Annotated

from bmst_stream.cli.flags.faults import FaultFlags
from bmst_stream.cli.flags.options import CodeFlags, Seed, db_option, with_flag_groups
from bmst_stream.cli.flags.signal import SignalFlags
from bmst_stream.cli.flags.stages import InputFlags, OutputFlags, RunFlags, SignalInput, SignalOutput
from bmst_stream.errors import ParameterError


@with_flag_groups
def command(
    faults: FaultFlags,
    source: InputFlags,
    sink: OutputFlags,
    run: RunFlags,
    flags: CodeFlags,
    signal: SignalFlags,
    ebn0: Annotated[float | None, db_option("--ebn0", help="Eb/N0 for each payload bit, all overhead paid.")] = None,
    esn0: Annotated[float | None, db_option("--esn0", help="Es/N0 for each symbol.")] = None,
    seed: Seed = None,
    input_format: SignalInput = None,
    output_format: SignalOutput = None,
) -> int:
    """Send a signal through Gaussian noise, and a radio's faults if asked."""
    from bmst_stream.analysis.simulation.conditions import Path
    from bmst_stream.cli.session import run_stage
    from bmst_stream.codes.code import Code
    from bmst_stream.formats.settings import Sampling
    from bmst_stream.stages.channel import ChannelStage
    from bmst_stream.transport.endpoints import Ends

    if (ebn0 is None) == (esn0 is None):
        raise ParameterError("give either --ebn0 or --esn0, such as --ebn0 1.5")
    conditions, stated = faults.conditions(ebn0, esn0, seed), signal.stated(flags)
    # Refuse impossible conditions before any file is made. The oscillators' limits depend on rates that may come later.
    steady = replace(conditions, carrier_offset=0, drift=0, phase_noise=0, clock_offset=0)
    Path(steady, stated.code or Code(), Sampling(), complex=False)
    start, end = source.endpoint(input_format), sink.endpoint(output_format)

    def build(ends: Ends) -> ChannelStage:
        return ChannelStage(ends.signal_source(start, stated, join=not faults.drop), ends.signal_sink(end), conditions)

    return run_stage("channel", run, build)
