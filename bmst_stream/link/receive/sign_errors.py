"""The Eb/N0 that the receiver reports."""

import math

import numpy as np

from bmst_stream.coding.superposition import FrameEncoder
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.estimation import LlrEstimator, snr_of_sign_errors
from bmst_stream.link.receive.events import VerifiedRun

COMPARED_LAYERS = 8  # at the start of each frame
_NOT_GAUSSIAN = 0.06  # the mean excess of the crest, either way
_MEMORY = 1 << 18  # signs
_FEWEST_ERRORS = 10


class SignErrors:
    """Counts the received signs that differ from what was sent, by encoding a few verified layers again.

    Clipping and spikes mislead the blind estimate of the noise by several dB, but hardly change a sign.
    """

    def __init__(self, layout: Layout, estimator: LlrEstimator) -> None:
        self._layout, self._estimator = layout, estimator
        self._encoder: FrameEncoder | None = None
        self._llrs: np.ndarray | None = None  # of this frame's first layers, if they are to be compared
        self._errors = self._signs = 0.0

    def ebn0_db(self) -> float | None:
        snr = self._estimator.snr
        if snr is None:
            return None
        if self._is_needed and self._errors >= _FEWEST_ERRORS:
            snr = snr_of_sign_errors(self._errors / self._signs)
        return 10 * math.log10(max(snr / (2 * self._layout.rate), 0.01))

    def note_received(self, number: int, llrs: np.ndarray) -> None:
        """The LLRs of whole layers, from the one of this number on."""
        n = self._layout.code.n
        if number == 0:
            # A first frame is always compared, because the kind of noise takes longer than this to show.
            is_wanted = self._is_needed or (self._encoder is None and self._estimator.snr is not None)
            self._llrs = np.zeros((COMPARED_LAYERS, n), np.float32) if is_wanted else None
        if self._llrs is not None:
            rows = llrs.reshape(-1, n)[: COMPARED_LAYERS - number]
            self._llrs[number : number + len(rows)] = rows

    def note_decoded(self, run: VerifiedRun) -> None:
        if self._llrs is None:
            return
        code = self._layout.code
        self._encoder = self._encoder or FrameEncoder(code)
        if run.number == 0:
            self._encoder.restart()
        rows = np.frombuffer(run.rows, np.uint8).reshape(-1, run.stride)[: COMPARED_LAYERS - run.number]
        sent = np.empty((len(rows), code.n), np.uint8)
        self._encoder.encode(rows[:, : -(-code.k // 8)], sent.reshape(-1))
        llrs = self._llrs[run.number : run.number + len(rows)]
        decay = min(_MEMORY / max(self._signs, 1), 1)
        self._errors = decay * self._errors + np.count_nonzero(np.where(sent, llrs < 0, llrs > 0))
        self._signs = decay * self._signs + np.count_nonzero(llrs)

    @property
    def _is_needed(self) -> bool:
        return abs(self._estimator.state.gains.reported_crest_excess) > _NOT_GAUSSIAN
