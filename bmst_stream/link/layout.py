"""Where everything lies in a frame of the link. docs/specs/format.md specifies it."""

import hashlib
from functools import cached_property

import numpy as np

from bmst_stream.codes import splitmix
from bmst_stream.codes.code import Code
from bmst_stream.coding.superposition import Scrambler
from bmst_stream.errors import ParameterError
from bmst_stream.kernels.coding.checksum import KIND_BITS, TRAILER_BYTES
from bmst_stream.link.settings import BRANCHES, LinkSettings

MIN_LAYER_BITS = 128
OFFSET_BYTES = 8
DIGEST_BYTES = 32
PADDING_MARK = 0x80

# A layer's kind. Any two differ in two bits, so that even an unverified layer seldom gets it wrong.
FULL, SHORT, DIGEST, LAST = 0b000, 0b011, 0b101, 0b110
# In a continuous signal: a full layer, and one that states its own offset and holds less data, or none.
STEADY, FILL = 0b001, 0b111
KIND_SHIFT = 8 - KIND_BITS

_SCRAMBLER_STEP, _SCRAMBLER_PERIOD = 1031, 4093
_MOST_LOOKAHEAD = 1024


class Layout:
    """A frame is a start marker, up to L data layers, a tail marker and m tail layers.

    >>> layout = Layout(Code.preset("default"))
    >>> layout.layer_bytes, layout.frame_bytes, layout.frame_symbols, round(layout.rate, 4)
    (186, 72904, 1229312, 0.4744)
    """

    def __init__(self, code: Code, spread: int | None = None) -> None:
        self.code, self.settings = code, LinkSettings(code, spread)
        self.spread = self.settings.spread
        if code.k < MIN_LAYER_BITS:
            raise ParameterError(
                f"the link needs layers of at least {MIN_LAYER_BITS} information bits, and this code has {code.k}: "
                "raise the order"
            )
        self.layer_bytes = code.k // 8 - TRAILER_BYTES
        self.frame_bytes = self.start_of(code.length)
        # About 122 / rate symbols stand out equally well at the lowest SNR that each rate can work at.
        words = -(-19 * (code.length + code.memory) * code.n // (10 * code.length * code.k))
        self.marker_length = 64 * min(max(words, 4), 256)
        self.tail_symbols = self.marker_length + code.memory * code.n
        self.frame_symbols = self.symbols(code.length)
        self.rate = 8 * self.frame_bytes / self.frame_symbols

    def symbols(self, layers: int) -> int:
        """The length of a frame with this many data layers."""
        return 2 * self.marker_length + (layers + self.code.memory) * self.code.n

    def start_of(self, index: int) -> int:
        """Payload bytes in a frame before the layer of this index."""
        return index and index * self.layer_bytes - OFFSET_BYTES

    @cached_property
    def markers(self) -> np.ndarray:
        """The bits of the start marker and of the tail marker."""
        return np.array([splitmix.bits(splitmix.subseed(self._seed, which), self.marker_length) for which in (0, 1)])

    @cached_property
    def scrambler(self) -> Scrambler:
        bits = splitmix.bits(splitmix.subseed(self._seed, 2), self.code.n + _SCRAMBLER_PERIOD)
        return Scrambler(bits, _SCRAMBLER_STEP, _SCRAMBLER_PERIOD)

    @property
    def lookahead(self) -> int:
        """The part of the spread that is left to the receiver, for estimating the noise in blocks of this size."""
        return min(max(self.settings.spread_symbols // (8 * BRANCHES), 1) * BRANCHES, _MOST_LOOKAHEAD)

    @cached_property
    def branch_delays(self) -> np.ndarray:
        """How many symbols late each of any 64 coded bits in a row is sent."""
        longest = max(self.settings.spread_symbols - self.lookahead, 0)
        return np.arange(BRANCHES, dtype=np.int64) * longest // ((BRANCHES - 1) * BRANCHES) * BRANCHES

    @cached_property
    def filler(self) -> np.ndarray:
        """The bits that stand in the interleaver before a burst, and push it out at its end."""
        return splitmix.bits(splitmix.subseed(self._seed, 3), self.settings.spread_symbols)

    @property
    def _seed(self) -> int:
        """Made from the whole code, so that a receiver set to another code or spread finds no frame at all."""
        code = self.code
        basic = code.basic if isinstance(code.basic, str) else f"custom[{code.basic.n},{code.basic.k}]"
        fields = (basic, code.order, code.memory, code.length, code.interleaver, code.seed)
        version, extras = (2, [self.spread]) if self.spread else (1, [])
        text = " ".join(map(str, ("bmst-stream", version, *fields, round(code.superposition * 1e6), *extras)))
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")
