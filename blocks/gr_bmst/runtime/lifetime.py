"""Holds references to Python blocks, since GNU Radio calls them without holding any.

It never says that it has done with a block. But each keeps its buffers, and a few hundred flowgraphs would use up
the system's shared memory segments. So a block is let go once it has stopped, and many others have stopped since.
"""

import gc

KEPT_AFTER_STOP = 50

_active: set[object] = set()
_stopped: dict[object, None] = {}  # oldest first


class Kept:
    """Goes before a GNU Radio block class among the bases."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        _active.add(self)
        if len(_stopped) >= 2 * KEPT_AFTER_STOP:
            for block in list(_stopped)[:-KEPT_AFTER_STOP]:
                _stopped.pop(block, None)
            gc.collect()  # they lie in cycles, and the collector does not know what they cost

    def start(self) -> bool:
        _active.add(self)
        _stopped.pop(self, None)
        return True

    def stop(self) -> bool:
        _stopped[self] = None
        _active.discard(self)
        return True
