"""The keys of each stage's report, and their types. docs/commands.md says what they mean."""

from typing import TypedDict

from bmst_stream.link.receive.stats import ReceiverReport
from bmst_stream.transport.reading.packets import PacketInputReport
from bmst_stream.transport.reading.reader import InputReport
from bmst_stream.transport.writing.layers import PacketReport

Percentiles = dict[str, float]


class TxReport(PacketInputReport):
    """What tx has sent, and how far it is behind its pace."""

    payload_bits: int
    symbols: int
    frames_ended_early: int
    behind_ms: float


class FaultsReport(TypedDict, total=False):
    """The faults that the channel was asked for."""

    erase_every: int
    erase_length: int
    fading_block: int
    drop: float
    carrier_offset: float
    drift: float
    phase_noise: float
    clock_offset: float
    dc: list[float]
    dc_period: int
    impulses: float
    impulse_size: float
    compress: float
    clip: float
    unipolar: str


class ChannelReport(FaultsReport, InputReport):
    """What the channel has passed on, and at which noise level."""

    symbols: int
    ebn0_db: float | None
    esn0_db: float | None
    messages_dropped: int


class Readings(TypedDict):
    """What rx sees of the signal. What only the modem can measure is None without it."""

    locked: bool
    modulation: str | None
    esn0_db: float | None
    margin_db: float | None
    carrier_offset_hz: float | None
    clock_offset_ppm: float | None
    slips: int | None


class ReceptionReport(Readings, InputReport):
    """All that rx knows of its input."""


class RxReport(ReceiverReport, ReceptionReport, PacketReport):
    """What rx has decoded and lost."""


class LayersReport(TypedDict, total=False):
    """What ber learns only from layer messages."""

    layers: int
    layers_unverified: int
    ebn0_db: float | None
    delay_layers_mean: float
    delay_layers_max: int


class LatencyReport(TypedDict, total=False):
    """What ber learns only from messages that are timed by its own clock."""

    latency_ms: Percentiles
    latency_parts_ms: dict[str, Percentiles]
    latency_interval_ms: Percentiles
    latency_quantiles_ms: list[tuple[float, float]]


class _WarmUp(TypedDict, total=False):
    """Present while ber leaves its input out."""

    warming_up: bool


class BerReport(LayersReport, LatencyReport, _WarmUp, InputReport):
    """What ber has compared."""

    bits: int
    bit_errors: int
    bits_lost: int
    slips: int
    ber: float | None
    streams: int
