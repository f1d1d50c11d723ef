"""The bare code: no markers, no checksums, and no estimate of the noise."""

import numpy as np

from bmst_stream.coding import decoder, encoder
from gr_bmst.codes import CodeChoice, as_code
from gr_bmst.runtime.block import Block


class _BareBlock(Block):
    """Passes its stream through the library's encoder or decoder."""

    def __init__(self, name: str, in_type: type, coder: encoder.Encoder | decoder.Decoder) -> None:
        super().__init__(name, in_type, np.uint8)
        self._coder = coder

    def _process(self, chunk: np.ndarray) -> None:
        self._worker.emit(self._coder.process(chunk))

    def _flush(self) -> None:
        self._worker.emit(self._coder.flush())


class Encoder(_BareBlock):
    """Bits to coded bits, one a byte. At the end of the input, the last layer is filled with zeros."""

    def __init__(self, code: CodeChoice = "default") -> None:
        super().__init__("bmst_encoder", np.uint8, encoder.Encoder(as_code(code)))


class Decoder(_BareBlock):
    """LLRs, positive for 1, to bits, one a byte. The input must start with a frame's first symbol."""

    def __init__(self, code: CodeChoice = "default", delay: int | None = None, algorithm: str = "fast") -> None:
        super().__init__("bmst_decoder", np.float32, decoder.Decoder(as_code(code), delay, algorithm))
        self._count = 0

    def _process(self, chunk: np.ndarray) -> None:
        super()._process(chunk)
        self._count += len(chunk)

    def _flush(self) -> None:
        code = self._coder.code
        layers, rest = divmod(self._count % ((code.length + code.memory) * code.n), code.n)
        if rest or 0 < layers <= code.memory:
            # The library's decoder warns of it.
            self._guard.note("the input was cut short, so its last layers were decoded without their tail")
        self._count = 0
        super()._flush()
