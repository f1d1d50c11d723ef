"""Writes a recording that can be read however the writing ends."""

import contextlib
import os
import time

from bmst_stream.errors import ParameterError
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import SampleFormat
from bmst_stream.transport.files import naming
from bmst_stream.transport.recordings import metadata
from bmst_stream.transport.recordings.archive import Archive
from bmst_stream.transport.recordings.names import ARCHIVE, files_of
from bmst_stream.transport.writing.in_place import PatchableFile
from bmst_stream.transport.writing.signals import RawSamples

_UPDATE_SECONDS = 1.0
_MOST_CAPTURES = 100_000  # keeps the metadata within what a reader takes


def check_format(form: str | None) -> None:
    """Refuse, before any file is made, what cannot be recorded."""
    if form not in (None, "sigmf", *metadata.DATATYPES):
        raise ParameterError(f"SigMF has no type for {form}: use {', '.join(metadata.DATATYPES)}")
    metadata.library()


class RecordingWriter(RawSamples):
    """The metadata is written before the first samples, and brought up to date each second and on closing.

    `output` is the data file of a pair, or else the archive. Each gap in the signal starts a new capture.
    """

    def __init__(self, output: PatchableFile, form: SampleFormat) -> None:
        super().__init__(output, form)
        self._archive = Archive(output) if output.name.endswith(ARCHIVE) else None
        self._captures: list[tuple[int, int]] = []
        self._described = 0  # how many of them the text has
        self._text = b""
        self._samples = self._lost = 0
        self._next_update = 0.0

    def _begin(self, first: Signal) -> None:
        self._first, self._lost = first, self._items_for(first, first.position)
        self._captures.append((0, self._lost))
        self._compose()
        if self._archive:
            self._archive.begin(self._text)
        else:
            with naming(path := files_of(self.output.name)[0]), open(path, "wb") as file:
                file.write(self._text)

    def _skip(self, items: int) -> None:
        if len(self._captures) == _MOST_CAPTURES:
            super()._skip(items)
        elif self._samples:
            self._lost += items
            self._captures.append((self._samples, self._samples + self._lost))

    def _write(self, signal: Signal) -> None:
        super()._write(signal)
        self._samples += self._items_for(signal, signal.count)
        if time.monotonic() >= self._next_update:
            self._update(last=False)
            self._next_update = time.monotonic() + _UPDATE_SECONDS

    def close(self) -> None:
        if self._text:
            self._update(last=True)

    def _update(self, *, last: bool) -> None:
        stale = self._described < len(self._captures)
        if self._archive:
            # The samples are made safe first, as many captures take a while to write.
            self._archive.update(self._text, self.form.item_bytes, last=last and not stale)
        if stale:
            self._compose()
            if self._archive:
                self._archive.update(self._text, self.form.item_bytes, last=last)
            else:
                _replace(files_of(self.output.name)[0], self._text)

    def _compose(self) -> None:
        self._text = metadata.compose(self._first, self.form, self.unit, self._captures)
        self._described = len(self._captures)


def _replace(path: str, text: bytes) -> None:
    """On a full disk the old text stays."""
    scratch = f"{path}.{os.getpid()}"
    try:
        with naming(path), open(scratch, "wb") as file:
            file.write(text)
        os.replace(scratch, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.remove(scratch)
