"""SigMF recordings. The library reads and writes their metadata; the samples are streamed, as they can be any size."""

import json
import os
import shutil
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bmst_stream import __version__
from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError, StreamError
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import FORMATS, SampleFormat
from bmst_stream.transport.files import FileOutput, naming
from bmst_stream.transport.writing.signals import RawSamples

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_DATATYPES = {"f32": "rf32_le", "cf32": "cf32_le", "s16": "ri16_le", "s8": "ri8", "u8": "ru8"}
_EXTENSION = {"name": "bmst", "version": "1.0.0", "optional": True}
_LARGEST_META = 1 << 24


@dataclass(frozen=True)
class Recording:
    path: str  # of the file that holds the samples
    start: int
    size: int
    form: SampleFormat
    code: Code | None


def is_recording(path: str) -> bool:
    return path.endswith((META, DATA, ARCHIVE, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf-collection"))


def files_of(path: str) -> list[str]:
    """The metadata and the data of a recording, named by either or by their stem; or else its one archive."""
    if path.endswith(ARCHIVE):
        return [path]
    if is_recording(path) and not path.endswith((META, DATA)):
        raise ParameterError(f"{path}: unpack it, and name one recording's {META} file")
    stem = path.removesuffix(META).removesuffix(DATA)
    return [stem + META, stem + DATA]


def _library() -> Any:
    try:
        from sigmf import sigmffile
    except ImportError:
        raise ParameterError("SigMF recordings need the sigmf library: pip install sigmf") from None
    return sigmffile


def open_recording(path: str) -> Recording:
    library, (meta_path, *data_paths) = _library(), files_of(path)
    try:
        if data_paths:
            with open(meta_path, "rb") as file:
                text, data_path, start, size = file.read(_LARGEST_META + 1), data_paths[0], 0, None
        else:
            text, start, size = _unpack(data_path := meta_path)
        if len(text) > _LARGEST_META:
            raise ValueError(f"its metadata is beyond the limit of {_LARGEST_META} bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            meta = library.SigMFFile(metadata=json.loads(text))
        fields = meta.get_global_info()
        form, header, trailer = _format_of(library, fields), _header_bytes(meta), fields.get("core:trailing_bytes", 0)
        if size is None:
            if dataset := fields.get("core:dataset"):
                data_path = str(Path(meta_path).with_name(dataset))
            size = os.path.getsize(data_path)
        if not all(isinstance(count, int) and 0 <= count <= size for count in (header, trailer)):
            raise ValueError("its header or trailing bytes do not fit its data")
        code = Code.from_description(fields["bmst:code"]) if "bmst:code" in fields else None
    except OSError:
        raise
    except Exception as error:  # the library and the parsers raise all kinds on a malformed file
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise StreamError(f"{meta_path} is not a usable SigMF recording: {cause}") from None
    return Recording(data_path, start + header, max(0, size - header - trailer), form, code)


def _unpack(path: str) -> tuple[bytes, int, int]:
    """An archive's metadata, and the start and the size of its samples."""
    import tarfile

    with tarfile.open(path, "r:") as archive:
        metas, datas = ([item for item in archive if item.isfile() and item.name.endswith(end)] for end in (META, DATA))
        if len(metas) != 1 or len(datas) != 1 or (file := archive.extractfile(metas[0])) is None:
            raise ValueError("the archive must hold exactly one recording")
        return file.read(_LARGEST_META + 1), datas[0].offset_data, datas[0].size


def _format_of(library: Any, fields: dict[str, Any]) -> SampleFormat:
    datatype = fields["core:datatype"]
    if (channels := fields.get("core:num_channels", 1)) != 1:
        raise ValueError(f"core:num_channels must be the number 1, not {channels!r:.20}")
    for name, known in _DATATYPES.items():
        if datatype == known:
            return FORMATS[name]
    kind = library.dtype_info(datatype)
    return SampleFormat(datatype, kind["component_dtype"], complex=kind["is_complex"])


def _header_bytes(meta: Any) -> Any:
    headers = [capture.get("core:header_bytes", 0) for capture in meta.get_captures()] or [0]
    if any(headers[1:]):
        raise ValueError("it has headers among its samples")
    return headers[0]


class RecordingWriter(RawSamples):
    """The metadata is written with the first samples, so that an interrupted recording can be read."""

    def __init__(self, path: str, form: SampleFormat) -> None:
        if form.name not in _DATATYPES:
            raise ParameterError(f"SigMF has no type for {form.name}: use {', '.join(_DATATYPES)}")
        self._library, self._datatype = _library(), _DATATYPES[form.name]
        self._archive = path if path.endswith(ARCHIVE) else None
        self._scratch: str | None = None  # an archive states its sizes first, so the samples wait beside it
        if self._archive:
            import tempfile

            self._scratch = tempfile.mkdtemp(dir=os.path.dirname(path) or ".", prefix=".bmst-")
            path = os.path.join(self._scratch, Path(path).stem)
        self._paths = files_of(path)
        self._code: Code | None = None
        super().__init__(FileOutput(self._paths[1]), form)

    def _write(self, signal: Signal) -> None:
        if self._code is None:
            self._code = signal.code
            self._write_metadata(signal.code)
        super()._write(signal)

    def finish(self, last: Signal) -> None:
        super().finish(last)
        if self._archive:
            import tarfile

            with naming(self._archive), tarfile.open(self._archive, "w", format=tarfile.PAX_FORMAT) as tar:
                for path in filter(os.path.exists, self._paths):
                    tar.add(path, f"{Path(path).stem}/{Path(path).name}")

    def discard_scratch(self) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _write_metadata(self, code: Code) -> None:
        fields = {
            "core:datatype": self._datatype,
            "core:description": "BPSK symbols of the bmst-stream link, one sample each; positive means 1",
            "core:recorder": f"bmst-stream {__version__}",
            "core:extensions": [_EXTENSION],
            "bmst:code": code.describe(),
        }
        meta = self._library.SigMFFile(global_info=fields)
        meta.add_capture(0)
        with naming(self._paths[0]), open(self._paths[0], "w", encoding="utf-8") as file:
            file.write(meta.dumps() + "\n")
