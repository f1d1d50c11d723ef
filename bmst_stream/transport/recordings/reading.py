"""Reads a recording, with the gaps that it declares."""

import os
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from bmst_stream.errors import StreamError
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.settings import Stated
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.samples import SampleReader
from bmst_stream.transport.recordings import archive, metadata
from bmst_stream.transport.recordings.metadata import Metadata
from bmst_stream.transport.recordings.names import files_of


@dataclass(frozen=True)
class Recording:
    """Where a recording's samples are, and what they are."""

    path: str
    start: int
    size: int
    metadata: Metadata


def open_recording(path: str) -> Recording:
    metadata.library()
    meta_path, *data_paths = files_of(path)
    try:
        if data_paths:
            with open(meta_path, "rb") as file:
                about = metadata.parse(file.read(metadata.LARGEST + 1))
            path = str(Path(meta_path).with_name(about.dataset)) if about.dataset else data_paths[0]
            start, size = 0, os.path.getsize(path)
        else:
            text, start, size = archive.unpack(path)
            about = metadata.parse(text)
        if about.header_bytes + about.trailing_bytes > size:
            raise ValueError("its header or trailing bytes do not fit its data")
    except OSError:
        raise
    except Exception as error:  # the library and the parsers raise all kinds on a malformed file
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise StreamError(f"{meta_path} is not a usable SigMF recording: {cause}") from None
    return Recording(path, start + about.header_bytes, size - about.header_bytes - about.trailing_bytes, about)


class RecordingReader(SampleReader):
    """Signals whose positions leave room for the samples that were lost. The flags go before the metadata."""

    labelled = True

    def __init__(self, source: Input, about: Metadata, flags: Stated) -> None:
        super().__init__(source, about.form, flags.over(about.stated), about.unit)
        self._gaps = deque(about.gaps)

    def __iter__(self) -> Iterator[Signal]:
        lost = 0
        for signal in super().__iter__():
            start, symbols = signal.position, signal.symbols
            while self._gaps and self._gaps[0].index < start + len(symbols):
                gap = self._gaps.popleft()
                if before := gap.index - start:
                    yield replace(signal, position=start + lost, symbols=symbols[:before])
                start, symbols, lost = gap.index, symbols[before:], lost + gap.count
                self.sequence.gaps += 1
                self.sequence.missing += gap.count
                self.source.watch.once(f"{self.source.name} declares gaps, where samples were lost in recording")
            yield replace(signal, position=start + lost, symbols=symbols)
