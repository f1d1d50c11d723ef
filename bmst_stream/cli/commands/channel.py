from dataclasses import replace
from typing import Annotated

from bmst_stream.cli.flags.faults import FaultFlags
from bmst_stream.cli.flags.options import CodeFlags, Seed, db_option, with_flag_groups
from bmst_stream.cli.flags.signal import SignalFlags
from bmst_stream.cli.flags.stages import InputFlags, OutputFlags, RunFlags, SignalInput, SignalOutput
from bmst_stream.errors import ParameterError

EXAMPLES = """
    # Count the errors that are left after noise and spikes.
    bmst-stream tx --test-bits 1M | bmst-stream channel --ebn0 2 --impulses 0.01 |
        bmst-stream rx | bmst-stream ber
    # Stand in for a pair of radios whose oscillators differ.
    bmst-stream tx --symbol-rate 250k --sample-rate 1M -i any.file -o sent.wav
    bmst-stream channel --ebn0 3 --carrier-offset 5k --clock-offset 50 -i sent.wav -o heard.wav
"""


@with_flag_groups
def command(
    *,
    ebn0: Annotated[
        float | None,
        db_option(
            "--ebn0",
            group="Noise",
            help="Set the noise by Eb/N0, with all overhead charged to the payload's bits. "
            "Default: none, but this or --esn0 is needed.",
        ),
    ] = None,
    esn0: Annotated[
        float | None, db_option("--esn0", group="Noise", help="Set the noise by Es/N0 instead. Default: none.")
    ] = None,
    seed: Seed = None,
    faults: FaultFlags,
    source: InputFlags,
    input_format: SignalInput = None,
    sink: OutputFlags,
    output_format: SignalOutput = None,
    run: RunFlags,
    signal: SignalFlags,
    flags: CodeFlags,
) -> int:
    """Add noise and a radio's faults to a signal.

    It stands between tx and rx, in place of the radios and the air. tx's messages, and its SigMF and WAV files, state
    their own settings. Only raw samples need the flags under Signal and Code.
    """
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
