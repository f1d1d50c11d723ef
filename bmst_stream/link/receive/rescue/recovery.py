"""The frame follower's collaborator for frames that fail."""

from bmst_stream.link.receive.events import FrameParted, Listener
from bmst_stream.link.receive.frame_decoder import Frame
from bmst_stream.link.receive.sync import Marker


class Recovery:
    """Stands between the decoder and the assembler. This plain one writes the rest of a failed frame off."""

    tail_needed = 0  # symbols that must have arrived, from a tail marker on, before `length_by_tail`

    def __init__(self, emit: Listener) -> None:
        self._emit = emit
        self.take: Listener = emit  # for the decoder's layers

    def keep_from(self, position: int) -> int:
        """The first sample to keep, when the follower needs none before `position`."""
        return position

    def forget_before(self, position: int) -> None:
        """No frame that is still to be closed has a sample before this position."""

    def length_by_tail(self, frame: Frame | None, marker: Marker, estimate: int, aligned: bool) -> int | None:
        """The data layers before a tail marker. There is room for `estimate`; with `aligned`, for exactly so many."""
        return estimate if frame and aligned else None

    def length_within(self, frame: Frame, end: int) -> int | None:
        """The data layers of a frame that shows no tail marker, and reaches to `end` at most."""
        return None

    def part(self, frame: Frame) -> None:
        """Samples slipped, so the tail may be a later frame's."""
        self._emit(FrameParted(slipped=True))

    def finish(self, frame: Frame, tail: int | None, length: int | None) -> None:
        """Give up all that is held, before the frame is closed."""
