from typing import Annotated

from bmst_stream.cli.flags.options import (
    Algorithm,
    CodeFlags,
    Delay,
    changing_flags,
    choice_option,
    count_option,
    number_option,
    option,
    with_flag_groups,
)
from bmst_stream.cli.flags.signal import SignalFlags
from bmst_stream.cli.flags.stages import (
    PAYLOAD_FORMATS,
    InputFlags,
    OutputFlags,
    RunFlags,
    SignalInput,
    output_format_option,
    output_option,
)

EXAMPLES = """
    # Decode a file of raw samples.
    bmst-stream tx -i any.file --output-format f32 -o samples
    bmst-stream rx -i samples --input-format f32 -o copy
    # Receive packets with a radio, and pass them on by UDP.
    rtl_sdr -f 433.92M -s 2M - |
        bmst-stream rx --input-format cu8 --symbol-rate 250k --sample-rate 2M -o udp://127.0.0.1:5001
"""


@changing_flags(output=Annotated[str, output_option("With udp://HOST:PORT, send each packet there.")])
@with_flag_groups
def command(
    *,
    source: InputFlags,
    input_format: SignalInput = None,
    follow: Annotated[
        bool, option("--follow", group="Input", help="Go on listening when a stream ends or its sender leaves.")
    ] = False,
    sink: OutputFlags,
    output_format: Annotated[
        str | None,
        output_format_option(
            (*PAYLOAD_FORMATS, "kiss", "msgpack"),
            "bytes (or packed) is plain data, bits is one bit a byte, and kiss is packets in KISS frames. msgpack is "
            "messages that also say what was verified. Default: msgpack to ZeroMQ, and otherwise bytes.",
        ),
    ] = None,
    packets: Annotated[
        bool,
        option("--packets", group="Output", help="Write each packet as one ZeroMQ message. udp and kiss imply it."),
    ] = False,
    gaps: Annotated[
        str,
        choice_option(
            "--gaps",
            choices=("zeros", "skip"),
            group="Output",
            help="With zeros, lost bytes keep their place, as zeros or a best guess. With skip, only verified bytes "
            "are written.",
        ),
    ] = "zeros",
    delay: Delay = None,
    algorithm: Algorithm = "fast",
    rescue: Annotated[
        bool | None,
        option(
            "--rescue/--no-rescue",
            group="Decoding",
            help="Decode a failed frame again, backward from its end. This recovers more, but holds the output until "
            "the frame ends. Default: on if the input is a file.",
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        count_option(
            "--jobs",
            group="Decoding",
            help="Decode so many frames side by side. The output is the same, but a live input's comes later. "
            "Default: one a core if the input is a file, and otherwise 1. --plot takes 1.",
        ),
    ] = None,
    signal: SignalFlags,
    max_offset: Annotated[
        float | None,
        number_option(
            "--max-offset",
            metavar="HZ",
            group="Signal",
            help="How far from --shift the modem searches for the carrier. Default: a tenth of the symbol rate.",
        ),
    ] = None,
    flags: CodeFlags,
    run: RunFlags,
    plot: Annotated[
        str | None,
        option(
            "--plot",
            metavar="FILE",
            group="Status",
            help="At the end, draw the reception in this PNG, SVG or PDF file. Default: no picture.",
        ),
    ] = None,
) -> int:
    """Decode a signal back into bytes or packets.

    It finds the frames and the noise level by itself, and exits with 0 only if everything arrived and was verified.
    tx's messages, and its SigMF and WAV files, state their own settings. Only raw samples need the flags under Signal
    and Code. With --symbol-rate, the signal itself gives the modulation, the preset and the spread.
    """
    from bmst_stream.analysis.figures import check_plot
    from bmst_stream.cli.session import run_stage
    from bmst_stream.stages.rx import RxStage
    from bmst_stream.stages.signal.jobs import settle_jobs
    from bmst_stream.stages.signal.reception import Reception
    from bmst_stream.stages.signal.timeline import Timeline
    from bmst_stream.transport.endpoints import Ends

    stated = signal.stated(flags)
    start = source.endpoint(input_format)
    end = sink.endpoint(output_format, packets=packets)
    if plot is not None:
        check_plot(plot)
    timeline = Timeline() if plot else None

    def build(ends: Ends) -> RxStage:
        reception = Reception(ends.signal_source(start, stated), max_offset, timeline)
        ends.claim("plot", *([plot] if plot else []))
        if follow:
            reception.input.follow()
        writer = ends.layer_writer(end)
        writer.skips_gaps = gaps == "skip"
        stored = reception.input.stored
        rescues = stored if rescue is None else rescue
        return RxStage(reception, writer, delay, algorithm, rescues, settle_jobs(jobs, stored=stored, drawn=bool(plot)))

    try:
        return run_stage("rx", run, build)
    finally:
        # Also after Ctrl-C, which is how a live reception ends, and when nothing was decoded.
        if plot and timeline and timeline.moments:
            from bmst_stream.stages.signal.picture import draw_reception

            draw_reception(timeline, plot)
