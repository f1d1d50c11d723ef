"""From what a user names, a pipe, a file, a recording or a socket, to the reader or the writer for it."""

from contextlib import ExitStack
from dataclasses import dataclass

from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import FORMATS
from bmst_stream.transport import by_format, recordings
from bmst_stream.transport.addresses import is_address
from bmst_stream.transport.ends import Input, Output
from bmst_stream.transport.files import STANDARD, FileInput, FileOutput, identity, terminal_refusal
from bmst_stream.transport.reading.messages import Reader
from bmst_stream.transport.reading.samples import SampleReader
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.writing.layers import LayerWriter
from bmst_stream.transport.writing.signals import SignalWriter


@dataclass(frozen=True)
class Endpoint:
    """An input or an output as the user named it, not yet opened."""

    name: str
    form: str | None = None  # None: the usual one for this end
    bind: bool = False
    broadcast: bool = False  # PUB/SUB in place of PUSH/PULL
    key: str = ""
    tags: bool = False

    @property
    def is_recording(self) -> bool:
        named_so = not is_address(self.name) and recordings.is_recording(self.name)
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

    def output(self, end: Endpoint) -> Output:
        if not is_address(end.name):
            self.claim("output", end.name)
            return self._keep(FileOutput(end.name))
        from bmst_stream.transport.zeromq.output import ZmqOutput

        return self._keep(ZmqOutput(end.name, self.watch, bind=end.bind, pub=end.broadcast, key=end.key))

    def binary_output(self, end: Endpoint) -> Output:
        output = self.output(end)
        if output.terminal:
            raise terminal_refusal()
        return output

    def message_output(self, end: Endpoint) -> Output:
        if end.tags:
            raise ParameterError("GNU Radio's tag headers go with raw samples: give --output-format too")
        return self.binary_output(end)

    def signal_reader(self, end: Endpoint, code: Code | None, *, join: bool = True) -> Reader[Signal]:
        """`code` is the one that the user named, if any."""
        bare_data = end.form in FORMATS and end.name.endswith(recordings.DATA)
        if bare_data or not end.is_recording:
            return by_format.signal_reader(self.input(end), end.form, code, join=join)
        recording = recordings.open_recording(_recording_path(end))
        if end.form not in (None, "sigmf", recording.form.name):
            raise ParameterError(f"{end.name} says that it is {recording.form.name}, not {end.form}")
        self.claim("input", recording.path, *recordings.files_of(end.name))
        source = FileInput(recording.path, self.watch, start=recording.start, size=recording.size)
        self.callback(source.close)
        return SampleReader(source, recording.form, code or recording.code or Code())

    def signal_writer(self, end: Endpoint) -> SignalWriter:
        if end.is_recording:
            self.claim("output", *recordings.files_of(_recording_path(end)))
            writer = recordings.RecordingWriter(end.name, FORMATS.get(end.form or "", FORMATS["f32"]))
            self.callback(writer.discard_scratch)
            self._keep(writer.output)
            return writer
        return by_format.signal_writer(self.output(end), end.form, tags=end.tags)

    def layer_writer(self, end: Endpoint) -> LayerWriter:
        form = end.form or (by_format.MESSAGES if is_address(end.name) else "bytes")
        return by_format.layer_writer(self.output(end), form, self.watch, tags=end.tags)

    def _keep(self, output: Output) -> Output:
        self.callback(output.close)
        self.outputs.append(output)
        self.uses_terminal |= output.terminal
        return output


def _recording_path(end: Endpoint) -> str:
    if end.name == STANDARD or is_address(end.name):
        raise ParameterError("a SigMF recording is a pair of files: name it, as in recording.sigmf-meta")
    return end.name
