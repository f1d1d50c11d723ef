"""The modem: coded bits to IQ samples, and IQ samples to the LLRs that a receiver takes."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pmt

from bmst_stream.codes.checks import real_number
from bmst_stream.modem import demodulator, modulator
from bmst_stream.modem.pieces import Piece
from bmst_stream.modem.waveform import Waveform
from gr_bmst.codes import CodeChoice, as_code, spread_of
from gr_bmst.runtime.block import BUFFER_ITEMS, Block, ReportingBlock
from gr_bmst.runtime.status import as_pmt
from gr_bmst.tags import BURST_END, MISSING, NEW_LLRS, TX_END, TX_START

_MODULATOR_BUFFER_ITEMS = 8192  # a radio keeps the buffers before it full, so their size is latency


class Modulator(Block):
    """A transmitter's coded bits to complex samples. Give it the transmitter's `code` and `spread`.

    I and Q stay within `peak`, as a radio needs; with None, the mean power is 1 instead. Each burst of the
    transmitter becomes one on the air, with the tags `tx_sob` and `tx_eob` on its first and last sample.
    """

    _input_tags = (BURST_END,)

    def __init__(
        self, code: CodeChoice, waveform: Waveform, spread: int | None = None, *, peak: float | None = 1.0
    ) -> None:
        core = modulator.Modulator(as_code(code), waveform, spread_of(code, spread))
        gain = 1.0 if peak is None else real_number("peak", peak, 1e-12, 1e12) / waveform.peak
        super().__init__("bmst_modulator", np.uint8, np.complex64, _MODULATOR_BUFFER_ITEMS)
        self._modulator, self._gain = core, np.float32(gain)
        self._chunk_items = int(BUFFER_ITEMS / waveform.samples_per_symbol)
        self._at_last_bit = self._in_burst = False

    def _holds_data(self) -> bool:
        return self._modulator.holding or self._worker.output_waits

    def _take_tag(self, key: str, value: Any) -> None:
        self._at_last_bit = True

    def _process(self, chunk: np.ndarray) -> None:
        if self._at_last_bit:
            self._at_last_bit = False
            self._send(self._modulator.process(chunk[:1]))
            self._end_burst(self._modulator.end_burst())
            chunk = chunk[1:]
        self._send(self._modulator.process(chunk))

    def _flush(self) -> None:
        self._end_burst(self._modulator.flush())

    def _send(self, samples: np.ndarray) -> None:
        if len(samples):
            self._worker.emit(samples * self._gain, None if self._in_burst else {TX_START: pmt.PMT_T})
            self._in_burst = True

    def _end_burst(self, samples: np.ndarray) -> None:
        self._send(samples)
        if self._in_burst:
            self._worker.tag_last({TX_END: pmt.PMT_T})
            self._in_burst = False


class Demodulator(ReportingBlock):
    """Samples of any scale to true LLRs. It finds the signal within `max_offset` Hz of the waveform's shift.

    Tags tell a Receiver or a PduReceiver that these are LLRs, and how many are missing after a loss. Without
    `complex_input` it takes real samples, such as audio.
    """

    def __init__(self, waveform: Waveform, max_offset: float | None = None, *, complex_input: bool = True) -> None:
        core = demodulator.Demodulator(waveform, max_offset)
        if not complex_input:
            waveform.require_audio()
        super().__init__("bmst_demodulator", np.complex64 if complex_input else np.float32, np.float32)
        self._demodulator = core
        self._heard: dict[str, Any] = {"preset": None, "spread": None}

    def report(self) -> dict[str, Any]:
        """The lock, the level and the offsets, with the preset and the spread that the signal names."""
        return asdict(self._demodulator.status) | self._heard

    def _holds_data(self) -> bool:
        return self._demodulator.status.locked or self._worker.output_waits

    def _process(self, chunk: np.ndarray) -> None:
        self._send(self._demodulator.process_pieces(chunk))
        self._progressed()

    def _flush(self) -> None:
        # Asked first, because flushing feeds it silence.
        seen = None if self._demodulator.status.ever_locked else self._demodulator.explain()
        self._send(self._demodulator.flush_pieces())
        if not self._demodulator.status.ever_locked:
            self._guard.complain("no signal was found" + (f": {seen}" if seen else ""))
        self._send_report(final=True)

    def _send(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            self._heard = {"preset": piece.settings.preset, "spread": piece.settings.spread}
            tags = {NEW_LLRS: as_pmt(self._heard)} if piece.new_stream else {}
            if piece.missing:
                tags[MISSING] = pmt.from_uint64(piece.missing)
            self._worker.emit(piece.llrs, tags)
