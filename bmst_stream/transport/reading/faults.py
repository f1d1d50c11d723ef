"""What went wrong with an input."""

from typing import TypedDict


class InputReport(TypedDict, total=False):
    """The input's faults, as a stage reports them."""

    gaps: int
    messages_repeated: int
    messages_refused: int
