"""Where a flowgraph's block runs: in this process, or in a child."""

from typing import Any

from bmst_stream.children import Child


class Cancelled(Exception):
    """The flowgraph is stopping."""


class Waits:
    """A source or a block of ours that may wait for a peer, and holds a socket."""

    cancelled = False

    def cancel(self) -> None:
        """From any thread: make the wait end with Cancelled."""
        self.cancelled = True

    def close(self) -> None:
        """Let go of the socket, without ending the stream."""

    def _check(self) -> None:
        if self.cancelled:
            raise Cancelled


class LocalHost:
    """Runs a block in this process."""

    def __init__(self, block: Any) -> None:
        self.block = block

    def process(self, chunk: Any) -> Any:
        return getattr(self.block, "process", self.block)(chunk)

    def finish(self) -> tuple[Any, Any]:
        """What the block still held, and the block as it is now."""
        rest = self.block.flush() if hasattr(self.block, "flush") else None
        return rest, self.block

    def cancel(self) -> None:
        if isinstance(self.block, Waits):
            self.block.cancel()

    def close(self) -> None:
        if isinstance(self.block, Waits):
            self.block.close()


class ProcessHost:
    """Runs a copy of a block in a child process."""

    def __init__(self, block: Any) -> None:
        self._child = Child(f"the block {name_of(block)}", LocalHost(block))

    def process(self, chunk: Any) -> Any:
        self._child.ask("process", chunk)
        return self._child.answer()

    def finish(self) -> tuple[Any, Any]:
        self._child.ask("finish")
        return self._child.answer()

    def cancel(self) -> None:
        self._child.interrupt()

    def close(self) -> None:
        self._child.close()


def name_of(block: Any) -> str:
    return getattr(block, "__name__", type(block).__name__)
