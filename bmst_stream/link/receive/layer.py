"""What the receiver returns."""

from dataclasses import dataclass


@dataclass(slots=True)
class Layer:
    """One layer's bytes, or zeros in place of layers that are missing."""

    data: bytes
    offset: int  # of the first byte in its stream
    verified: bool  # its checksum held and its offset is sure; otherwise `data` is only a best guess
    delay: int  # layers that arrived after it before it was released
    position: int = -1  # of its first symbol in the receiver's input; -1 for zeros
    stream: int = 0  # rises when a new stream starts, whose offsets begin again at 0
