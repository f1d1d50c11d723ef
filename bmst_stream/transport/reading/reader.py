"""What all readers share: the count of their input's faults, and the verdict on them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, TypedDict, TypeVar

from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.sequence import StreamOrder

Item = TypeVar("Item")


class InputReport(TypedDict, total=False):
    """The input's faults, as a stage reports them."""

    gaps: int
    messages_repeated: int
    messages_refused: int


def counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


class Reader(ABC, Generic[Item]):
    """Gives what an input holds, in order. Each fault is told as it happens, and counted for `problems`."""

    def __init__(self, source: Input, items: str) -> None:
        self.source = source
        self.sequence = StreamOrder(items, source.watch)
        self.refused = 0
        self.lost_between_streams = 0  # faults that no stream's checksum can vouch for
        self.cut: str | None = None  # why the input ended before it should have

    @abstractmethod
    def __iter__(self) -> Iterator[Item]: ...

    def report(self) -> InputReport:
        return {
            "gaps": self.sequence.gaps,
            "messages_repeated": self.sequence.repeated,
            "messages_refused": self.refused + self.source.dropped,
        }

    def problems(self) -> list[str]:
        """All that is missing from what this reader gave."""
        found = self.beyond_repair()
        if self.sequence.gaps:
            found.append(f"the input had {counted(self.sequence.gaps, 'gap')}")
        if self.sequence.abandoned:
            found.append("a stream was cut short by the start of another")
        return found

    def beyond_repair(self) -> list[str]:
        """The problems that stand even if a receiver verifies every stream that it finds."""
        found = [self.cut] if self.cut else []
        if self.lost_between_streams:
            found.append("input was lost outside the streams that arrived, and may have held another")
        return found
