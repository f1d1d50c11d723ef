"""The keys of each stage's report, and their types. docs/commands.md says what they mean."""

from typing import TypedDict

from bmst_stream.link.receive.stats import ReceiverReport
from bmst_stream.transport.reading.reader import InputReport

Percentiles = dict[str, float]


class TxReport(InputReport):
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


class ChannelReport(FaultsReport, InputReport):
    """What the channel has passed on, and at which noise level."""

    symbols: int
    ebn0_db: float | None
    esn0_db: float | None
    messages_dropped: int


class RxReport(ReceiverReport, InputReport):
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
