"""A point of the signal from which tracking can start."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Anchor:
    """What is known of the signal at sample `time`. The signal is conjugated first if it is `mirrored`."""

    time: float
    time_variance: float  # in symbols
    stretch: float  # how much longer than nominal a symbol is, as a fraction
    stretch_variance: float
    phase: float  # of a positive pilot, in turns
    phase_variance: float  # in radians
    frequency: float  # in turns a sample
    frequency_variance: float  # in radians a symbol
    mirrored: bool
    power: float  # of signal and noise, after the matched filter
    esn0: float  # as a ratio
