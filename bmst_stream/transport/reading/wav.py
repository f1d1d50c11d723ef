"""Reads a WAV file, from a pipe too, whatever its header says of its length."""

import contextlib
from dataclasses import replace

from bmst_stream.codes.code import Code
from bmst_stream.errors import BmstError, StreamError
from bmst_stream.formats import settings, wav
from bmst_stream.formats.settings import Stated
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.samples import SampleReader, stored_unit

_NEWEST_VERSION = 2


class WavSamples(Input):
    """The samples alone. They run to the end of the input, unless another chunk starts just where it is said to.

    A program that writes to a pipe, or is killed, cannot state their length, and others let it wrap at 4 GiB.
    """

    def __init__(self, file: Input) -> None:
        self.name, self.watch, self.stored = file.name, file.watch, file.stored
        self._file = file
        self._held = bytearray()
        self.header = wav.read_header(self._take)
        self._left = self.header.data_bytes

    def ready(self, seconds: float) -> bool:
        return bool(self._held) or self._file.ready(seconds)

    def poll(self, seconds: float) -> bytes | None:
        if not self._left:
            self._pass_stated_end()
        data = bytes(self._held) or self._file.poll(seconds)
        if data is None:
            return None
        data, self._held[:] = data[: self._left], data[self._left :]
        self._left -= len(data)
        return data

    def close(self) -> None:
        self._file.close()

    def _pass_stated_end(self) -> None:
        padding = self.header.data_bytes % 2
        with contextlib.suppress(EOFError):
            self._gather(padding + wav.CHUNK_HEAD_BYTES)
        # Some programs leave out the byte that pads an odd length.
        heads = (bytes(self._held[skipped : skipped + wav.CHUNK_HEAD_BYTES]) for skipped in (0, padding))
        if len(self._held) <= padding or any(map(self.header.is_next_chunk, heads)):
            raise EOFError
        self._left = 1 << 32

    def _gather(self, count: int) -> None:
        while len(self._held) < count:
            self._held += self._file.read() or b""

    def _take(self, count: int) -> bytes:
        try:
            self._gather(count)
        except EOFError:
            raise StreamError("it ends before its samples begin") from None
        data = bytes(self._held[:count])
        del self._held[:count]
        return data


def wav_reader(file: Input, flags: Stated) -> SampleReader:
    """Waits for the header. What the flags state goes before what it does."""
    try:
        samples = WavSamples(file)
        stated, unit = _stated_in(samples.header), stored_unit(samples.header.settings)
    except BmstError as error:
        raise StreamError(f"{file.name} is not a usable WAV file: {error}") from None
    reader = SampleReader(samples, samples.header.form, flags.over(stated), unit)
    reader.labelled = True
    return reader


def _stated_in(header: wav.Header) -> Stated:
    stored = settings.with_whole_numbers(header.settings)
    if stored.get("version", 1) not in range(1, _NEWEST_VERSION + 1):
        raise StreamError(f"its settings are not of version 1 to {_NEWEST_VERSION}, which this program reads")
    stated = settings.from_description(Code.from_description(stored["code"]) if "code" in stored else None, stored)
    # The header's rate is a whole number. If it is not ours rounded, the file was resampled since.
    if stated.sample_rate is None or round(stated.sample_rate) != header.sample_rate:
        return replace(stated, sample_rate=float(header.sample_rate) or None)
    return stated
