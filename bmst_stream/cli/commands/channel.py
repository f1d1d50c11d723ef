from typing import Annotated

from bmst_stream.cli.flags.options import CodeFlags, Seed, count_option, db_option, positive_option, with_flag_groups
from bmst_stream.cli.flags.stages import InputFlags, OutputFlags, RunFlags, SignalInput, SignalOutput
from bmst_stream.errors import ParameterError


@with_flag_groups
def command(
    source: InputFlags,
    sink: OutputFlags,
    run: RunFlags,
    flags: CodeFlags,
    ebn0: Annotated[float | None, db_option("--ebn0", help="Eb/N0 for each payload bit, all overhead paid.")] = None,
    esn0: Annotated[float | None, db_option("--esn0", help="Es/N0 for each symbol.")] = None,
    seed: Seed = None,
    erase_every: Annotated[
        int, count_option("--erase-every", help="Erase one burst, at a random place, in every N symbols.")
    ] = 0,
    erase_length: Annotated[int, count_option("--erase-length", help="Symbols in each erased burst.")] = 0,
    fading_block: Annotated[
        int, count_option("--fading-block", help="Rayleigh fading, with a new gain every N symbols.")
    ] = 0,
    drop: Annotated[
        float | None, positive_option("--drop", metavar="CHANCE", help="Drop each message with this chance.")
    ] = None,
    input_format: SignalInput = None,
    output_format: SignalOutput = None,
) -> int:
    """Send a signal as BPSK through Gaussian noise, and faults if asked."""
    from bmst_stream.cli.session import run_stage
    from bmst_stream.codes.code import Code
    from bmst_stream.stages.channel import ChannelStage, Conditions
    from bmst_stream.transport.endpoints import Ends

    if (ebn0 is None) == (esn0 is None):
        raise ParameterError("give either --ebn0 or --esn0, such as --ebn0 1.5")
    if bool(erase_every) != bool(erase_length):
        raise ParameterError("--erase-every and --erase-length go together")
    if drop is not None and drop > 1:
        raise ParameterError("--drop is a chance, at most 1")
    code = flags.build() if flags.given else None
    conditions = Conditions(ebn0, esn0, seed, erase_every, erase_length, fading_block, drop or 0.0)
    conditions.channel(code or Code())  # refuses impossible ones before any file is made
    start, end = source.endpoint(input_format), sink.endpoint(output_format)

    def build(ends: Ends) -> ChannelStage:
        return ChannelStage(ends.signal_reader(start, code, join=not drop), ends.signal_writer(end), conditions)

    return run_stage("channel", run, build)
