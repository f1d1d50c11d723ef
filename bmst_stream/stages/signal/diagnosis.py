"""What can be told of raw samples in which the receiver found nothing. A hint is given only if it was tried."""

import contextlib
from collections.abc import Iterator

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.codes.presets import preset_data
from bmst_stream.errors import ParameterError
from bmst_stream.formats.samples import FORMATS, SampleFormat
from bmst_stream.formats.settings import Sampling
from bmst_stream.link.layout import Layout
from bmst_stream.link.qpsk import QpskResolver
from bmst_stream.link.receive.sync import first_marker
from bmst_stream.stages.signal import spectra
from bmst_stream.stages.signal.bytes_as_samples import (
    advice_for,
    component_in_words,
    float_types,
    in_words,
    likely_formats,
)
from bmst_stream.stages.signal.oversampling import several_samples_hint

_LOOKED_AT = 1 << 16
_SEARCHED = 3 << 19
_SEARCHED_FOR_PRESETS = 1 << 18
_USUAL_SPREADS = (0, 4, 8, 16, 32, 64, 128)
_SLOWEST_OFFSET = 1e-4  # cycles a symbol; the receiver follows a BPSK carrier up to here


def diagnose(
    head: bytes | bytearray, given: SampleFormat, layout: Layout, sampling: Sampling, labelled: bool = False
) -> str:
    """One sentence on the first bytes of an input that was read as `given` and searched for frames of this layout."""
    values = np.frombuffer(head, np.uint8)
    if not values.any():
        return "the samples are all zeros"
    if np.array_equal(values[48:], values[:-48]) and len(values) > 96:
        return "the samples are constant"
    # Recordings often open on silence, which says nothing of their format.
    start = int(np.argmax(values != 0)) // 48 * 48
    with np.errstate(all="ignore"):
        return next(_Diagnosis(bytes(head[start:]), given, layout, sampling).hints(labelled))


