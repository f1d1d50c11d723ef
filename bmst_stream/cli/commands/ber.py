from typing import Annotated

from bmst_stream.cli.flags.options import positive_option, with_flag_groups
from bmst_stream.cli.flags.stages import PAYLOAD_FORMATS, InputFlags, RunFlags, input_format_option

EXAMPLES = """
    # Measure a link at an Eb/N0 of 1.5 dB.
    bmst-stream tx --test-bits 1M | bmst-stream channel --ebn0 1.5 | bmst-stream rx |
        bmst-stream ber
"""


@with_flag_groups
def command(
    *,
    source: InputFlags,
    input_format: Annotated[
        str | None,
        input_format_option(
            (*PAYLOAD_FORMATS, "msgpack"),
            "bytes (or packed) is plain data, and bits is one bit a byte. msgpack is rx's messages, which also give "
            "the latency. Default: bytes or msgpack, whichever comes.",
        ),
    ] = None,
    warmup: Annotated[
        float | None,
        positive_option(
            "--warmup", metavar="S", group="Input", help="Leave the first S seconds of data uncounted. Default: 0."
        ),
    ] = None,
    run: RunFlags,
) -> int:
    """Measure a link's errors, losses, rate and latency.

    It stands after rx, and compares what arrives with the pattern that tx --test-bits sends. Errors and losses are its
    result, so they leave its exit status at 0.
    """
    from bmst_stream.cli.session import run_stage
    from bmst_stream.stages.ber import BerStage

    start = source.endpoint("bytes")
    return run_stage("ber", run, lambda ends: BerStage(ends.input(start), input_format, warmup or 0.0))
