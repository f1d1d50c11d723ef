"""The part of the receiver that works a frame at a time: samples in, the frame follower's events out."""

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.coding.choose import window_decoder
from bmst_stream.coding.window import BATCH_LLRS, WindowDecoder
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.buffer import SampleBuffer
from bmst_stream.link.receive.estimation import LlrEstimator
from bmst_stream.link.receive.events import Listener
from bmst_stream.link.receive.frame_decoder import FrameDecoder
from bmst_stream.link.receive.frames import FrameFollower
from bmst_stream.link.receive.options import ReceiverOptions
from bmst_stream.link.receive.rescue.recovery import Recovery
from bmst_stream.link.receive.rescue.rescue import Rescue
from bmst_stream.link.receive.stats import ReceiverStats


def forward_window(code: Code, options: ReceiverOptions, batch_llrs: int = BATCH_LLRS) -> WindowDecoder:
    # Without memory, later layers say nothing of earlier ones.
    delay = options.delay if code.memory else 0
    return window_decoder(code, delay, options.algorithm, checked=True, batch_llrs=batch_llrs)


class FrameChain:
    """A sample buffer, a frame follower, and the estimator, the decoder and the recovery that it directs.

    A spread signal comes as LLRs, made by `air`.
    """

    def __init__(
        self, layout: Layout, options: ReceiverOptions, window: WindowDecoder, air: LlrEstimator | None, emit: Listener
    ) -> None:
        code, self._window = layout.code, window
        window.state.sweeps = 0
        self.piece = self._window.batch * code.n  # samples that are best taken at a time
        capacity = self.piece + 2 * (options.delay + 1) * code.n + 2 * layout.marker_length
        self.buffer = SampleBuffer(capacity, layout.branch_delays)
        self.buffer.holds_llrs = air is not None
        recovery = Rescue(layout, options, self.buffer, emit) if options.rescue else Recovery(emit)
        estimator = air or LlrEstimator(layout, options.sigma, code.n)
        self._decoder = FrameDecoder(layout, self.buffer, estimator, self._window, recovery.take, options.clock)
        self.follower = FrameFollower(layout, self.buffer, self._decoder, recovery, emit)

    def take(self, samples: np.ndarray) -> None:
        if not self.buffer.append(samples):
            self.store(samples, self.follower.keep_from)
        self.follower.run(False)

    def store(self, samples: np.ndarray, keep_from: int) -> None:
        """Only add samples to the buffer, if need be in place of those before `keep_from`."""
        if not self.buffer.append(samples):
            self.buffer.make_room(len(samples), keep_from)
            self.buffer.append(samples)

    def catch_up(self) -> None:
        """Nothing is ever put off."""

    def expect(self, components: int, are_llrs: bool) -> None:
        """The kind of samples that come from now on."""
        if components > self.buffer.components:
            self.buffer.make_complex()
        self.buffer.holds_llrs = are_llrs
        self._decoder.note_input()

    def break_off(self, missing: int) -> None:
        """End whatever frame is open. The input goes on after so many samples, if at all."""
        buffer = self.buffer
        resume_at = buffer.end + missing
        self.store(np.zeros(buffer.reach, np.float32), self.follower.keep_from)
        buffer.erase_beyond_end()
        self.follower.run(True)
        buffer.restart_at(resume_at)
        self.follower.restart()

    def update(self, stats: ReceiverStats) -> None:
        """Add the work done since the last call, and set the Eb/N0."""
        state, decoder = self._window.state, self._decoder
        stats.iterations += state.sweeps / 2
        stats.decoder_seconds += decoder.seconds
        state.sweeps, decoder.seconds = 0, 0.0
        stats.ebn0_db = decoder.sign_errors.ebn0_db()
