"""Writes a signal as a WAV file that can be read however the writing ends."""

import contextlib
from typing import Any

from bmst_stream.formats import settings, wav
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import SampleFormat
from bmst_stream.transport.writing.in_place import PatchableFile
from bmst_stream.transport.writing.signals import RawSamples

_NOMINAL_RATE = 48_000  # a header must state one


class WavWriter(RawSamples):
    """The header first says that the length is unknown, as on a pipe. In a file, `close` puts in the true one."""

    def __init__(self, output: PatchableFile, form: SampleFormat) -> None:
        super().__init__(output, wav.as_in_wav(form))
        self._file = output
        self._sample_rate = _NOMINAL_RATE
        self._settings: dict[str, Any] = {}

    def _begin(self, first: Signal) -> None:
        self._sample_rate = round(first.sampling.sample_rate or _NOMINAL_RATE)
        stored = {"version": settings.version_for(first.spread, first.sampling), "code": first.code.describe()}
        stored |= settings.describe(first.spread, first.sampling) | {"unit": self.unit}
        header = wav.write_header(self.form, self._sample_rate, stored, None)
        self._settings = stored
        self._file.write(header)

    def close(self) -> None:
        if not (self._settings and self._file.patchable):
            return
        start = len(self._header(None))
        size = max(0, self._file.written - start) // self.form.item_bytes * self.form.item_bytes
        self._file.patch(0, self._header(size))
        self._file.resize(start + size)
        with contextlib.suppress(OSError):  # readers do without the padding, if there is no room for it
            self._file.resize(start + size + size % 2)

    def _header(self, data_bytes: int | None) -> bytes:
        return wav.write_header(self.form, self._sample_rate, self._settings, data_bytes)
