from typing import Annotated

from bmst_stream.cli.flags.options import (
    CodeFlags,
    changing_flags,
    count_option,
    option,
    positive_option,
    with_flag_groups,
)
from bmst_stream.cli.flags.signal import SignalFlags
from bmst_stream.cli.flags.stages import (
    PAYLOAD_FORMATS,
    InputFlags,
    OutputFlags,
    RunFlags,
    SignalOutput,
    input_format_option,
    input_option,
)
from bmst_stream.errors import ParameterError

EXAMPLES = """
    # Send a file through noise, and get it back.
    bmst-stream tx < any.file | bmst-stream channel --ebn0 1.5 | bmst-stream rx > copy
    # Make I and Q samples for a radio.
    bmst-stream tx -i any.file --modulation qpsk --symbol-rate 250k --sample-rate 2M -o signal.cs8
    # Carry UDP packets on a signal that never pauses, and that rides out dropouts.
    bmst-stream tx -i udp://127.0.0.1:5000 --continuous --rate 2M --spread 32 -o tcp://127.0.0.1:5601
"""


@changing_flags(input=Annotated[str, input_option("With udp://HOST:PORT, listen there for packets.")])
@with_flag_groups
def command(
    *,
    source: InputFlags,
    input_format: Annotated[
        str | None,
        input_format_option(
            (*PAYLOAD_FORMATS, "kiss"),
            "bytes (or packed) is plain data, bits is one bit a byte, and kiss is packets in KISS frames. "
            "Default: bytes.",
        ),
    ] = None,
    packets: Annotated[
        bool, option("--packets", group="Input", help="Send each ZeroMQ message as a packet. udp and kiss imply it.")
    ] = False,
    test_bits: Annotated[
        int | None,
        count_option(
            "--test-bits",
            group="Input",
            help="Send so many bits of the pattern PRBS-31, for ber to check. Default: send the input.",
        ),
    ] = None,
    sink: OutputFlags,
    output_format: SignalOutput = None,
    rate: Annotated[
        float | None,
        positive_option(
            "--rate",
            metavar="BITS_PER_S",
            group="Timing",
            help="Send the payload at this rate, such as 5M. Default: as fast as the reader takes it.",
        ),
    ] = None,
    max_latency: Annotated[
        float,
        positive_option(
            "--max-latency",
            metavar="MS",
            group="Timing",
            help="End the frame early once a byte has waited so many milliseconds for more, so that rx can decode it.",
        ),
    ] = 200.0,
    continuous: Annotated[
        bool,
        option(
            "--continuous",
            group="Timing",
            help="Never fall silent: while there is no input, send fill, which rx leaves out. No frame is ended early.",
        ),
    ] = False,
    signal: SignalFlags,
    flags: CodeFlags,
    run: RunFlags,
) -> int:
    """Encode bytes or packets into a signal.

    The signal goes to channel or rx as messages that state their own settings, or to a radio as samples.
    """
    from bmst_stream.cli.session import run_stage
    from bmst_stream.link.layout import Layout
    from bmst_stream.link.transmitter import Transmitter
    from bmst_stream.stages.signal.sending import coded_bit_writer
    from bmst_stream.stages.tx.bursts import BurstTxStage
    from bmst_stream.stages.tx.continuous import ContinuousTxStage
    from bmst_stream.stages.tx.stage import TxStage
    from bmst_stream.transport.endpoints import Ends
    from bmst_stream.transport.reading.payload import PatternSource

    if test_bits is not None and (source != InputFlags() or input_format or packets):
        raise ParameterError("--test-bits takes the place of the input: give one or the other")
    if rate is not None and rate < 1:
        raise ParameterError("--rate is in bits a second, from 1 up")
    code, spread, sampling = signal.stated(flags).settle()
    Layout(code, spread)  # refuses a code that is too small for the link before any file is made
    start, end = source.endpoint(input_format, packets=packets), sink.endpoint(output_format)

    def build(ends: Ends) -> TxStage:
        payload = ends.payload(start, max_latency / 1000) if test_bits is None else PatternSource(test_bits)
        writer = coded_bit_writer(ends.signal_sink(end), code, spread, sampling)
        transmitter = Transmitter(code, spread=spread, continuous=continuous)
        if continuous:
            return ContinuousTxStage(transmitter, payload, writer, ends.watch, rate)
        return BurstTxStage(transmitter, payload, writer, ends.watch, rate, max_latency / 1000)

    return run_stage("tx", run, build)
