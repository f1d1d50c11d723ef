"""The link's receiver, for streams of bytes."""

from typing import Any

import numpy as np
import pmt

from bmst_stream.link.llrs import Llrs
from bmst_stream.link.receive import receiver
from bmst_stream.link.receive.layer import Layer
from bmst_stream.modem.header import preset_of
from gr_bmst.codes import CodeChoice, as_code, spread_of
from gr_bmst.runtime.block import ReportingBlock
from gr_bmst.tags import MISSING, NEW_LLRS, OFFSET, VERIFIED

_LOSING = "layers of the stream have been lost"


def _in_words(settings: dict[str, Any]) -> str:
    code = f"the preset {settings['preset']}" if settings["preset"] else "a code that is no preset"
    return f"{code} with a spread of {settings['spread']}"


class ReceivingBlock(ReportingBlock):
    """What the two receivers share: the library's receiver, its report and its losses."""

    _input_tags = (NEW_LLRS, MISSING)

    def __init__(self, name: str, core: receiver.Receiver, complex_input: bool, out_type: type | None) -> None:
        super().__init__(name, np.complex64 if complex_input else np.float32, out_type)
        self._receiver, self._takes_llrs = core, False

    def report(self) -> dict[str, Any]:
        """The receiver's counts, under the names that `bmst-stream rx --report` gives them."""
        return dict(self._receiver.stats.report())

    def problems(self) -> list[str]:
        """What went wrong, in sentences. Until the input ends, losses are given as a count."""
        lost = 0 if self.ended else self._receiver.stats.layers_lost
        return super().problems() + [f"{_LOSING}: {lost}"] * bool(lost)

    def _holds_data(self) -> bool:
        stats = self._receiver.stats
        return self._worker.output_waits or (self._worker.mid_stream and stats.streams_ended < stats.streams)

    def _send_report(self, final: bool) -> None:
        if not final and self._receiver.stats.layers_lost:
            self._guard.tell(_LOSING)
        super()._send_report(final)

    def _deliver(self, layer: Layer) -> None:
        raise NotImplementedError

    def _deliver_all(self, layers: list[Layer]) -> None:
        for layer in layers:
            self._deliver(layer)

    def _take_tag(self, key: str, value: Any) -> None:
        if key == MISSING:
            self._deliver_all(self._receiver.skip(pmt.to_python(value)))
        else:
            self._deliver_all(self._receiver.flush() if self._takes_llrs else [])
            self._takes_llrs = True
            self._compare_settings(pmt.to_python(value))

    def _compare_settings(self, heard: dict[str, Any]) -> None:
        """With other settings no frame would be found, and a live receiver would never say why."""
        ours = {"preset": preset_of(self._receiver.code), "spread": self._receiver.spread}
        if heard != ours:
            self._guard.tell(f"the signal's headers name {_in_words(heard)}, but this block has {_in_words(ours)}")

    def _process(self, chunk: np.ndarray) -> None:
        is_llrs = self._takes_llrs and chunk.dtype == np.float32
        self._deliver_all(self._receiver.process(Llrs(chunk) if is_llrs else chunk))
        self._progressed()

    def _flush(self) -> None:
        self._end_input()
        self._send_report(final=True)

    def _end_input(self) -> None:
        self._deliver_all(self._receiver.flush())
        self._takes_llrs = False
        for problem in self._receiver.stats.problems():
            self._guard.complain(problem)


class Receiver(ReceivingBlock):
    """Soft symbols of any scale, sign and phase, or a Demodulator's LLRs, to bytes.

    Lost bytes come as zeros or as a best guess, so that later ones keep their places. The tag `bmst_verified` says
    whether the bytes from there on passed their checksum, and `bmst_offset` where they lie in their stream.
    """

    def __init__(
        self,
        code: CodeChoice = "default",
        delay: int | None = None,
        algorithm: str = "fast",
        *,
        rescue: bool = False,
        complex_input: bool = False,
        spread: int | None = None,
    ) -> None:
        core = receiver.Receiver(as_code(code), delay, algorithm, rescue=rescue, spread=spread_of(code, spread))
        super().__init__("bmst_receiver", core, complex_input, np.uint8)
        self._stream, self._offset, self._verified = -1, 0, False

    def _deliver(self, layer: Layer) -> None:
        same_stream = layer.stream == self._stream
        # What has been written cannot be taken back, even for better bytes.
        offset = max(layer.offset, self._offset) if same_stream else layer.offset
        data = layer.data[offset - layer.offset :]
        if not data:
            return
        tags = None
        if not (same_stream and offset == self._offset and layer.verified == self._verified):
            tags = {OFFSET: pmt.from_uint64(offset % 2**64), VERIFIED: pmt.from_bool(layer.verified)}
        self._worker.emit(np.frombuffer(data, np.uint8), tags)
        self._stream, self._offset, self._verified = layer.stream, offset + len(data), layer.verified
