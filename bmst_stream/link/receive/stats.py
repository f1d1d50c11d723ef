"""What a receiver has counted."""

from dataclasses import dataclass, field, fields, replace
from typing import TypedDict

MAX_LOST_RANGES = 10_000
_RANGES_NAMED = 5


class ReceiverReport(TypedDict):
    """A receiver's totals, as users get them."""

    payload_bits: int
    layers: int
    layers_lost: int
    lost_ranges: list[list[int]]
    ebn0_db: float | None
    delay_layers_mean: float
    delay_layers_max: int
    frames: int
    frames_lost: int
    streams: int


@dataclass(slots=True)
class ReceiverStats:
    """A receiver's counts. Offsets in `lost_ranges` run on from stream to stream, as in a file of all the output."""

    payload_bits: int = 0
    layers: int = 0
    layers_lost: int = 0
    lost_ranges: list[list[int]] = field(default_factory=list)
    bytes_unfilled: int = 0
    frames: int = 0
    frames_lost: int = 0
    streams: int = 0
    streams_ended: int = 0
    streams_corrupt: int = 0  # every layer passed, but not the checksum of the whole
    layers_decoded: int = 0
    delay_layers_total: int = 0
    delay_layers_max: int = 0
    ebn0_db: float | None = None
    iterations: float = 0.0
    decoder_seconds: float = 0.0

    @property
    def delay_layers_mean(self) -> float:
        return self.delay_layers_total / max(self.layers_decoded, 1)

    def lose(self, start: int, end: int) -> None:
        """Beyond MAX_LOST_RANGES the last range grows instead, so the list always covers every loss."""
        ranges = self.lost_ranges
        while ranges and (start <= ranges[-1][1] or len(ranges) == MAX_LOST_RANGES):
            earlier = ranges.pop()
            start, end = min(start, earlier[0]), max(end, earlier[1])
        ranges.append([start, end])

    def followed_by(self, later: "ReceiverStats") -> "ReceiverStats":
        """The counts of two receivers, where the later one's output comes after this one's."""
        sums = {name: getattr(self, name) + getattr(later, name) for name in _ADDITIVE}
        both = replace(later, **sums, lost_ranges=list(self.lost_ranges))
        both.delay_layers_max = max(self.delay_layers_max, later.delay_layers_max)
        if later.ebn0_db is None:
            both.ebn0_db = self.ebn0_db
        shift = self.payload_bits // 8 + self.bytes_unfilled
        for start, end in later.lost_ranges:
            both.lose(start + shift, end + shift)
        return both

    def report(self) -> ReceiverReport:
        return {
            "payload_bits": self.payload_bits,
            "layers": self.layers,
            "layers_lost": self.layers_lost,
            "lost_ranges": [list(lost) for lost in self.lost_ranges],
            "ebn0_db": None if self.ebn0_db is None else round(self.ebn0_db, 2),
            "delay_layers_mean": round(self.delay_layers_mean, 3),
            "delay_layers_max": self.delay_layers_max,
            "frames": self.frames,
            "frames_lost": self.frames_lost,
            "streams": self.streams,
        }

    def problems(self) -> list[str]:
        """After `flush`, empty only if everything arrived and was verified."""
        if not self.frames:
            return ["no frame was found"]
        problems = []
        if ranges := self.lost_ranges:
            named = ", ".join(f"[{start}, {end})" for start, end in ranges[:_RANGES_NAMED])
            more = f" and {len(ranges) - _RANGES_NAMED} more ranges" if len(ranges) > _RANGES_NAMED else ""
            total = sum(end - start for start, end in ranges)
            problems.append(f"{total} bytes are missing or could not be verified: {named}{more}")
        if self.bytes_unfilled:
            problems.append(f"{self.bytes_unfilled} missing bytes were too many to fill with zeros, and are left out")
        if self.streams_corrupt:
            problems.append("the checksum of the whole stream does not hold, so none of it can be trusted")
        if self.streams_ended < self.streams:
            problems.append("the stream was cut short, or its end was lost")
        return problems


_ADDITIVE = {each.name for each in fields(ReceiverStats)} - {"lost_ranges", "delay_layers_max", "ebn0_db"}
