"""The state that both sliding-window decoders share with their callers."""

from functools import cached_property

from bmst_stream.kernels.coding.checksum import Checksum
from bmst_stream.kernels.runtime.workspace import Bytes, Floats, Int8s, Workspace, opener, workspace

VERIFIED, DOUBTFUL, HOPELESS = 0, 1, 2  # a decided layer's status; the bare code's are all doubtful
HOPELESS_SHARE = 8  # a layer is hopeless when over one bit in this many is weak
STATUS, DELAY = -2, -1  # places in a row
GIVE_UP_AFTER = 2  # hopeless layers in a row


@workspace
class Window(Workspace):
    n: int
    k: int
    memory: int
    delay: int
    checked: int  # whether layers carry a checksum, which releases them early
    checksum: Checksum

    length: int  # data layers in this frame, as far as is known
    first_index: int  # for the checksum: the index of the first layer, and the step to the next
    index_step: int
    arrived: int  # layers of this frame so far
    target: int  # the oldest layer not yet decided
    hopeless_run: int
    sweeps: int

    llrs: Floats  # arriving layers
    soft: Int8s  # the target's information bits
    produced: int  # layers decided by the last call; they lie in `rows`
    unverified: int
    row_bytes: int
    rows: Bytes  # each a layer's packed bits, and in its last two bytes its status and its delay in layers

    @cached_property
    def row_view(self) -> memoryview:
        """The rows, for slices that cost less than NumPy's."""
        return self.rows.data


open_window = opener(Window)
