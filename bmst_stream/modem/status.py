"""What the demodulator knows of the signal."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModemStatus:
    """A reading is None until it is known, and keeps its last value when the signal goes."""

    locked: bool = False  # now; a burst's closing header ends the lock
    ever_locked: bool = False
    esn0_db: float | None = None  # over the last quarter of a second or 8,000 symbols, from -8 to 30
    mean_esn0_db: float | None = None  # over all that was demodulated
    carrier_offset_hz: float | None = None  # from the waveform's shift
    clock_offset_ppm: float | None = None  # positive if the transmitter's clock is the faster
    modulation: str | None = None
    mirrored: bool | None = None  # I and Q are swapped, or the sideband is the other one
    slips: int = 0  # times that the signal was found at another place than the count of samples gave
