"""From what a user names, a pipe, a file, a recording or a socket, to the reader or the writer for it."""

from contextlib import ExitStack, closing
from dataclasses import dataclass

from bmst_stream.errors import ParameterError
from bmst_stream.formats.samples import FORMATS
from bmst_stream.formats.settings import Stated
from bmst_stream.formats.wav import WRITTEN_FORMATS
from bmst_stream.transport import by_format
from bmst_stream.transport.addresses import is_address, is_udp
from bmst_stream.transport.ends import Input, Output
from bmst_stream.transport.files import STANDARD, FileInput, FileOutput, identity, terminal_refusal
from bmst_stream.transport.reading.packets import PacketReader
from bmst_stream.transport.reading.payload import ByteReader, Payload
from bmst_stream.transport.recordings import names
from bmst_stream.transport.recordings.reading import RecordingReader, open_recording
from bmst_stream.transport.recordings.writing import check_format
from bmst_stream.transport.signal_ends import SignalSink, SignalSource, UnlabelledSource, format_by_name
from bmst_stream.transport.udp import UdpInput, UdpOutput
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.writing.in_place import PatchableFile
from bmst_stream.transport.writing.layers import LayerWriter
from bmst_stream.transport.writing.packets import PacketWriter


@dataclass(frozen=True)
class Endpoint:
    """An input or an output as the user named it, not yet opened."""

    name: str
    form: str | None = None  # None: the usual one for this end
    bind: bool = False
    broadcast: bool = False  # PUB/SUB in place of PUSH/PULL
    key: str = ""
    tags: bool = False
    packets: bool = False  # each message of a socket is one

    @property
    def carries_packets(self) -> bool:
        return self.packets or self.form == "kiss" or is_udp(self.name)

    @property
    def is_recording(self) -> bool:
        named_so = not is_address(self.name) and names.is_recording(self.name)
        return self.form == "sigmf" or (named_so and self.form in (None, *FORMATS))


class Ends(ExitStack):
    """Opens inputs and outputs, and closes them on leaving."""

    def __init__(self, watch: Watch) -> None:
        super().__init__()
        self.watch = watch
        self.outputs: list[Output] = []
        self.uses_terminal = False
        self._roles: dict[object, str] = {}

    def claim(self, role: str, *paths: str) -> None:
        """Refuse a file that already plays another role, before anything is written to it."""
        for path in paths:
            file = identity(path, 0 if role == "input" else 1)
            if file is not None and self._roles.setdefault(file, role) != role:
                raise ParameterError(f"the {role} is the same file as the {self._roles[file]}")

    def input(self, end: Endpoint, *, typed: bool = False) -> Input:
        """With `typed`, a terminal will do."""
        source: Input
        if is_address(end.name):
            from bmst_stream.transport.zeromq.input import ZmqInput

            source = ZmqInput(end.name, self.watch, bind=end.bind, sub=end.broadcast, key=end.key)
        else:
            self.claim("input", end.name)
            source = FileInput(end.name, self.watch)
        self.callback(source.close)
        self.uses_terminal |= source.terminal
        if source.terminal and not typed:
            raise ParameterError("the input is a terminal: pipe the stage before into this one, or name a file with -i")
        return source

    def payload(self, end: Endpoint, patience: float) -> Payload:
        """What tx sends. A UDP datagram may wait for `patience` seconds."""
        if not end.carries_packets:
            return ByteReader(self.input(end, typed=True), bits=end.form == "bits")
        _check_packets(end, "--input-format")
        if not is_udp(end.name):
            return PacketReader(self.input(end), kiss=end.form == "kiss")
        source = self.enter_context(closing(UdpInput(end.name, self.watch, patience)))
        return PacketReader(source, kiss=end.form == "kiss")

    def output(self, end: Endpoint) -> Output:
        if not is_address(end.name):
            self.claim("output", end.name)
            return self._keep(FileOutput(end.name))
        from bmst_stream.transport.zeromq.output import ZmqOutput

        return self._keep(
            ZmqOutput(end.name, self.watch, bind=end.bind, pub=end.broadcast, key=end.key, packets=end.carries_packets)
        )

    def signal_source(self, end: Endpoint, flags: Stated, *, join: bool = True) -> SignalSource:
        bare_data = end.form in FORMATS and end.name.endswith(names.DATA)
        if end.is_recording and not bare_data:
            return SignalSource(self._recording_reader(end, flags), flags)
        _refuse_wav_on_socket(end)
        if (source := self.input(end)).framed:
            return SignalSource(by_format.signal_reader(source, end.form, flags, join=join), flags)
        return UnlabelledSource(source, end.form, flags, join=join)

    def signal_sink(self, end: Endpoint) -> SignalSink:
        _refuse_wav_on_socket(end)
        form, container, paths = None if end.form in ("sigmf", "wav") else end.form, None, [end.name]
        if end.is_recording:
            container, paths = "sigmf", names.files_of(_recording_path(end))
            check_format(form)
        elif end.form == "wav" or (format_by_name(end.name) == "wav" and form in (None, *WRITTEN_FORMATS)):
            container = "wav"
        elif form is None:
            form = format_by_name(end.name)
        if container:
            self.claim("output", *paths)
        output = self._keep(PatchableFile(paths[-1])) if container else self.output(end)
        sink = SignalSink(output, container, form, end.tags)
        self.callback(sink.close)
        return sink

    def layer_writer(self, end: Endpoint) -> LayerWriter:
        if end.carries_packets:
            return self._packet_writer(end)
        form = end.form or (by_format.MESSAGES if is_address(end.name) else "bytes")
        return by_format.layer_writer(self.output(end), form, self.watch, tags=end.tags)

    def _packet_writer(self, end: Endpoint) -> PacketWriter:
        _check_packets(end, "--output-format")
        output = self._keep(UdpOutput(end.name, self.watch)) if is_udp(end.name) else self.output(end)
        if output.terminal:
            raise terminal_refusal()
        return PacketWriter(output, kiss=end.form == "kiss")

    def _recording_reader(self, end: Endpoint, flags: Stated) -> RecordingReader:
        recording = open_recording(_recording_path(end))
        if end.form not in (None, "sigmf", recording.metadata.form.name):
            raise ParameterError(f"{end.name} says that it is {recording.metadata.form.name}, not {end.form}")
        self.claim("input", recording.path, *names.files_of(end.name))
        source = FileInput(recording.path, self.watch, start=recording.start, size=recording.size)
        self.callback(source.close)
        return RecordingReader(source, recording.metadata, flags)

    def _keep(self, output: Output) -> Output:
        self.callback(output.close)
        self.outputs.append(output)
        self.uses_terminal |= output.terminal
        return output


def _recording_path(end: Endpoint) -> str:
    if end.name == STANDARD or is_address(end.name):
        raise ParameterError("a SigMF recording is a pair of files: name it, as in recording.sigmf-meta")
    return end.name


def _check_packets(end: Endpoint, format_flag: str) -> None:
    if end.form != "kiss" and not is_address(end.name):
        raise ParameterError(f"a pipe or a file does not keep packets apart: give {format_flag} kiss")
    if end.form not in (None, "kiss", "bytes", "packed"):
        raise ParameterError(f"packets are bytes, so they do not go with {format_flag} {end.form}")
    if end.tags:
        raise ParameterError("GNU Radio's tag headers go with a stream, and not with packets")


def _refuse_wav_on_socket(end: Endpoint) -> None:
    if end.form == "wav" and is_address(end.name):
        raise ParameterError("WAV is for files and pipes: on a socket, use raw samples such as s16")