class _Diagnosis:
    """Tries the samples in other formats, codes and modulations, and looks at their spectrum."""

    def __init__(self, head: bytes, given: SampleFormat, layout: Layout, sampling: Sampling) -> None:
        self._head, self._given, self._layout, self._sampling = head, given, layout, sampling
        self._looked_at = np.frombuffer(head, np.uint8)[:_LOOKED_AT]
        # A WAV file's own formats are beyond doubt, and are not all in the table.
        self._forms = likely_formats(self._looked_at) if given in FORMATS.values() else [given]

    def hints(self, labelled: bool) -> Iterator[str]:
        """The surest first. The format of a `labelled` file is no flag's to change."""
        given, paired = self._given, self._sampling.paired
        # QPSK symbols are the same whether they are read as complex, or as I and Q in turn.
        alike = [form for form in self._forms if paired and (form.component, form.hard) == (given.component, False)]
        for form in dict.fromkeys(given if form in alike else form for form in self._forms):
            symbols = self._symbols(form, _SEARCHED)
            if _shows_marker(self._layout, symbols, paired):
                yield _format_hint(form, symbols, labelled) if form != given else self._with_markers(symbols)
        for form in sorted({*self._forms[:2], given}, key=lambda form: (form != given, form.complex)):
            also = "" if form == given else f" --input-format {form.name}"
            if form == given or (form.name in FORMATS and not labelled):
                yield from self._other_settings(self._symbols(form, _SEARCHED), also)
        advice = "" if labelled else ": check --input-format"
        floats = list(float_types(self._looked_at))
        if given.component.kind == "f" and not floats and len(self._forms) > 1:
            yield f"these bytes do not look like {component_in_words(given.component)}" + advice
        if len(floats) == 1 and np.dtype(floats[0]) != given.component and len(np.unique(self._looked_at)) > 200:
            yield f"these look like {component_in_words(np.dtype(floats[0]))}, not {given.name}"
        if not given.hard:
            symbols = self._symbols(given, _SEARCHED)
            yield from self._carrier_offset(symbols)
            if ratio := spectra.samples_per_symbol(spectra.tamed(symbols)):
                yield (
                    f"{several_samples_hint(ratio, self._sampling, given)}; "
                    "otherwise demodulate it to one sample a symbol first"
                )
        if len(self._head) < given.size_of(self._layout.marker_length + self._layout.code.n):
            yield "it is shorter than a marker and one layer"
        yield "it may be noise, too weak, another signal, or one that needs its tx's code flags or --spread"

    def _with_markers(self, symbols: np.ndarray) -> str:
        """The format and the code are right."""
        if not self._sampling.paired and _needs_qpsk(self._layout, symbols):
            return "these are QPSK symbols: use --modulation qpsk"
        usual = "the frames' markers show, so the signal may be too weak, disturbed or cut short"
        return next(self._carrier_offset(symbols), usual)

    def _other_settings(self, symbols: np.ndarray, also: str) -> Iterator[str]:
        paired = self._sampling.paired
        if paired and _shows_marker(self._layout, symbols, paired=False):
            yield f"these are BPSK symbols: use --modulation bpsk{also}"
        if not paired and _needs_qpsk(self._layout, symbols):
            yield f"these are QPSK symbols: use --modulation qpsk{also}"
        for name in preset_data():
            preset = Layout(Code.preset(name))
            if preset.settings != self._layout.settings and _shows_marker(
                preset, symbols[:_SEARCHED_FOR_PRESETS], paired
            ):
                yield f"this is the preset {name}: use --preset {name}{also}"
        for spread in _USUAL_SPREADS:
            with contextlib.suppress(ParameterError):  # not every code can be spread
                other = Layout(self._layout.code, spread)
                searched = symbols[: _SEARCHED_FOR_PRESETS + other.settings.spread_symbols]
                if spread != self._layout.spread and _shows_marker(other, searched, paired):
                    yield f"this signal has a spread of {spread}: use --spread {spread}{also}"

    def _carrier_offset(self, symbols: np.ndarray) -> Iterator[str]:
        if symbols.dtype.kind != "c":
            return
        paired, rate = self._sampling.paired, self._sampling.sample_rate
        for offset in spectra.carrier_offsets(spectra.tamed(symbols), 4 if paired else 2):
            steady = (symbols * np.exp(-2j * np.pi * offset * np.arange(len(symbols)))).astype(np.complex64)
            if abs(offset) > (4 / len(symbols) if paired else _SLOWEST_OFFSET) and _shows_marker(
                self._layout, steady, paired
            ):
                hertz = f" ({offset * rate:+.4g} Hz)" if rate else ""
                yield f"there is a carrier offset of {offset:+.3g} cycles a symbol{hertz}: take it off before rx"

    def _symbols(self, form: SampleFormat, most: int) -> np.ndarray:
        size = min(len(self._head) - len(self._head) % form.item_bytes, form.size_of(most))
        symbols = form.decode(memoryview(self._head)[:size])
        return symbols * np.float32(2) - 1 if form.hard else symbols


def _shows_marker(layout: Layout, symbols: np.ndarray, paired: bool) -> bool:
    return bool(_resolved(layout, symbols).markers) if paired else first_marker(layout, symbols) is not None


def _resolved(layout: Layout, symbols: np.ndarray) -> QpskResolver:
    resolver = QpskResolver(layout.code, layout.spread)
    resolver.process(symbols)
    resolver.flush()
    return resolver


def _needs_qpsk(layout: Layout, symbols: np.ndarray) -> bool:
    """Real I and Q in turn are just BPSK, unless they are swapped or one of them is inverted."""
    resolver = _resolved(layout, symbols)
    turned = resolver.orientation.mirrored or abs(np.sin(resolver.orientation.angle)) > 0.5
    return resolver.markers > 0 and (turned or symbols.dtype.kind == "c")


def _format_hint(form: SampleFormat, symbols: np.ndarray, labelled: bool) -> str:
    kind = in_words(form)
    if form.complex and abs(np.angle(np.mean(spectra.tamed(symbols) ** 2)) - np.pi / 2) < 0.05:
        kind += " with I equal to Q, or real ones at 2 samples a symbol"
    return f"these are {kind}: {advice_for(form, labelled)}"
