"""The one place that says which reader or writer serves each format, for the commands and the Python blocks alike."""

import numpy as np

from bmst_stream.errors import ParameterError, StreamError
from bmst_stream.formats.messages import Layers, Message, Signal
from bmst_stream.formats.samples import FORMATS
from bmst_stream.formats.settings import Stated
from bmst_stream.formats.tags import has_tag_header
from bmst_stream.formats.wire import OPENING, OPENING_BYTES
from bmst_stream.link.prbs import obeys_rule
from bmst_stream.transport.ends import Input, Output
from bmst_stream.transport.files import terminal_refusal
from bmst_stream.transport.reading.messages import MessageReader, Reader
from bmst_stream.transport.reading.payload import ByteReader
from bmst_stream.transport.reading.samples import SampleReader
from bmst_stream.transport.reading.signals import SignalMessageReader
from bmst_stream.transport.reading.wav import wav_reader
from bmst_stream.transport.recordings.writing import RecordingWriter
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.writing.in_place import PatchableFile
from bmst_stream.transport.writing.layers import LayerMessages, LayerWriter, PlainBytes
from bmst_stream.transport.writing.signals import RawSamples, SignalMessages, SignalWriter
from bmst_stream.transport.writing.wav import WavWriter

MESSAGES = "msgpack"


def signal_reader(source: Input, form: str | None, flags: Stated, *, join: bool = True) -> Reader[Signal]:
    """Raw samples, WAV, or else messages. For WAV it waits for the header."""
    if form in FORMATS:
        return SampleReader(source, FORMATS[form], flags)
    return wav_reader(source, flags) if form == "wav" else SignalMessageReader(source, flags, join=join)


def payload_reader(source: Input, form: str | None) -> MessageReader[Layers] | ByteReader:
    """Decoded layers, or plain data. Without a format, it waits for a test stream and goes by its start."""
    form = form or _format_of_test_stream(source)
    return MessageReader(source, Layers) if form == MESSAGES else ByteReader(source, bits=form == "bits")


def any_reader(source: Input, form: str) -> Reader:
    """For a caller that takes signals and payload alike."""
    if form == MESSAGES:
        return MessageReader(source, Message)
    return signal_reader(source, form, Stated()) if form in FORMATS else payload_reader(source, form)


def signal_writer(
    output: Output, form: str | None, *, tags: bool = False, container: str | None = None
) -> SignalWriter:
    """Samples, raw or in the `container` sigmf or wav; or else messages."""
    check_output(output, raw=form in FORMATS, binary=True, tags=tags)
    if form not in FORMATS:
        return SignalMessages(output)
    if container is None:
        return RawSamples(output, FORMATS[form], tags=tags)
    assert isinstance(output, PatchableFile)
    return (WavWriter if container == "wav" else RecordingWriter)(output, FORMATS[form])


def layer_writer(output: Output, form: str, watch: Watch, *, tags: bool = False) -> LayerWriter:
    """Messages with each layer's status, or plain data."""
    check_output(output, raw=form != MESSAGES, binary=form in (MESSAGES, "bits"), tags=tags)
    return LayerMessages(output) if form == MESSAGES else PlainBytes(output, watch, bits=form == "bits", tags=tags)


def check_output(output: Output, *, raw: bool, binary: bool, tags: bool) -> None:
    if tags and not raw:
        raise ParameterError("GNU Radio's tag headers go with raw samples: give --output-format too")
    if binary and output.terminal:
        raise terminal_refusal()


def _format_of_test_stream(source: Input) -> str:
    try:
        first = source.peek(OPENING_BYTES)
    except EOFError:
        raise StreamError(f"{source.name} is empty") from None
    if OPENING.match(first):
        return MESSAGES
    # On a socket one stray frame must not decide, so plain bytes have to look the part.
    obeys = obeys_rule(np.frombuffer(first[:4096].ljust(4), np.uint8))
    plain = not source.framed or has_tag_header(first) or 4 * int(obeys.sum()) > len(obeys) > 8
    return "bytes" if plain else MESSAGES
