from typing import Annotated

import typer

from bmst_stream.cli.flags.options import Algorithm, CodeFlags, Delay, choice_option, number_option, with_flag_groups
from bmst_stream.cli.flags.signal import SignalFlags
from bmst_stream.cli.flags.stages import PAYLOAD_FORMATS, InputFlags, OutputFlags, RunFlags, SignalInput, format_option


@with_flag_groups
def command(
    source: InputFlags,
    sink: OutputFlags,
    run: RunFlags,
    flags: CodeFlags,
    signal: SignalFlags,
    delay: Delay = None,
    algorithm: Algorithm = "fast",
    rescue: Annotated[
        bool | None,
        typer.Option(
            "--rescue/--no-rescue",
            show_default=False,
            help="Decode a failed frame backward from its tail too. Default: on if the input is a file.",
        ),
    ] = None,
    gaps: Annotated[
        str,
        choice_option(
            "--gaps", choices=("zeros", "skip"), help="For lost bytes, write zeros or a best guess, or skip them."
        ),
    ] = "zeros",
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on listening when a stream ends or its sender leaves.")
    ] = False,
    max_offset: Annotated[
        float | None,
        number_option(
            "--max-offset", metavar="HZ", help="How far the modem searches. Default: a tenth of the symbol rate."
        ),
    ] = None,
    plot: Annotated[
        str | None, typer.Option("--plot", metavar="FILE", help="Draw the reception at the end, as PNG, SVG or PDF.")
    ] = None,
    input_format: SignalInput = None,
    output_format: Annotated[
        str | None, format_option("--output-format", (*PAYLOAD_FORMATS, "msgpack"), "msgpack to ZeroMQ, else bytes")
    ] = None,
) -> int:
    """Turn soft symbols back into bytes."""
    from bmst_stream.analysis.figures import check_plot
    from bmst_stream.cli.session import run_stage
    from bmst_stream.stages.rx import RxStage
    from bmst_stream.stages.signal.reception import Reception
    from bmst_stream.stages.signal.timeline import Timeline
    from bmst_stream.transport.endpoints import Ends

    stated = signal.stated(flags)
    start = source.endpoint(input_format)
    end = sink.endpoint(output_format)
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
        return RxStage(reception, writer, delay, algorithm, reception.input.stored if rescue is None else rescue)

    try:
        return run_stage("rx", run, build)
    finally:
        # Also after Ctrl-C, which is how a live reception ends, and when nothing was decoded.
        if plot and timeline and timeline.moments:
            from bmst_stream.stages.signal.picture import draw_reception

            draw_reception(timeline, plot)
