"""What a recording's metadata says, in SigMF's core fields and in our extension, `bmst`."""

import json
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

from bmst_stream import __version__
from bmst_stream.codes.checks import brief, whole_number
from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError
from bmst_stream.formats import settings
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import FORMATS, SampleFormat
from bmst_stream.formats.settings import HIGHEST_RATE, LOWEST_RATE, Sampling, Stated
from bmst_stream.transport.reading.samples import stored_unit

LARGEST = 1 << 24
DATATYPES = {"f32": "rf32_le", "f64": "rf64_le", "s16": "ri16_le", "s8": "ri8", "u8": "ru8"}
DATATYPES |= {"cf32": "cf32_le", "cs16": "ci16_le", "cs8": "ci8", "cu8": "cu8"}
_NEWEST_VERSION = 2
_LARGEST_INDEX = (1 << 63) - 1
_LONGEST_GAP = 1 << 40  # any gap this long costs the same, and positions must not overflow


class Gap(NamedTuple):
    """`count` samples were lost just before the recording's sample number `index`."""

    index: int  # type: ignore[assignment]
    count: int  # type: ignore[assignment]


@dataclass(frozen=True)
class Metadata:
    """All that we use of it."""

    form: SampleFormat
    stated: Stated
    unit: float | None
    gaps: list[Gap]
    dataset: str | None  # the name of the samples' file, if it is not the usual one
    header_bytes: int
    trailing_bytes: int


def library() -> Any:
    try:
        from sigmf import sigmffile
    except ImportError:
        raise ParameterError("SigMF recordings need the sigmf library: pip install sigmf") from None
    return sigmffile


def parse(text: bytes) -> Metadata:
    """Raises all kinds of error on a malformed text, as the library and the parsers do."""
    if len(text) > LARGEST:
        raise ValueError(f"its metadata is beyond the limit of {LARGEST} bytes")
    try:
        about = json.loads(text)
    except ValueError as error:
        raise ValueError(f"its metadata is not JSON ({error})") from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        meta = library().SigMFFile(metadata=settings.with_whole_numbers(about))
    fields, captures = meta.get_global_info(), meta.get_captures()
    ours = {key.removeprefix("bmst:"): value for key, value in fields.items() if key.startswith("bmst:")}
    headers = [capture.get("core:header_bytes", 0) for capture in captures] or [0]
    if any(headers[1:]):
        raise ValueError("it has headers among its samples")
    return Metadata(
        form=_format_of(fields),
        stated=settings.from_description(_code_in(ours), ours | {"sample_rate": _sample_rate_in(fields)}),
        unit=stored_unit(ours),
        gaps=_gaps_between(captures, fields.get("core:offset", 0)),
        dataset=fields.get("core:dataset"),
        header_bytes=whole_number("core:header_bytes", headers[0], 0, _LARGEST_INDEX),
        trailing_bytes=whole_number("core:trailing_bytes", fields.get("core:trailing_bytes", 0), 0, _LARGEST_INDEX),
    )


def _format_of(fields: dict[str, Any]) -> SampleFormat:
    datatype = str(fields["core:datatype"]).strip().lower()
    if (channels := fields.get("core:num_channels", 1)) != 1:
        raise ValueError(f"core:num_channels must be the number 1, not {channels!r:.20}")
    for name, known in DATATYPES.items():
        if known in (datatype, f"{datatype}_le"):
            return FORMATS[name]
    kind = library().dtype_info(datatype)
    return SampleFormat(datatype, kind["component_dtype"], complex=kind["is_complex"])


def _code_in(ours: dict[str, Any]) -> Code | None:
    if not isinstance(description := ours.get("code"), dict):
        return Code.from_description(description) if "code" in ours else None
    if (version := description.pop("version", 1)) not in range(1, _NEWEST_VERSION + 1):
        raise ValueError(f"its bmst extension is version {brief(version)}, and this program reads 1 and 2")
    return Code.from_description(description)


def _sample_rate_in(fields: dict[str, Any]) -> float | None:
    """Only the modem needs it, so a useless one is left open and refuses nothing."""
    rate = fields.get("core:sample_rate")
    return rate if isinstance(rate, int | float) and LOWEST_RATE <= rate <= HIGHEST_RATE else None


def _gaps_between(captures: list[dict[str, Any]], offset: Any) -> list[Gap]:
    """Where `core:global_index` moves further than the samples do. A step back says nothing of what was lost."""
    if len(captures) < 2 or not any("core:global_index" in capture for capture in captures):
        return []
    leads: dict[int, int | None] = {}  # by how much the global index is ahead, from each capture's start on
    for capture in captures:
        start = whole_number("core:sample_start", capture.get("core:sample_start", 0), 0, _LARGEST_INDEX)
        index = capture.get("core:global_index")
        leads[start] = None if index is None else whole_number("core:global_index", index, 0, _LARGEST_INDEX) - start
    first, *later = sorted(leads)
    origin = offset if isinstance(offset, int) and 0 <= offset <= first else 0
    gaps, lead = [], leads[first] or 0
    for start in later:
        if (new_lead := leads[start]) is not None:
            if new_lead > lead:
                gaps.append(Gap(start - origin, min(new_lead - lead, _LONGEST_GAP)))
            lead = new_lead
    return gaps


def compose(first: Signal, form: SampleFormat, unit: float, captures: list[tuple[int, int]]) -> bytes:
    """The metadata of a recording that opens with this signal. A capture is its first sample and its global index."""
    version = settings.version_for(first.spread, first.sampling)
    ours = settings.describe(first.spread, first.sampling) | {"code": first.code.describe()}
    if version > 1:
        # A reader of version 1 looks at nothing but the code, and refuses one that has a further key.
        ours |= {"code": ours["code"] | {"version": version}, "unit": unit}
    fields: dict[str, Any] = {
        "core:datatype": DATATYPES[form.name],
        "core:description": _in_words(first.sampling),
        "core:recorder": f"bmst-stream {__version__}",
        "core:extensions": [{"name": "bmst", "version": f"{version}.0.0", "optional": True}],
    }
    fields |= {"core:sample_rate" if key == "sample_rate" else f"bmst:{key}": value for key, value in ours.items()}
    listed = [{"core:sample_start": start, "core:global_index": index} for start, index in captures]
    meta = library().SigMFFile(metadata={"global": fields, "captures": listed, "annotations": []})
    return (meta.dumps() + "\n").encode()


def _in_words(sampling: Sampling) -> str:
    name = sampling.modulation.upper()
    if sampling.modem:
        return f"The bmst-stream modem's waveform: {name} at {sampling.symbol_rate:g} symbols a second"
    return f"{name} symbols of the bmst-stream link, one sample each; positive means 1"
