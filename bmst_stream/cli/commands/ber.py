from typing import Annotated

from bmst_stream.cli.flags.options import positive_option, with_flag_groups
from bmst_stream.cli.flags.stages import PAYLOAD_FORMATS, InputFlags, RunFlags, format_option


@with_flag_groups
def command(
    source: InputFlags,
    run: RunFlags,
    warmup: Annotated[
        float | None, positive_option("--warmup", metavar="S", help="Leave the first S seconds of data out.")
    ] = None,
    input_format: Annotated[
        str | None, format_option("--input-format", (*PAYLOAD_FORMATS, "msgpack"), "bytes or msgpack, as it comes")
    ] = None,
) -> int:
    """Measure the BER, loss, throughput and latency of a test stream."""
    from bmst_stream.cli.session import run_stage
    from bmst_stream.stages.ber import BerStage

    start = source.endpoint("bytes")
    return run_stage("ber", run, lambda ends: BerStage(ends.input(start), input_format, warmup or 0.0))
