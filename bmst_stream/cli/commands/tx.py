from typing import Annotated

from bmst_stream.cli.flags.options import CodeFlags, count_option, positive_option, with_flag_groups
from bmst_stream.cli.flags.signal import SignalFlags
from bmst_stream.cli.flags.stages import PAYLOAD_FORMATS, InputFlags, OutputFlags, RunFlags, SignalOutput, format_option
from bmst_stream.errors import ParameterError


@with_flag_groups
def command(
    source: InputFlags,
    sink: OutputFlags,
    run: RunFlags,
    flags: CodeFlags,
    signal: SignalFlags,
    test_bits: Annotated[
        int | None, count_option("--test-bits", help="Send PRBS-31 in place of input, rounded up to whole bytes.")
    ] = None,
    rate: Annotated[
        float | None, positive_option("--rate", metavar="BITS_PER_S", help="Pace the payload, such as 5M.")
    ] = None,
    max_latency: Annotated[
        float,
        positive_option("--max-latency", metavar="MS", help="End the frame once a byte has waited this long for more."),
    ] = 200.0,
    input_format: Annotated[str | None, format_option("--input-format", PAYLOAD_FORMATS, "bytes")] = None,
    output_format: SignalOutput = None,
) -> int:
    """Turn bytes into coded layers."""
    from bmst_stream.cli.session import run_stage
    from bmst_stream.link.layout import Layout
    from bmst_stream.stages.signal.sending import coded_bit_writer
    from bmst_stream.stages.tx import TxStage
    from bmst_stream.transport.endpoints import Ends
    from bmst_stream.transport.reading.payload import ByteReader, PatternSource

    if test_bits is not None and (source != InputFlags() or input_format):
        raise ParameterError("--test-bits takes the place of the input: give one or the other")
    if rate is not None and rate < 1:
        raise ParameterError("--rate is in bits a second, from 1 up")
    code, spread, sampling = signal.stated(flags).settle()
    Layout(code)  # refuses a code that is too small for the link before any file is made
    start, end = source.endpoint("bytes") if test_bits is None else None, sink.endpoint(output_format)

    def build(ends: Ends) -> TxStage:
        payload = (
            ByteReader(ends.input(start, typed=True), input_format == "bits")
            if start
            else PatternSource(test_bits or 0)
        )
        writer = coded_bit_writer(ends.signal_sink(end), code, spread, sampling)
        return TxStage(code, payload, writer, ends.watch, rate, max_latency / 1000, spread)

    return run_stage("tx", run, build)
