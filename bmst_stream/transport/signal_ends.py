"""A stage's signal input and output. Their formats may be settled only once the first data has come."""

import contextlib
import os

from bmst_stream.errors import ParameterError, StreamError
from bmst_stream.formats import wav, wire
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import FORMATS
from bmst_stream.formats.settings import Sampling, Stated
from bmst_stream.transport import by_format
from bmst_stream.transport.addresses import is_address
from bmst_stream.transport.ends import Input, Output
from bmst_stream.transport.reading.reader import Reader
from bmst_stream.transport.reading.samples import SampleReader
from bmst_stream.transport.writing.signals import SignalWriter

# `.f32` and `.s8` are left out: programs disagree on whether they hold real or complex samples.
_EXTENSIONS = {".cu8": "cu8", ".cs8": "cs8", ".cs16": "cs16", ".cf32": "cf32", ".cfile": "cf32", ".fc32": "cf32"}
_EXTENSIONS |= {".sc8": "cs8", ".sc16": "cs16", ".wav": "wav", ".rf64": "wav"}


def format_by_name(name: str) -> str | None:
    """
    >>> format_by_name("pass_433.92M_250k.CU8"), format_by_name("signal.bin")
    ('cu8', None)
    """
    return None if is_address(name) else _EXTENSIONS.get(os.path.splitext(name)[1].lower())


class SignalSource:
    """An input, and the reader for it. A pipe has its likeliest reader until `settle` has seen its first bytes."""

    def __init__(self, reader: Reader[Signal], flags: Stated) -> None:
        self.reader, self.flags = reader, flags
        self.input = reader.source

    def settle(self) -> Reader[Signal]:
        return self.reader


class UnlabelledSource(SignalSource):
    """A file or a pipe. What it holds goes before its name, since any file may be called anything."""

    def __init__(self, source: Input, form: str | None, flags: Stated, *, join: bool) -> None:
        super().__init__(by_format.signal_reader(source, form if form in FORMATS else None, flags), flags)
        self._form, self._join, self._settled = form, join, False
        if source.stored:
            self.settle()

    def settle(self) -> Reader[Signal]:
        if not self._settled:
            form = self._format_of(self._first_bytes())
            self.reader = by_format.signal_reader(self.input, form, self.flags, join=self._join)
            self._settled = True
            if self._form in FORMATS and isinstance(self.reader, SampleReader) and self.reader.form.name != self._form:
                raise StreamError(f"{self.input.name} is a WAV file, and not of {self._form}: drop --input-format")
        return self.reader

    def _first_bytes(self) -> bytes:
        with contextlib.suppress(EOFError):
            first = self.input.peek(1)
            return self.input.peek(wav.OPENING_BYTES) if first[:1] in b"RB" else first
        return b""

    def _format_of(self, first: bytes) -> str | None:
        if wav.OPENING.match(first) and self._form != by_format.MESSAGES:
            return "wav"
        if self._form or not first or wire.OPENING.search(first):
            return self._form
        return format_by_name(self.input.name)


class SignalSink:
    """An open output, whose writer is chosen when the kind of signal is known.

    `container` is sigmf, wav or None, and `form` is the format that the user named for the samples, if any.
    """

    def __init__(self, output: Output, container: str | None, form: str | None, tags: bool) -> None:
        by_format.check_output(output, raw=bool(container) or form in FORMATS, binary=True, tags=tags)
        self.output = output
        self._container, self._form, self._tags = container, form, tags
        self._writer: SignalWriter | None = None

    def writer(self, sampling: Sampling, *, complex: bool = False) -> SignalWriter:
        """The writer for a signal of this sampling, which may be `complex` though it need not be."""
        form = self._form or self._usual_format(sampling, complex or not sampling.plain)
        if sampling.modem and form in FORMATS:
            _check_for_modem(form, sampling)
        self._writer = by_format.signal_writer(self.output, form, tags=self._tags, container=self._container)
        return self._writer

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def _usual_format(self, sampling: Sampling, complex: bool) -> str | None:
        if self._container == "wav":
            audio = sampling.modem and sampling.shift >= sampling.waveform().bandwidth / 2
            return "cs16" if complex and not audio else "s16"
        if self._container:
            return "cf32" if complex else "f32"
        return None


def _check_for_modem(form: str, sampling: Sampling) -> None:
    if FORMATS[form].hard:
        raise ParameterError(f"the modem's waveform cannot be written as {form}: use cf32, cs16, cs8 or cu8")
    if not FORMATS[form].complex:
        sampling.waveform().require_audio()
