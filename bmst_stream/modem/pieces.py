"""What the demodulator gives out."""

from dataclasses import dataclass

import numpy as np

from bmst_stream.link.llrs import Llrs
from bmst_stream.modem.header import Settings

LONGEST_INLINE_LOSS = 4096  # LLRs


@dataclass(frozen=True)
class Piece:
    """An unbroken run of true LLRs, and where it belongs."""

    llrs: np.ndarray
    position: int  # of its first LLR in the coded stream
    missing: int  # LLRs lost just before it
    sample: int  # the index in the input at which the slot of its first LLR starts
    settings: Settings
    new_stream: bool  # it is the first piece of a stream, which may have other settings than the last
    ends_burst: bool

    def as_llrs(self) -> Llrs:
        return join_pieces([self])


def join_pieces(pieces: list[Piece]) -> Llrs:
    """Short losses become zeros, and long ones gaps."""
    parts, gaps, count = [], [], 0
    for piece in pieces:
        if piece.missing > LONGEST_INLINE_LOSS:
            gaps.append((count, piece.missing))
        elif piece.missing:
            parts.append(np.zeros(piece.missing, np.float32))
            count += piece.missing
        parts.append(piece.llrs)
        count += len(piece.llrs)
    return Llrs(parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.float32), *parts]), gaps)
